"""The experiments' results as Markdown tables, and every run as a row of CSV."""

import csv
import io
import json
from itertools import product

from sumo_perimeter.files.cells import markdown_table
from sumo_perimeter.files.text import write_atomic
from sumo_perimeter.plants.macro.noise import NoiseLevel
from sumo_perimeter.workflows.paper.case_run import SNAPSHOT_MINUTES
from sumo_perimeter.workflows.paper.cells import COSTS, DELAY, TOTAL, excess_cell, mean_cell
from sumo_perimeter.workflows.paper.choice import Load, has_its_queues, misfit, ring_green
from sumo_perimeter.workflows.paper.experiments import (
    BANG_BANG,
    COARSE_GATES,
    COMPARED,
    LOW_DEMAND,
    MAPPED,
    MPC,
    NOISE_LEVELS,
    NOISE_READINGS,
    PID,
    SMPC,
    Results,
    Runs,
)
from sumo_perimeter.workflows.paper.folder import FORMAT_VERSION, PaperFolder
from sumo_perimeter.workflows.paper.in_sumo import InSumo

# Table 2 of Yang, Zheng and Menendez, in hours, at no, moderate and large noise.
PUBLISHED = {
    TOTAL: {MPC: (5443, 6122, 7263), PID: (5708, 6663, 7722), BANG_BANG: (6211, 7481, 8928)},
    DELAY: {MPC: (1082, 1495, 2536), PID: (1341, 1972, 2950), BANG_BANG: (1485, 2624, 3953)},
}
_DETAILS = {measure: f"{name} (h)" for measure, name in COSTS.items()} | {
    "accumulation_sd_veh": "S.d. of the accumulation (veh)",
    "inflow_swing_vph": "Inflow's change per cycle (veh/h)",
    "longest_inflow_queue_veh": "Longest inflow queue (veh)",
    "inflow_queue_spread": "Spread of those queues (%)",
    "mean_side_queue_veh": "Mean side queue (veh)",
    "solver_fallbacks": "Safe plans per run",
    "decision_s": "Median decision (s)",
    "slowest_decision_s": "Slowest decision (s)",
}


def write_tables(results: Results, folder: PaperFolder, in_sumo: InSumo | None = None) -> None:
    settings = (
        [law, ", ".join(f"{k} = {v}" for k, v in s.items())] for law, s in results.tuned.items()
    )
    sections = {
        "The choice of the case": _choice(results),
        "Table 2": table_2(results),
        "Tuned settings": markdown_table(["Controller", "Settings"], settings),
        "Table 2's runs in detail": _details(
            {f"{c}, {n}": r for (c, n), r in results.table.items()}
        ),
        "The map without noise": _map(results, "none"),
        f"The map under large noise, with {COARSE_GATES} wide gates": _map(results, "large"),
        f"Demand at {LOW_DEMAND:.0%}, no noise": _details(results.low_demand),
        f"Readings of large noise, with {COARSE_GATES} wide gates": _noise_readings(results),
        "The stochastic MPC under large noise": _details(
            {f"{law}, {_name(at)}": runs for (at, law), runs in results.stochastic.items()}
            | {f"{law}, {share:.0%}": runs for (law, share), runs in results.penetration.items()}
            | {f"{size} samples": runs for size, runs in results.sample_size.items() if size > 1}
        ),
        "Paired differences": _differences(_macro_pairs(results)),
    }
    if in_sumo:
        sections["In SUMO"] = _details(
            {f"{law}, {p:.0%}": runs for (law, p), runs in in_sumo.items()}
        )
        sections["Paired differences in SUMO"] = _differences(_penetration_pairs(in_sumo))
    head = (
        "# The paper's experiments\n\nSeeds count from 1. Without noise there is one run. "
        f"± is a 95% interval. Queues are those at minute {SNAPSHOT_MINUTES[-1]}. "
        f"Design: `{results.design}`.\n"
    )
    body = "".join(f"\n## {title}\n\n{text}" for title, text in sections.items())
    write_atomic(folder.folder / "results.md", head + body)
    write_atomic(folder.folder / "runs.csv", _runs_csv(folder))


def table_2(results: Results) -> str:
    """Hours for the MPC, and each other controller's excess over it. The paper's in brackets."""
    rows = []
    for (measure, published), law in product(PUBLISHED.items(), COMPARED):
        cells = []
        for level, noise in enumerate(NOISE_LEVELS):
            runs, paper_mpc_h = results.table[law, noise], published[MPC][level]
            if law == MPC and not any(run.gridlocked for run in runs):
                cells.append(f"{mean_cell(runs, measure)} h ({paper_mpc_h:,} h)")
                continue
            theirs = (
                f" ({published[law][level] / paper_mpc_h - 1:+.1%})" if law in published else ""
            )
            cells.append(excess_cell(runs, results.table[MPC, noise], measure) + theirs)
        rows.append([COSTS[measure] if law == MPC else "", law, *cells])
    return markdown_table(["Here (paper)", "Controller", "No noise", "Moderate", "Large"], rows)


