"""The experiments' results as Markdown tables, and every run as a row of CSV."""

import csv
import io
import json
import math
from collections.abc import Iterable

from sumo_perimeter.files.text import write_atomic
from sumo_perimeter.paper import experiments
from sumo_perimeter.paper.experiments import COMPARED, MPC, NOISE_LEVELS, SMPC, Results, Runs
from sumo_perimeter.paper.intervals import Interval, excess_percent, mean_of
from sumo_perimeter.paper.store import FORMAT_VERSION, Store

TOTAL, REGION, DELAY = "total_time_h", "region_time_h", "perimeter_delay_h"
COSTS = {TOTAL: "Total cost", REGION: "Time in the region", DELAY: "Intersection delay"}
# Table 2 of Yang, Zheng and Menendez, in hours, at no, moderate and large noise.
PUBLISHED = {
    TOTAL: {MPC: (5443, 6122, 7263), "pid": (5708, 6663, 7722), "bang-bang": (6211, 7481, 8928)},
    DELAY: {MPC: (1082, 1495, 2536), "pid": (1341, 1972, 2950), "bang-bang": (1485, 2624, 3953)},
}


def write_tables(results: Results, store: Store) -> None:
    sections = {
        "Table 2": table_2(results),
        "Tuned settings": _table(
            ["Controller", "Settings"],
            (
                [law, ", ".join(f"{k} = {v}" for k, v in s.items())]
                for law, s in results.tuned.items()
            ),
        ),
        "Table 2's runs in detail": _details(
            {f"{c}, {n}": r for (c, n), r in results.table.items()}
        ),
        f"Demand at {experiments.LOW_DEMAND:.0%}, no noise": _details(results.low_demand),
        "Penetration, coarse copy": _details(
            {f"{law}, {share:.0%}": runs for (law, share), runs in results.penetration.items()}
        ),
        "Sample size, coarse copy": _details(
            {f"{size} samples" if size > 1 else MPC: r for size, r in results.sample_size.items()}
        ),
        "Paired differences": _differences(results),
    }
    head = (
        f"# The paper's experiments\n\nSeeds count from 1. Without noise there is one run. "
        f"± is a 95% interval. Design: `{results.design}`.\n"
    )
    body = "".join(f"\n## {title}\n\n{table}" for title, table in sections.items())
    write_atomic(store.folder / "results.md", head + body)
    write_atomic(store.folder / "runs.csv", _runs_csv(store))


def table_2(results: Results) -> str:
    """Hours for the MPC, and each other controller's excess over it. The paper's in brackets."""
    rows = []
    for measure, published in PUBLISHED.items():
        for law in COMPARED:
            cells = []
            for level, noise in enumerate(NOISE_LEVELS):
                runs, paper_mpc_h = results.table[law, noise], published[MPC][level]
                if gridlocks := sum(run.gridlocked for run in runs):
                    cell = f"gridlock in {gridlocks} of {len(runs)}"
                elif law == MPC:
                    cell = f"{_plain(mean_of(runs, measure))} h"
                else:
                    cell = _percent(excess_percent(runs, results.table[MPC, noise], measure))
                if law == MPC:
                    cell += f" ({paper_mpc_h:,} h)"
                elif law in published:
                    cell += f" ({published[law][level] / paper_mpc_h - 1:+.1%})"
                cells.append(cell)
            rows.append([COSTS[measure] if law == MPC else "", law, *cells])
    return _table(["Here (paper)", "Controller", "No noise", "Moderate", "Large"], rows)


def _details(groups: dict[str, Runs]) -> str:
    columns = {measure: f"{name} (h)" for measure, name in COSTS.items()} | {
        "accumulation_sd_veh": "S.d. of the accumulation (veh)",
        "inflow_swing_vph": "Inflow's change per cycle (veh/h)",
        "solver_fallbacks": "Safe plans per run",
    }
    rows = (
        [
            name,
            *(_plain(mean_of(runs, measure)) for measure in columns),
            f"{sum(run.gridlocked for run in runs)} of {len(runs)}",
        ]
        for name, runs in groups.items()
    )
    return _table(["Runs", *columns.values(), "Gridlocks"], rows)


def _differences(results: Results) -> str:
    design, swept, sized = results.design, results.penetration, results.sample_size
    least, most = design.penetrations[0], design.penetrations[-1]
    pairs = {"LP over MILP, no noise": (results.inflow_model["LP"], results.inflow_model["MILP"])}
    for share in design.penetrations:
        pairs[f"{SMPC} over {MPC} at {share:.0%}"] = swept[SMPC, share], swept[MPC, share]
    for law in (MPC, SMPC):
        pairs[f"{law} at {most:.0%} over {least:.0%}"] = swept[law, most], swept[law, least]
    for size in sorted(sized.keys() - {design.samples}):
        name = f"{size} samples" if size > 1 else MPC
        pairs[f"{name} over {design.samples} samples"] = sized[size], sized[design.samples]
    pairs |= {f"Coarse {name}": pair for name, pair in results.reductions.items()}
    rows = (
        [name, str(len(pair[0])), *(_percent(excess_percent(*pair, measure)) for measure in COSTS)]
        for name, pair in pairs.items()
    )
    return _table(["Excess", "Seeds", *COSTS.values()], rows)


def _runs_csv(store: Store) -> str:
    figures = [*COSTS, "gridlocked", "solver_fallbacks"]
    rows = [
        {"format_version": FORMAT_VERSION, "controller": trial.law}
        | trial.model_dump(exclude={"law", "settings"})
        | {name: getattr(outcome, name) for name in figures}
        | {"settings": json.dumps(trial.settings), "file": f"runs/{key}.json"}
        for key, (trial, outcome) in store.used.items()
    ]
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def _table(header: list[str], rows: Iterable[list[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in [header, ["---"] * len(header), *rows])


def _plain(interval: Interval) -> str:
    mean, half = interval
    return f"{mean:,.0f}" + ("" if math.isnan(half) else f" ± {half:,.0f}")


def _percent(interval: Interval) -> str:
    mean, half = interval
    return f"{mean:+.1f}" + ("%" if math.isnan(half) else f" ± {half:.1f}%")
