"""Which runs the paper's table and figures need."""

from dataclasses import dataclass
from typing import Any, get_args

import numpy as np
from scipy.stats.qmc import LatinHypercube

from sumo_perimeter.basics.options import Options
from sumo_perimeter.paper.store import Store
from sumo_perimeter.paper.trial import LAWS, Outcome, Trial
from sumo_perimeter.plants.macro.noise import NoiseLevel
from sumo_perimeter.plants.macro.paper_case import GATES

MPC, SMPC = "mpc-paper", "smpc-paper"
NOISE_LEVELS: tuple[NoiseLevel, ...] = get_args(NoiseLevel)
COMPARED = (MPC, "pid", "bang-bang", "max-pressure", "native")
FIRST_TUNING_SEED = 100
TUNING_RANGES = {
    MPC: {"critical_share": (0.75, 1.2)},
    "pid": {"set_point": (0.75, 1.2), "proportional": (0.05, 0.8), "integral": (0.0, 0.1)},
    "bang-bang": {"set_point": (0.75, 1.2), "open_inflow": (0.6, 2.0)},
    "max-pressure": {"onset": (0.5, 1.1), "back_pressure": (0.0, 40.0), "smoothing": (0.0, 0.8)},
}
LOW_DEMAND = 0.6

# The sweeps and the tuning run on a coarse copy: wide gates, and a horizon of few steps.
COARSE_GATES, COARSE_BLOCKS = 4, 4


class Design(Options):
    seeds: int = 10
    table_blocks: int | None = None  # None: the MPC of Table 2 is exact
    candidates: int = 16  # settings tried for each controller
    tuning_seeds: int = 3
    penetrations: tuple[float, ...] = (0.05, 0.1, 0.25, 0.5, 1.0)
    sample_sizes: tuple[int, ...] = (5, 10, 20, 50)
    sample_seeds: int = 5
    samples: int = 20
    milp_blocks: int | None = None
    check_seeds: int = 3  # stochastic runs with all the gates
    check_blocks: int = 8  # the finer horizon that the coarse one is checked against


QUICK = Design(
    seeds=2,
    table_blocks=COARSE_BLOCKS,
    candidates=4,
    tuning_seeds=1,
    penetrations=(0.05, 0.25, 1.0),
    sample_sizes=(2, 5, 10),
    sample_seeds=2,
    samples=5,
    milp_blocks=COARSE_BLOCKS,
    check_seeds=1,
    check_blocks=6,
)

Runs = list[Outcome]  # by seed


@dataclass(frozen=True)
class Results:
    design: Design
    tuned: dict[str, dict[str, float]]
    table: dict[tuple[str, NoiseLevel], Runs]  # tuned; all the others are as printed
    low_demand: dict[str, Runs]
    behaviour: dict[tuple[str, NoiseLevel], Runs]
    penetration: dict[tuple[str, float], Runs]
    sample_size: dict[int, Runs]  # 1 is the deterministic MPC
    inflow_model: dict[str, Runs]  # "LP" and "MILP"
    reductions: dict[str, tuple[Runs, Runs]]  # coarse and fine, on the same seeds


