"""The paper's result figures, as PNG and SVG."""

from collections.abc import Iterator
from itertools import product
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from sumo_perimeter.plants.macro.noise import NoiseLevel
from sumo_perimeter.plants.macro.paper_case import TRIANGLE, paper_case
from sumo_perimeter.report.drawing.figures import save_figure
from sumo_perimeter.report.drawing.style import COLOURS, MATPLOTLIB
from sumo_perimeter.workflows.paper.case_run import MINUTES, SNAPSHOT_MINUTES, Outcome
from sumo_perimeter.workflows.paper.cells import COSTS, TOTAL, excess_percent, mean_of
from sumo_perimeter.workflows.paper.choice import Load
from sumo_perimeter.workflows.paper.experiments import (
    BANG_BANG,
    COARSE_GATES,
    COMPARED,
    MAPPED,
    MPC,
    PID,
    SMPC,
    Results,
    Runs,
)

_PAPERS_THREE = {MPC: "-", PID: "--", BANG_BANG: "-."}
_PHASES = (
    "along the perimeter",
    "left turns, one into the region",
    "in and out",
    "left turns, one out",
)


def draw_figures(results: Results, folder: Path) -> None:
    with matplotlib.rc_context(MATPLOTLIB):
        for name, figure in _figures(results):
            save_figure(figure, folder, name, dpi=130)


def _figures(results: Results) -> Iterator[tuple[str, Figure]]:
    noise_free = {law: results.table[law, "none"][0] for law in COMPARED}
    yield "case", _case(results.load)
    yield "map", _map(results)
    yield "accumulation", _accumulation(noise_free)
    yield "queue-radar", _radar(noise_free)
    yield "total-queue", _total_queue(noise_free)
    for law, noise, runs in (
        (MPC, "moderate", results.table[MPC, "moderate"]),
        (MPC, "large", results.table[MPC, "large"]),
        (SMPC, "large", results.stochastic[results.load, SMPC]),
    ):
        title = f"{law} under {noise} noise, seed 1"
        yield f"{law}-{noise}-noise", _behaviour(runs[0], law, title)
    yield "penetration", _penetration(results)
    yield "sample-size", _sample_size(results)
    yield "lp-against-milp", _inflow_models(results.inflow_model)


def _figure(title: str, width: float, height: float) -> Figure:
    figure = Figure(figsize=(width, height), layout="constrained")
    figure.suptitle(title)
    return figure


def _legend(figure: Figure, axes: Axes) -> None:
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=5)


def _map(results: Results) -> Figure:
    design, rivals = results.design, MAPPED[1:]
    figure = _figure(
        "Total cost over that of mpc-paper, in per cent. The chosen case is boxed", 11, 6.5
    )
    panels = figure.subplots(2, len(rivals), sharex=True, sharey=True)
    loads = [[Load(demand, load) for demand in design.demand_scales] for load in design.gate_loads]

    def excess_at(load: Load, noise: NoiseLevel, law: str) -> float:
        runs, reference = (results.map[load, noise, each] for each in (law, MPC))
        return excess_percent(runs, reference, TOTAL)[0]

    noises: tuple[NoiseLevel, ...] = ("none", "large")
    for axes, (noise, law) in zip(panels.flat, product(noises, rivals), strict=True):
        excess = np.array([[excess_at(at, noise, law) for at in row] for row in loads])
        axes.imshow(excess, cmap="PuOr", vmin=-40, vmax=40, origin="lower", aspect="auto")
        for (row, column), value in np.ndenumerate(excess):
            box = {"facecolor": "white"} if loads[row][column] == results.load else None
            ink = "white" if abs(value) > 25 and not box else "black"
            axes.text(column, row, f"{value:+.1f}", ha="center", va="center", color=ink, bbox=box)
        axes.set_xticks(range(len(design.demand_scales)), map(str, design.demand_scales))
        axes.set_yticks(range(len(design.gate_loads)), map(str, design.gate_loads))
        axes.set(title=f"{law}, noise: {noise}", xlabel="Demand", ylabel="Gates' load")
        axes.label_outer()
        axes.grid(False)
    return figure


