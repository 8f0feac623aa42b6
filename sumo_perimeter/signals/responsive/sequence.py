"""Everything that one signal may show, and in which order. Times are in whole seconds."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import groupby

from sumo_perimeter.signals.cyclic.late_starts import HeldLinks, signal_groups
from sumo_perimeter.signals.responsive.skips import GREEN, Shown, skipping_intergreen
from sumo_perimeter.signals.stages import LONGEST_GREEN_S, MOST_STRETCH, Signal, Stage

_COLOURS = str.maketrans("GYsOo", "gyrrr")


@dataclass(eq=False)
class Step:
    """A stage, or one state of an intergreen."""

    state: str
    least_s: int
    most_s: int
    stage: int = -1
    then: "Step" = field(init=False, repr=False)  # in the program's own order
    ways: dict[int, "Step"] = field(default_factory=dict, repr=False)  # by the stage they lead to
    colours: str = ""  # by signal group: r, u, g or y
    # By signal group: from this step's start to the next green that starts after it, at the least.
    soonest_s: list[float] = field(default_factory=list)

    def starts(self, group: int, before: "Step") -> bool:
        """A green starts with its red-yellow."""
        return self.colours[group] in "ug" and before.colours[group] not in (
            "u",
            self.colours[group],
        )

    def wait_s(self, group: int, before: "Step") -> float:
        return 0 if self.starts(group, before) else self.soonest_s[group]


@dataclass(frozen=True)
class Group:
    """Links that change colour together."""

    links: tuple[int, ...]
    longest_red_s: float  # from the end of a green to the next red-yellow or green
    entries: frozenset[int]  # the lane groups that it can hold
    late_min_s: int  # of a green that starts late
    warning_s: int  # its red-yellow


class Sequence:
    """`stages` has a step for each stage of the signal, from which all the others follow."""

    def __init__(self, signal: Signal, held_links: HeldLinks, longest_red_s: float) -> None:
        self._signal = signal
        self.stages = [self._stage_step(k, stage) for k, stage in enumerate(signal.stages)]
        self.steps = list(self.stages)
        for old, new in zip(self.stages, self.stages[1:] + self.stages[:1], strict=True):
            old.then = old.ways[new.stage] = self._chain(self._intergreen(old, new), new)
        for place in range(len(self.stages)):
            onward = self.stages[place:] + self.stages[:place]
            for count in range(3, len(onward) + 1):
                if (shown := self._skip(onward[:count])) is not None:
                    new = onward[count - 1]
                    onward[0].ways[new.stage] = self._chain(shown, new)
        self.groups = self._groups(held_links, longest_red_s)
        for step in self.steps:
            step.colours = "".join(step.state[k.links[0]] for k in self.groups).translate(_COLOURS)
        for step in self.steps:
            step.soonest_s = [self._soonest_s(step, k) for k in range(len(self.groups))]
        for step in self.stages:
            step.ways = {k: way for k, way in step.ways.items() if self._returns_in_time(step, way)}

    def change_s(self, stage: int) -> int:
        """The program's own intergreen after it."""
        step, seconds = self.stages[stage].then, 0
        while step.stage < 0:
            step, seconds = step.then, seconds + step.least_s
        return seconds

    def _stage_step(self, number: int, stage: Stage) -> Step:
        least_s, most_s = _whole_s(stage.min_s), self._signal.max_s(stage)
        if most_s == math.inf:
            most_s = max(LONGEST_GREEN_S, MOST_STRETCH * stage.native_s)
        state = self._signal.program.phases[stage.phases[0]].state
        return Step(state, least_s, max(int(most_s), least_s), number)

    def _place(self, phase: int) -> int:
        return self._signal.order.index(phase)

    def _between(self, old: Step, new: Step) -> tuple[int, ...]:
        """The program's phases."""
        order, stages = self._signal.order, self._signal.stages
        after = self._place(stages[old.stage].phases[-1]) + 1
        onward = order[after:] + order[:after]
        return onward[: onward.index(stages[new.stage].phases[0])]

    def _intergreen(self, old: Step, new: Step) -> list[Shown]:
        phases = (self._signal.program.phases[index] for index in self._between(old, new))
        runs = groupby(phases, lambda phase: phase.state)
        return [Shown(state, _whole_s(sum(k.duration_s for k in run))) for state, run in runs]

    def _skip(self, stages: list[Step]) -> list[Shown] | None:
        signal, old, new = self._signal, stages[0], stages[-1]
        # A minimum that several phases make up together could be left short.
        is_shared = bool(signal.program.link_limits) or any(
            (signal.program.phases[index].min_s or 0) > step.least_s
            for step in (old, new)
            for index in signal.stages[step.stage].phases
        )
        if is_shared or not signal.unskippable.isdisjoint(self._between(old, new)):
            return None
        intergreens = [*map(self._intergreen, stages, stages[1:])]
        may_run_on = signal.program.type != "NEMA"  # whose greens all end at a barrier
        return skipping_intergreen(intergreens, [step.state for step in stages], may_run_on)

    def _chain(self, intergreen: list[Shown], stage: Step) -> Step:
        first = stage
        for state, seconds in reversed(intergreen):
            self.steps.append(step := Step(state, seconds, seconds))
            step.then, first = first, step
        return first

    def _groups(self, held_links: HeldLinks, longest_red_s: float) -> list[Group]:
        signal, alike = self._signal, defaultdict(list)
        holdable = {k: group for group in signal_groups(signal, held_links) for k in group.links}
        for link in range(len(self.steps[0].state)):
            colours = "".join(step.state[link] for step in self.steps).translate(_COLOURS)
            if "g" in colours and colours.strip("g"):
                alike[colours, holdable.get(link)].append(link)
        groups = []
        for (_, held), links in alike.items():
            red_s, warning_s = (self._longest_s(links[0], letters) for letters in ("rsyYoO", "u"))
            limit_s = max(longest_red_s - _whole_s(warning_s), red_s)
            late_min_s = max(green.min_s for green in held.greens) if held else 0
            entries = held.lane_groups if held else frozenset[int]()
            timing_s = _whole_s(late_min_s), _whole_s(warning_s)
            groups.append(Group(tuple(links), limit_s, entries, *timing_s))
        return groups

    def _longest_s(self, link: int, letters: str) -> float:
        """For which the program's own cycle shows it these."""
        phases = [self._signal.program.phases[index] for index in self._signal.order] * 2
        runs = groupby(phases, lambda phase: phase.state[link] in letters)
        return max((sum(k.duration_s for k in run) for is_it, run in runs if is_it), default=0)

    def _soonest_s(self, step: Step, group: int) -> float:
        seconds = 0
        for _ in self.steps:
            seconds += step.least_s
            if step.then.starts(group, step):
                return seconds
            step = step.then
        return math.inf

    def _returns_in_time(self, stage: Step, way: Step) -> bool:
        """The greens that a skip ends can still keep their longest red."""
        return way is stage.then or all(
            way.wait_s(k, stage) <= group.longest_red_s
            for k, group in enumerate(self.groups)
            if stage.state[group.links[0]] in GREEN and way.colours[k] != "g"
        )


def _whole_s(seconds: float) -> int:
    return math.ceil(round(seconds, 3))
