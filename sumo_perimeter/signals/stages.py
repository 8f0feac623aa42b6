"""A signal's phases, grouped into adjustable stages and fixed intergreens."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import groupby, permutations

from sumo_perimeter.signals.link_limits import fitted_to_links, raise_minima, shared_out
from sumo_perimeter.signals.programs import SELF_TIMED_TYPES, NotDrivable, Phase, Program
from sumo_perimeter.signals.walking_times import Crossing, walks

MIN_GREEN_S = 5.0
MIN_PHASE_S = 1.0
LONGEST_CLEARANCE_S = 10.0
LONGEST_CYCLE_S = 3600
LONGEST_GREEN_S, MOST_STRETCH = 50, 2  # unless told, an actuated green lasts up to the longer


@dataclass(frozen=True)
class Stage:
    """Consecutive phases that show the same state."""

    phases: tuple[int, ...]  # indices in the program
    phase_min_s: tuple[float, ...]
    native_s: float
    is_overlap: bool = False  # no green starts in it, so at its minimum it would be no stage

    @property
    def min_s(self) -> float:
        return sum(self.phase_min_s)


@dataclass(frozen=True)
class Signal:
    id: str
    program: Program
    order: tuple[int, ...]  # the phases of one cycle
    stages: tuple[Stage, ...]
    day_plans: tuple["Signal", ...] = ()  # under each program that a WAUT runs and we can drive
    # The phases whose minimum rests on an assumed crossing, each with that crossing's length.
    assumed_m: tuple[tuple[int, float], ...] = ()
    # The phases that somebody unseen needs: a walk, its clearance, or a tram's or cyclist's green.
    unskippable: frozenset[int] = frozenset()

    @property
    def cycle_s(self) -> float:
        return round(sum(self.program.phases[phase].duration_s for phase in self.order), 3)

    def max_s(self, stage: Stage) -> float:
        return sum(self.program.phases[phase].max_s for phase in stage.phases)

    @property
    def minima_s(self) -> dict[int, float]:
        """By phase, for those of its stages."""
        pairs = (zip(stage.phases, stage.phase_min_s, strict=True) for stage in self.stages)
        return {index: least_s for each in pairs for index, least_s in each}


def find_stages(
    signal_id: str, program: Program, road_links: set[int], crossings: Collection[Crossing]
) -> Signal:
    """Links are letters of the states. Raises NotDrivable where no green can be moved."""
    order = program.cycle()
    if (cycle_s := sum(program.phases[phase].duration_s for phase in order)) > LONGEST_CYCLE_S:
        raise NotDrivable(
            f"its cycle lasts {cycle_s:,.0f} s, as if it waited for an outside controller; "
            "give its phases real durations"
        )

    walks_s = {each.link: each.walk_s for each in crossings if each.link is not None}

    def staged(timed: Program) -> Signal:
        timed = fitted_to_links(timed, order) if timed.type in SELF_TIMED_TYPES else timed
        stages = _stages(timed, order, road_links, walks_s)
        return _within_link_limits(Signal(signal_id, timed, order, tuple(stages)))

    signal = staged(program)
    if program.type in SELF_TIMED_TYPES and not _has_time_to_move(signal):
        signal = staged(_between_its_bounds(program, signal))
    if all(stage.min_s >= stage.native_s for stage in signal.stages):
        raise NotDrivable("every green is at its minimum already; lower a minDur to drive it")
    unskippable = _needed_unseen(signal, road_links, crossings)
    return replace(_with_time_to_cross(signal, crossings), unskippable=unskippable)


def _needed_unseen(
    signal: Signal, road_links: set[int], crossings: Collection[Crossing]
) -> frozenset[int]:
    greens = {index: signal.program.phases[index].greens for index in signal.order}
    others = set.union(*greens.values()) - set.intersection(*greens.values()) - road_links
    walked = (walk.phases for walk in walks(signal.program, signal.order, crossings))
    return frozenset(index for index in greens if greens[index] & others).union(*walked)


def _with_time_to_cross(signal: Signal, crossings: Collection[Crossing]) -> Signal:
    """Each walk keeps the time that it takes, or all that the program gives it if that is less."""
    program, minima_s, assumed_m = signal.program, signal.minima_s, dict[int, float]()
    least_s = [minima_s.get(k, phase.duration_s) for k, phase in enumerate(program.phases)]
    needed = walks(program, signal.order, crossings)
    for run, crossing in sorted(needed, key=lambda walk: walk.crossing.link is None):
        raised = raise_minima(least_s, program, run, crossing.walk_s)
        assumed_m |= dict.fromkeys(raised if crossing.link is None else (), crossing.length_m)
    stages = (replace(k, phase_min_s=tuple(least_s[i] for i in k.phases)) for k in signal.stages)
    return replace(signal, stages=tuple(stages), assumed_m=tuple(assumed_m.items()))


def _has_time_to_move(signal: Signal) -> bool:
    return any(
        giving.native_s > giving.min_s and taking.native_s < signal.max_s(taking)
        for giving, taking in permutations(signal.stages, 2)
    )


def _between_its_bounds(program: Program, signal: Signal) -> Program:
    """SUMO ignores these durations, so a cycle of greens that can move both ways is as true."""
    phases = list(program.phases)
    for stage in signal.stages:
        for index, least_s in zip(stage.phases, stage.phase_min_s, strict=True):
            if phases[index].stretches:
                usual_s = max(LONGEST_GREEN_S, MOST_STRETCH * least_s)
                most_s = min(signal.program.phases[index].max_s, phases[index].max_s, usual_s)
                middle_s = least_s + max(most_s - least_s, 0) // 2
                phases[index] = replace(phases[index], duration_s=middle_s)
    return replace(program, phases=tuple(phases))


def _within_link_limits(signal: Signal) -> Signal:
    if not signal.program.link_limits:
        return signal
    minima_s = signal.minima_s
    program = shared_out(signal.program, signal.order, minima_s)

    def least_s(index: int) -> float:
        phase = program.phases[index]
        return max(minima_s[index], min(phase.min_s or 0, phase.duration_s))

    stages = (replace(k, phase_min_s=tuple(map(least_s, k.phases))) for k in signal.stages)
    return replace(signal, program=program, stages=tuple(stages))


def _stages(
    program: Program, order: tuple[int, ...], road_links: set[int], walks_s: dict[int, int]
) -> list[Stage]:
    """`walks_s` is by the letters of the crossings."""
    runs = _equal_state_runs(program, order)
    shown = [program.phases[run[0]] for run in runs]
    always_green = set.intersection(*(phase.greens for phase in shown))
    stages = []
    for position, run in enumerate(runs):
        phase = shown[position]
        greens = phase.greens - always_green
        native_s = sum(program.phases[index].duration_s for index in run)
        if not greens or set(phase.state) & set("yYu") or native_s < MIN_GREEN_S:
            continue
        clearing = not phase.starting(shown[position - 1])
        if clearing:
            walk_ended = _walks_being_cleared(shown, position, set(walks_s))
            default_s = native_s if walk_ended else LONGEST_CLEARANCE_S
        elif greens.isdisjoint(road_links):
            default_s = native_s  # no controller sees the trams or cyclists who need it
        else:
            default_s = MIN_GREEN_S
        minima = _phase_minima(program, run, default_s)
        if greens <= walks_s.keys():
            minima = tuple(program.phases[index].duration_s for index in run)
        elif walk_s := max(walks_s.get(link, 0) for link in greens):
            first_s = min(max(minima[0], walk_s - sum(minima[1:])), phase.duration_s)
            minima = (first_s, *minima[1:])
        if not clearing or sum(minima) < native_s:
            stages.append(Stage(run, minima, native_s, clearing))
    return stages if len(stages) > 1 else _meter_stages(program, runs, always_green)


def _meter_stages(program: Program, runs: list[tuple[int, ...]], always: set[int]) -> list[Stage]:
    """A meter has one green. Its red may serve a crossing unseen, so only a minDur shortens it."""
    stages = []
    for run in runs:
        phase, native_s = program.phases[run[0]], sum(program.phases[k].duration_s for k in run)
        if not set(phase.state) & set("yYu"):
            least_s = native_s if phase.greens == always else MIN_GREEN_S
            stages.append(Stage(run, _phase_minima(program, run, least_s), native_s))
    reds = [stage for stage in stages if program.phases[stage.phases[0]].greens == always]
    greens = [stage for stage in stages if stage not in reds]
    if len(greens) != 1 or not reds:
        raise NotDrivable("it has no two stages to share its cycle between; give it a second one")
    return sorted([*greens, max(reds, key=lambda red: red.native_s)], key=lambda s: s.phases)


def _equal_state_runs(program: Program, order: tuple[int, ...]) -> list[tuple[int, ...]]:
    runs = [tuple(run) for _, run in groupby(order, lambda index: program.phases[index].state)]
    if len(runs) > 1 and program.phases[order[0]].state == program.phases[order[-1]].state:
        runs[0] += runs.pop()
    return runs


def _walks_being_cleared(shown: list[Phase], position: int, crossings: set[int]) -> bool:
    """A crossing has turned red since any green last started."""
    for back in range(position, position - len(shown), -1):
        before, after = shown[(back - 1) % len(shown)], shown[back]
        if (before.greens - after.greens) & crossings:
            return True
        if after.starting(before):
            break
    return False


def _phase_minima(program: Program, run: tuple[int, ...], default_s: float) -> tuple[float, ...]:
    """Each phase's share of its stage's minimum: its own minDur, or else part of `default_s`."""
    phases = [program.phases[index] for index in run]
    minima = []
    for phase in phases:
        unstated_s = phase.duration_s if program.is_fixed(phase) else MIN_PHASE_S
        stated_s = unstated_s if phase.min_s is None else max(phase.min_s, MIN_PHASE_S)
        minima.append(min(stated_s, phase.duration_s))
    stage_min_s = default_s if any(phase.min_s is None for phase in phases) else MIN_GREEN_S
    for position, phase in enumerate(phases):
        lacking_s = max(stage_min_s - sum(minima), 0)
        minima[position] = min(minima[position] + lacking_s, phase.duration_s)
    return tuple(minima)