def _case(load: Load) -> Figure:
    case = paper_case(demand=load.demand_scale, gate_load=load.gate_load, minutes=MINUTES)
    figure = _figure("The case", 10, 3.8)
    demand, mfd = figure.subplots(1, 2)
    entering = case.model.layout.entering
    demand.plot(case.arrivals_vph @ entering, color="#0072B2", label="Into the region")
    demand.plot(case.arrivals_vph @ ~entering, "--", color="grey", label="Passing by")
    demand.plot(case.demand_vph.sum(axis=1), "-.", color="#D55E00", label="Starting inside")
    demand.set(xlabel="Time (min)", ylabel="Demand (veh/h)", ylim=(0, None))
    counts = np.linspace(0, 3.5 * TRIANGLE.critical_veh, 211)
    mfd.plot(counts, [case.completion_vph(n) for n in counts], "k", label="Plant, before scatter")
    mfd.plot(counts, TRIANGLE.completion_vph(counts), "--", color=COLOURS[MPC], label="MPC's")
    mfd.set(xlabel="Accumulation (veh)", ylabel="Completion (veh/h)")
    demand.legend(loc="upper right", fontsize=9)
    mfd.legend()
    return figure


def _draw_accumulation(axes: Axes, run: Outcome, colour: str, label: str, line: str = "-") -> None:
    if not axes.lines:
        axes.axhline(TRIANGLE.critical_veh, color="grey", linestyle=":", label="Critical")
    axes.plot(run.accumulation_veh, line, color=colour, label=label)
    axes.set(xlabel="Time (min)", ylabel="Accumulation (veh)")
    axes.legend(loc="lower center")


def _accumulation(runs: dict[str, Outcome]) -> Figure:
    figure = _figure("Accumulation without noise", 11, 6)
    panels = figure.subplot_mosaic([list(_PAPERS_THREE), ["native", "pid", "bang-bang"]])
    for law in panels:
        _draw_accumulation(panels[law], runs[law], COLOURS[law], law)
        if law != "native":
            panels[law].set_ylim(1000, 4000)
    panels["native"].legend(loc="upper left")
    return figure


def _radar(runs: dict[str, Outcome]) -> Figure:
    figure = _figure("Queues by gate without noise, as a share of the longest", 9, 9.5)
    panels = figure.subplots(2, len(SNAPSHOT_MINUTES), subplot_kw={"projection": "polar"})
    queues = np.array([(runs[c].inflow_queue_veh, runs[c].side_queue_veh) for c in _PAPERS_THREE])
    gates = queues.shape[-1]
    angles = np.linspace(0, 2 * np.pi, gates + 1)
    for (row, column), axes in np.ndenumerate(panels):
        shown = queues[:, row, column]
        for (law, line), by_gate in zip(_PAPERS_THREE.items(), shown / queues.max(), strict=True):
            axes.plot(angles, [*by_gate, by_gate[0]], line, color=COLOURS[law], label=law)
        axes.set_xticks(angles[:-1], [f"I-{gate + 1}" for gate in range(gates)], fontsize=8)
        axes.set_ylim(0, max(1.05 * shown.max() / queues.max(), 0.01))
        axes.yaxis.set_major_locator(MaxNLocator(3, prune="lower"))
        axes.tick_params(axis="y", labelsize=8, labelcolor="dimgrey")
        kind = ("Inflow", "Side")[row]
        axes.set_title(
            f"{kind} queues, minute {SNAPSHOT_MINUTES[column]} (up to {shown.max():.1f} veh)"
        )
    _legend(figure, panels[0, 0])
    return figure


def _total_queue(runs: dict[str, Outcome]) -> Figure:
    figure = _figure("Total queue at the gates without noise", 6.5, 4)
    axes = figure.subplots()
    for law, line in (_PAPERS_THREE | {"pid": ":"}).items():
        axes.plot(runs[law].queue_veh, line, color=COLOURS[law], label=law)
    axes.set(xlabel="Time (min)", ylabel="Queue (veh)")
    axes.legend()
    return figure


