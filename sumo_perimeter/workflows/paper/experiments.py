"""Which runs the paper's table, figures and claims need."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any, get_args

from sumo_perimeter.basics.options import Options
from sumo_perimeter.control.registry import built_in_law
from sumo_perimeter.experiments.comparison import Totals
from sumo_perimeter.experiments.search import FIRST_SEED, Ranges, Values, tune_settings
from sumo_perimeter.plants.macro.noise import NoiseLevel
from sumo_perimeter.plants.macro.paper_case import GATES
from sumo_perimeter.workflows.paper.case_run import CaseRun, Outcome
from sumo_perimeter.workflows.paper.choice import Load, choose_load
from sumo_perimeter.workflows.paper.folder import PaperFolder

MPC, SMPC, PID, BANG_BANG = "mpc-paper", "smpc-paper", "pid-paper", "bang-bang-paper"
NOISE_LEVELS: tuple[NoiseLevel, ...] = get_args(NoiseLevel)
COMPARED = (MPC, PID, BANG_BANG, "pid", "bang-bang", "max-pressure", "native")
MAPPED = (MPC, PID, BANG_BANG, "pid")
_PID_RANGES = {"set_point": (0.75, 1.2), "proportional": (0.05, 0.8), "integral": (0.0, 0.1)}
# The paper gives every setting of its MPCs, so those are not tuned.
TUNING_RANGES: dict[str, Ranges] = {
    PID: _PID_RANGES,
    BANG_BANG: {"set_point": (0.75, 1.2)},
    "pid": _PID_RANGES,
    "bang-bang": {"set_point": (0.75, 1.2), "open_inflow": (0.6, 2.0)},
    "max-pressure": {"onset": (0.5, 1.1), "back_pressure": (0.0, 40.0), "smoothing": (0.0, 0.8)},
}
LOW_DEMAND = 0.6
COARSE_GATES = 4  # of a copy with wide gates, for the sweeps under noise
# Large noise, a part at a time. The scatter stays, so that its luck cancels between them.
NOISE_READINGS: dict[str, dict[str, Any]] = {
    "The MFD's scatter alone": {"measurement_sd": 0, "forecast_sd": 0},
    "With forecast errors": {"measurement_sd": 0},
    "With measurement errors": {"forecast_sd": 0},
    "With both": {},
    "With both, lasting all run": {"lasting_errors": True},
}


class Design(Options):
    seeds: int = 10
    sweep_seeds: int = 5
    stochastic_seeds: int = 3
    gates: int = GATES
    blocks: int | None = None  # None: the horizon is exact
    samples: int = 20
    tuning_runs: int = 24  # for each baseline, each at the three noise levels
    tuning_seeds: int = 3
    demand_scales: tuple[float, ...] = (0.8, 0.9, 1.0, 1.1)
    gate_loads: tuple[float, ...] = (1.0, 1.2, 1.4, 1.6)
    penetrations: tuple[float, ...] = (0.05, 1.0)
    sample_sizes: tuple[int, ...] = (5, 20, 40)


QUICK = Design(
    seeds=2,
    sweep_seeds=2,
    stochastic_seeds=2,
    gates=COARSE_GATES,
    blocks=4,
    samples=5,
    tuning_runs=4,
    tuning_seeds=1,
    demand_scales=(0.9, 1.0),
    gate_loads=(1.2, 1.6),
    sample_sizes=(2, 5, 10),
)

Runs = list[Outcome]  # by seed


@dataclass(frozen=True)
class Results:
    design: Design
    load: Load  # of all the runs, unless their key holds another
    tuned: dict[str, Values]
    table: dict[tuple[str, NoiseLevel], Runs]
    map: dict[tuple[Load, NoiseLevel, str], Runs]
    low_demand: dict[str, Runs]
    noise_readings: dict[tuple[str, str], Runs]
    inflow_model: dict[str, Runs]  # "LP" and "MILP"
    stochastic: dict[tuple[Load, str], Runs]  # under large noise, as are those below
    penetration: dict[tuple[str, float], Runs]
    sample_size: dict[int, Runs]  # 1 is the deterministic MPC


def run_experiments(design: Design, folder: PaperFolder) -> Results:
    loads = [Load(*each) for each in product(design.demand_scales, design.gate_loads)]
    cases = folder.run(
        "Choosing the case", {each: _runs(design, each, MPC, "none") for each in loads}
    )
    load = choose_load({each: runs[0] for each, runs in cases.items()})
    tuned = {law: _tune(design, load, law, folder) for law in TUNING_RANGES}

    def runs_of(
        law: str, noise: NoiseLevel, seeds: int = 1, at: Load = load, **more: Any
    ) -> list[CaseRun]:
        return _runs(design, at, law, noise, range(1, seeds + 1), **tuned.get(law, {}), **more)

    coarse, few = partial(runs_of, gates=COARSE_GATES), design.stochastic_seeds
    lighter = load._replace(demand_scale=round(0.9 * load.demand_scale, 3))
    busier = load._replace(gate_load=max(design.gate_loads))
    return Results(
        design=design,
        load=load,
        tuned=tuned,
        table=folder.run(
            "Table 2",
            {each: runs_of(*each, design.seeds) for each in product(COMPARED, NOISE_LEVELS)},
        ),
        map=folder.run(
            "The map",
            {(at, "none", law): runs_of(law, "none", at=at) for at, law in product(loads, MAPPED)}
            | {
                (at, "large", law): coarse(law, "large", design.sweep_seeds, at)
                for at, law in product(loads, MAPPED)
            },
        ),
        low_demand=folder.run(
            "Low demand",
            {
                law: runs_of(law, "none", at=Load(*(LOW_DEMAND * each for each in load)))
                for law in COMPARED
            },
        ),
        noise_readings=folder.run(
            "Readings of the noise",
            {
                (name, law): coarse(law, "large", design.seeds, noise_changes=changes)
                for (name, changes), law in product(NOISE_READINGS.items(), (MPC, PID))
            },
        ),
        inflow_model=folder.run(
            "LP against MILP",
            {name: coarse(MPC, "none", milp=name == "MILP") for name in ("LP", "MILP")},
        ),
        stochastic=folder.run(
            "The stochastic MPC",
            {
                (at, law): runs_of(law, "large", few, at)
                for at, law in product((load, lighter, busier), (MPC, SMPC))
            },
        ),
        penetration=folder.run(
            "Penetration",
            {
                (law, share): runs_of(law, "large", few, penetration=share)
                for law, share in product((MPC, SMPC), design.penetrations)
            },
        ),
        sample_size=folder.run(
            "Sample size",
            {1: runs_of(MPC, "large", few)}
            | {size: runs_of(SMPC, "large", few, samples=size) for size in design.sample_sizes},
        ),
    )


def _tune(design: Design, load: Load, law: str, folder: PaperFolder) -> Values:
    """By the cost summed over the three noise levels."""

    def run(asked: list[tuple[Values, int, float]]) -> list[Totals]:
        groups = {
            number: [_runs(design, load, law, noise, [seed], **values)[0] for noise in NOISE_LEVELS]
            for number, (values, seed, _) in enumerate(asked)
        }
        ended = folder.run(f"Tuning {law}", groups).values()
        return [Totals(sum(each.total_time_h for each in runs)) for runs in ended]

    seeds = range(FIRST_SEED, FIRST_SEED + design.tuning_seeds)
    current, ranges = built_in_law(law).Settings(), TUNING_RANGES[law]
    return tune_settings(current, ranges, design.tuning_runs, seeds, run)[0].candidate


def _runs(
    design: Design,
    load: Load,
    law: str,
    noise: NoiseLevel,
    seeds: Sequence[int] = (1,),
    **more: Any,
) -> list[CaseRun]:
    """One for each seed, or one in all without noise. `more` is a run's fields, and settings."""
    fields = {name: more.pop(name) for name in [*more] if name in CaseRun.model_fields}
    if law in (MPC, SMPC):
        # The deadline is out of reach, so that no result depends on the machine's speed.
        more |= {"mfd": "triangle", "blocks": design.blocks, "deadline_s": 3600}
    if law == SMPC:
        more.setdefault("samples", design.samples)
    fields = {"gates": design.gates, **load._asdict(), **fields}
    return [
        CaseRun(law=law, settings=more, noise=noise, seed=seed, **fields)
        for seed in (seeds[:1] if noise == "none" else seeds)
    ]