def _name(load: Load) -> str:
    return f"demand {load.demand_scale:g}, gate load {load.gate_load:g}"


def _choice(results: Results) -> str:
    rows = (
        [
            _name(load) + " (chosen)" * (load == results.load),
            *(mean_cell(runs, measure) for measure in (TOTAL, DELAY)),
            f"{ring_green(load):.2f}",
            "yes" if has_its_queues(runs[0]) else "no",
            f"{misfit(load, runs[0]):.2f}",
        ]
        for (load, noise, law), runs in results.map.items()
        if (noise, law) == ("none", MPC)
    )
    header = ["Case", "Total cost (h)", "Intersection delay (h)", "Phase 1's green"]
    return markdown_table([*header, "Queues as described", "Misfit"], rows)


def _map(results: Results, noise: NoiseLevel) -> str:
    """Each rival's excess over the MPC."""
    columns = list(product((TOTAL, DELAY), MAPPED[1:]))
    rows = (
        [_name(load)]
        + [excess_cell(results.map[load, noise, law], runs, measure) for measure, law in columns]
        for (load, level, each), runs in results.map.items()
        if (level, each) == (noise, MPC)
    )
    return markdown_table(["Case", *(f"{COSTS[measure]}, {law}" for measure, law in columns)], rows)


def _noise_readings(results: Results) -> str:
    readings, first = results.noise_readings, next(iter(NOISE_READINGS))
    rows = (
        [name, law, mean_cell(runs, TOTAL)]
        + [excess_cell(runs, readings[first, law], m) for m in COSTS]
        for (name, law), runs in readings.items()
    )
    return markdown_table(
        ["Noise", "Controller", "Hours", *(f"{name} over the first" for name in COSTS.values())],
        rows,
    )


def _details(groups: dict[str, Runs]) -> str:
    rows = (
        [
            name,
            *(mean_cell(runs, measure) for measure in _DETAILS),
            f"{sum(run.gridlocked for run in runs)} of {len(runs)}",
        ]
        for name, runs in groups.items()
    )
    return markdown_table(["Runs", *_DETAILS.values(), "Gridlocks"], rows)


def _macro_pairs(results: Results) -> dict[str, tuple[Runs, Runs]]:
    sized, samples = results.sample_size, results.design.samples
    pairs = {"LP over MILP, no noise": (results.inflow_model["LP"], results.inflow_model["MILP"])}
    for (load, law), runs in results.stochastic.items():
        if law == SMPC:
            pairs[f"{SMPC} over {MPC}, {_name(load)}"] = runs, results.stochastic[load, MPC]
    for size in sorted(sized.keys() - {1, samples}):
        pairs[f"{size} samples over {samples}"] = sized[size], sized[samples]
    coarse = results.map[results.load, "large", MPC]
    whole = results.table[MPC, "large"][: len(coarse)]
    pairs[f"{MPC} with {COARSE_GATES} wide gates over the whole case"] = coarse, whole
    return pairs | _penetration_pairs(results.penetration)


def _penetration_pairs(swept: dict[tuple[str, float], Runs]) -> dict[str, tuple[Runs, Runs]]:
    pairs, least = {}, min(share for _, share in swept)
    for (law, share), runs in swept.items():
        if law != MPC:
            pairs[f"{law} over {MPC} at {share:.0%}"] = runs, swept[MPC, share]
        if share > least and (law, least) in swept:
            pairs[f"{law} at {share:.0%} over {least:.0%}"] = runs, swept[law, least]
    return pairs


def _differences(pairs: dict[str, tuple[Runs, Runs]]) -> str:
    rows = (
        [name, str(len(pair[0])), *(excess_cell(*pair, measure) for measure in COSTS)]
        for name, pair in pairs.items()
    )
    return markdown_table(["Excess", "Seeds", *COSTS.values()], rows)


def _runs_csv(folder: PaperFolder) -> str:
    figures = [*COSTS, "gridlocked", "solver_fallbacks"]
    rows = [
        {"format_version": FORMAT_VERSION, "controller": run.law}
        | run.model_dump(exclude={"law", "settings", "noise_changes"})
        | {name: getattr(outcome, name) for name in figures}
        | {"settings": json.dumps(run.settings), "file": f"runs/{key}.json"}
        | {"noise_changes": json.dumps(run.noise_changes)}
        for key, (run, outcome) in folder.used.items()
    ]
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()