def run_experiments(design: Design, store: Store) -> Results:
    tuned: dict[str, dict[str, Any]] = {law: _tune(law, design, store) for law in TUNING_RANGES}
    seeds = range(1, design.seeds + 1)
    whole: dict[str, Any] = {"gates": GATES, "blocks": design.table_blocks}

    def compared(law: str, noise: NoiseLevel, **changes: Any) -> list[Trial]:
        return _trials(law, noise, seeds, **(whole | tuned.get(law, {}) | changes))

    def printed(law: str, noise: NoiseLevel, seeds: range, **changes: Any) -> list[Trial]:
        samples = {"samples": design.samples} if law == SMPC else {}
        return _trials(law, noise, seeds, **(samples | changes))

    table = store.run(
        "Table 2",
        {(law, noise): compared(law, noise) for law in COMPARED for noise in NOISE_LEVELS},
    )
    low_demand = store.run(
        "Low demand", {law: compared(law, "none", demand_scale=LOW_DEMAND) for law in COMPARED}
    )
    shown: dict[tuple[str, NoiseLevel], list[Trial]] = {
        (MPC, "moderate"): printed(MPC, "moderate", seeds[:1], **whole),
        (MPC, "large"): printed(MPC, "large", seeds[:1], **whole),
        (SMPC, "large"): printed(SMPC, "large", seeds[: design.check_seeds], gates=GATES),
    }
    behaviour = store.run("Behaviour under noise", shown)
    penetration = store.run(
        "Penetration",
        {
            (law, share): printed(law, "large", seeds, penetration=share)
            for law in (MPC, SMPC)
            for share in design.penetrations
        },
    )
    few = seeds[: design.sample_seeds]
    sample_size = store.run(
        "Sample size",
        {1: printed(MPC, "large", few)}
        | {size: printed(SMPC, "large", few, samples=size) for size in design.sample_sizes},
    )
    inflow_model = store.run(
        "LP against MILP",
        {
            name: printed(MPC, "none", seeds, blocks=design.milp_blocks, milp=name == "MILP")
            for name in ("LP", "MILP")
        },
    )
    checks = store.run(
        "Checks of the coarse copy",
        {
            MPC: compared(MPC, "large", gates=COARSE_GATES, blocks=COARSE_BLOCKS),
            SMPC: printed(SMPC, "large", seeds[: design.check_seeds]),
            "finer": printed(SMPC, "large", seeds[:1], blocks=design.check_blocks),
        },
    )
    reductions = {
        f"{MPC}, against its runs of Table 2": (checks[MPC], table[MPC, "large"]),
        f"{SMPC}, against {GATES} gates": (checks[SMPC], behaviour[SMPC, "large"]),
        f"{SMPC}, against {design.check_blocks} steps": (
            checks[SMPC][:1],
            checks["finer"],
        ),
    }
    return Results(
        design=design,
        tuned=tuned,
        table=table,
        low_demand=low_demand,
        behaviour=behaviour,
        penetration=penetration,
        sample_size=sample_size,
        inflow_model=inflow_model,
        reductions=reductions,
    )


def _tune(law: str, design: Design, store: Store) -> dict[str, float]:
    """The best of the defaults and a Latin hypercube, by mean cost over the three noise levels."""
    ranges, defaults = TUNING_RANGES[law], LAWS[law].Settings()
    low, high = np.array(list(ranges.values())).T
    points = low + (high - low) * LatinHypercube(len(ranges), rng=0).random(design.candidates - 1)
    candidates = [{name: getattr(defaults, name) for name in ranges}]
    candidates += [dict(zip(ranges, point, strict=True)) for point in points.round(3).tolist()]
    seeds = range(FIRST_TUNING_SEED, FIRST_TUNING_SEED + design.tuning_seeds)
    runs = store.run(
        f"Tuning {law}",
        {
            (index, noise): _trials(law, noise, seeds, **settings)
            for index, settings in enumerate(candidates)
            for noise in NOISE_LEVELS
        },
    )
    costs = [
        sum(np.mean([run.total_time_h for run in runs[index, noise]]) for noise in NOISE_LEVELS)
        for index in range(len(candidates))
    ]
    return candidates[costs.index(min(costs))]


def _trials(
    law: str,
    noise: NoiseLevel,
    seeds: range,
    *,
    gates: int = COARSE_GATES,
    blocks: int | None = COARSE_BLOCKS,
    penetration: float | None = None,
    demand_scale: float = 1.0,
    **settings: Any,
) -> list[Trial]:
    """One for each seed, or one in all without noise."""
    if law in (MPC, SMPC):
        # The deadline is out of reach, so that no result depends on the machine's speed.
        settings |= {"blocks": blocks, "deadline_s": 3600}
    return [
        Trial(
            law=law,
            settings=settings,
            noise=noise,
            seed=seed,
            penetration=penetration,
            gates=gates,
            demand_scale=demand_scale,
        )
        for seed in (seeds[:1] if noise == "none" else seeds)
    ]
