"""How often a default study finds a clear difference where there is none.

    python scripts/false_differences.py --out false-differences

Both controllers are one law, and get as many messages: one every 10 s with 10% lost, the other
every 9 s with 19% lost. That lets their traffic part, as identical runs would prove nothing.
"""

import argparse
import sys
from pathlib import Path

import sumo_perimeter as sp
from sumo_perimeter.workflows.study.design import DEFAULT_SEEDS

FIRST_SEED = 1001
MOST_CLEAR = 0.1  # of the studies
SMALL_TOWN = """# Twelve signals under a short, sharp peak. A run takes a second or two.
[grid]
size = 2
block_m = 120
feeder_m = 120
peak_vph = { inbound = 4500, outbound = 750, internal = 750, passing = 900 }
profile = [[0, 0.5], [120, 1.0], [300, 1.0], [420, 0.3]]
end_s = 900
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("scenario", nargs="?", help="default: a small town")
    parser.add_argument("--out", type=Path, required=True, help="repeat the command to resume")
    parser.add_argument("--controller", default="spillback", help="one that has a caution")
    parser.add_argument("--studies", type=int, default=20)
    parser.add_argument("--end", type=float)
    parser.add_argument("--jobs", type=int)
    asked = parser.parse_args()
    if asked.scenario is None:
        asked.out.mkdir(parents=True, exist_ok=True)
        asked.scenario = asked.out / "small-town.toml"
        asked.scenario.write_text(SMALL_TOWN)
    variants = {
        name: {
            "controller": asked.controller,
            "settings": {"caution": 1, "reports.period_s": period_s, "reports.loss": loss},
        }
        for name, period_s, loss in (("one", 10, 0.1), ("other", 9, 0.19))
    }
    options = {"end_s": asked.end, "jobs": asked.jobs, "macro": False, "report": False}
    days, clear, identical = len(DEFAULT_SEEDS), 0, 0
    for number in range(asked.studies):
        first, out = FIRST_SEED + days * number, asked.out / str(number + 1)
        seeds = range(first, first + days)
        study = sp.study(asked.scenario, seeds=[*seeds], variants=variants, out=out, **options)
        row = study.comparison.set_index("controller").loc["other"]
        clear += row.verdict in ("better", "worse")
        identical += int((study.runs.groupby("seed").total_time_h.nunique() == 1).sum())
        interval = f"{row.low_percent:+.1f}% to {row.high_percent:+.1f}%"
        print(f"{number + 1}: {row.change_percent:+.1f}% ({interval}), {row.verdict}", flush=True)
    pairs = days * asked.studies
    print(f"{clear} of {asked.studies} studies found a clear difference.")
    print(f"{identical} of {pairs} pairs of runs were identical.")
    if identical > pairs / 2:
        sys.exit("That is too many to prove anything. Choose a scenario in which the gates act.")
    sys.exit(clear > MOST_CLEAR * asked.studies)


if __name__ == "__main__":
    main()
