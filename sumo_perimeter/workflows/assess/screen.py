"""Finds an assessment's best option. Each round builds on the best of the one before."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from sumo_perimeter.control.mpc.deterministic import Mpc
from sumo_perimeter.model.pilot import entrant
from sumo_perimeter.simulation.signal_config import TIMING_SETTINGS
from sumo_perimeter.workflows.assess.budget import Allotment
from sumo_perimeter.workflows.assess.record import NATIVE, OWN_PLAN, Change, Option, Region
from sumo_perimeter.workflows.assess.verdict import best_gating
from sumo_perimeter.workflows.assess.workbench import Workbench
from sumo_perimeter.workflows.race import timing_handicap

FIRST_SEED = 110  # clear of the calibrations' and the trials'
# Times the best total: such an option gets no more seeds. Where runs lock, luck counts for more.
CLEARLY_BEHIND, CLEARLY_BEHIND_WITH_LOCKS = 1.1, 1.6
NEXT_LEVEL = {"light": "gentle", "medium": "firm"}  # beyond the better of the first two


@dataclass
class Screen:
    bench: Workbench
    scale: float
    allotted: Allotment
    options: list[Option] = field(default_factory=lambda: [OWN_PLAN])

    def run(
        self, regions: Sequence[Region], all_signals: Mapping[str, Any] | None, jams: bool
    ) -> None:
        """`all_signals` holds that option's settings, if it is wanted. `jams`: at this demand."""
        levels = {
            _gating(level, region.name).name: (level, region.name)
            for region in regions
            for level in NEXT_LEVEL
        }
        gating = [_gating(*each) for each in levels.values()]
        self._add([Option(name="SUMO's actuation", controller="actuated"), *gating])
        if best := best_gating(self.options, self.ranked()):
            self._build_on(*levels[best.option], all_signals, jams)
        for seed, count in enumerate(self.allotted.finalists, FIRST_SEED + 1):
            if not (undecided := self._undecided(count)):
                break
            again = [each for each in self.options if each.name in {NATIVE, *undecided}]
            self.bench.run("screen", again, [self.scale], [seed])

    def ranked(self) -> list[Change]:
        """The best first."""
        bench, scale = self.bench, self.scale
        changes = (bench.change(k.name, scale, ("survey", "screen")) for k in self.options[1:])

        def rank(change: Change) -> tuple[bool, int, float]:
            total = (100 + change.percent) * timing_handicap(change.option)
            return bench.drops_trips(change.option, scale), -change.seeds, total

        return sorted(changes, key=rank)

    def _build_on(
        self, level: str, region: str, all_signals: Mapping[str, Any] | None, jams: bool
    ) -> None:
        wider = [_everywhere(region, all_signals, jams)] if all_signals else []
        if not self.allotted.refines:
            self._add(wider)
            return
        further = self._retimed(_gating(level, region)) or [_gating(NEXT_LEVEL[level], region)]
        self._add(further + wider)
        for option in wider:
            self._add(self._retimed(option))

    def _add(self, options: Sequence[Option]) -> None:
        self.options += options
        self.bench.run("screen", self.options, [self.scale], [FIRST_SEED])

    def _retimed(self, option: Option) -> list[Option]:
        return [
            Option(
                name=entrant(option.name, timing),
                controller=option.controller,
                region=option.region,
                settings=option.settings | TIMING_SETTINGS[timing],
            )
            for timing in self.bench.other_timings(option)
        ]

    def _undecided(self, count: int) -> set[str]:
        """The leaders while they are close, and the best gating while it is near the own plan."""
        locks = self.bench.locks(NATIVE, self.scale)
        behind, ranked = CLEARLY_BEHIND_WITH_LOCKS if locks else CLEARLY_BEHIND, self.ranked()
        ratio = {k.option: 1 + k.percent / 100 for k in ranked if k.seeds == ranked[0].seeds}
        leader = ranked[0].option
        names = {name for name in [*ratio][:count] if ratio[name] < ratio[leader] * behind}
        gating = best_gating(self.options, ranked)
        if gating and 1 / behind < ratio.get(gating.option, 0) < behind:
            return names | {gating.option}
        return names if len(names) > 1 else set()


def _gating(level: str, region: str) -> Option:
    name, settings = f"{level} gating of {region}", Mpc.trial_levels[level]
    return Option(name=name, controller="mpc", region=region, settings=settings)


def _everywhere(region: str, asked: Mapping[str, Any], jams: bool) -> Option:
    settings = {**asked, **Mpc.trial_levels["light" if jams else "gentle"]}
    return Option(name="mpc at all signals", controller="mpc", region=region, settings=settings)