def _behaviour(run: Outcome, law: str, title: str) -> Figure:
    figure = _figure(title, 13, 6.5)
    greens, flows = figure.subplots(2, 4)
    congested = np.array(run.accumulation_veh) > TRIANGLE.critical_veh
    for phase, (axes, green) in enumerate(
        zip(greens, np.transpose(run.busiest_gate_green), strict=True)
    ):
        axes.plot(green, color="lightgrey", linewidth=0.8)
        for when, mark, colour, word in (
            (~congested, ".", "#0072B2", "below"),
            (congested, "x", "#D55E00", "above"),
        ):
            label = f"Accumulation {word} critical"
            axes.plot(
                np.flatnonzero(when), green[when], mark, color=colour, markersize=4, label=label
            )
        axes.set(xlabel="Time (min)", ylabel="Green ratio, busiest gate", ylim=(0, 0.65))
        axes.set_title(f"Phase {phase + 1}: {_PHASES[phase]}", fontsize=10)
    departures = {
        "Inflow": run.inflow_vph,
        "Outflow": run.outflow_vph,
        "Side flow": run.side_flow_vph,
    }
    for axes, (name, flow_vph) in zip(flows, departures.items(), strict=False):
        axes.plot(range(1, len(flow_vph)), flow_vph[1:], color=COLOURS[law])
        axes.set(xlabel="Time (min)", ylabel=f"{name}, all gates (veh/h)", ylim=(0, None))
    _draw_accumulation(flows[-1], run, COLOURS[law], law)
    flows[-1].set_ylim(1000, max(4500, *run.accumulation_veh))
    _legend(figure, greens[0])
    return figure


def _draw_intervals(axes: Axes, intervals: dict[float, tuple[float, float]], law: str) -> None:
    mean, half = np.transpose(list(intervals.values()))
    marker = "o" if law == MPC else "s"
    axes.errorbar(
        list(intervals), mean, half, color=COLOURS[law], marker=marker, capsize=3, label=law
    )
    axes.set_xscale("log")
    axes.set_xticks(list(intervals), [f"{x:g}" for x in intervals])
    axes.xaxis.set_minor_locator(NullLocator())


def _penetration(results: Results) -> Figure:
    design = results.design
    title = f"Costs against penetration: mean of {design.stochastic_seeds} seeds, 95% intervals"
    figure = _figure(title, 12, 4)
    panels = figure.subplots(1, len(COSTS))
    for axes, (measure, name) in zip(panels, COSTS.items(), strict=True):
        for law in (MPC, SMPC):
            runs = {100 * share: results.penetration[law, share] for share in design.penetrations}
            _draw_intervals(axes, {x: mean_of(each, measure) for x, each in runs.items()}, law)
        axes.set(xlabel="Connected vehicles (%)", ylabel=f"{name} (h)")
    _legend(figure, panels[0])
    return figure


def _sample_size(results: Results) -> Figure:
    seeds = results.design.stochastic_seeds
    title = f"Sample size under large noise: change from {MPC}, {seeds} seeds, 95% intervals"
    figure, runs = _figure(title, 12, 4), results.sample_size
    panels = figure.subplots(1, len(COSTS))
    for axes, (measure, name) in zip(panels, COSTS.items(), strict=True):
        axes.axhline(0, color=COLOURS[MPC], label=MPC)
        sizes = results.design.sample_sizes
        _draw_intervals(axes, {n: excess_percent(runs[n], runs[1], measure) for n in sizes}, SMPC)
        axes.set(xlabel="Samples", ylabel=f"{name} (%)")
    _legend(figure, panels[0])
    return figure


def _inflow_models(runs: dict[str, Runs]) -> Figure:
    figure = _figure(f"The LP against the MILP without noise ({COARSE_GATES} wide gates)", 10, 3.8)
    accumulation, queue = figure.subplots(1, 2)
    for name, colour, line in (("LP", COLOURS[MPC], "-"), ("MILP", "black", "--")):
        run = runs[name][0]
        _draw_accumulation(accumulation, run, colour, f"{name}: {run.total_time_h:,.1f} h", line)
        queue.plot(run.queue_veh, line, color=colour, label=name)
    queue.set(xlabel="Time (min)", ylabel="Queue at the gates (veh)")
    queue.legend()
    return figure
