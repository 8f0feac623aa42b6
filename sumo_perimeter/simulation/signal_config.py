"""Which signals and sensors a run's settings come to, for its controller."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.control.registry import ControllerChoice
from sumo_perimeter.model.pilot import BOUNDED, CYCLE_SCALES, FIXED_TIME, level_and_timing
from sumo_perimeter.network.case import Case
from sumo_perimeter.network.loops import read_loops
from sumo_perimeter.network.perimeter import Perimeter
from sumo_perimeter.scenario.scenario import SignalConfig
from sumo_perimeter.scenario.sumo.arguments import asked_options
from sumo_perimeter.simulation.settings import RunSettings

PLACES = ("none", "gates", "all")
TIMING_SETTINGS: dict[str, dict[str, float | bool]] = {
    BOUNDED: {"signals.bound_actuated": True},
    **{timing: {"signals.cycle_scale": factor} for timing, factor in CYCLE_SCALES.items()},
}


def detector_file(settings: RunSettings) -> Path | None:
    if (written := settings.detectors.at).lower() in PLACES:
        return None
    if not (path := Path(written).expanduser()).is_file():
        raise InputError(
            f"--detectors {written}: no such file. Write {', '.join(PLACES)}, or a file's path."
        )
    return path


def signal_config_for(settings: RunSettings, choice: ControllerChoice) -> SignalConfig:
    file = detector_file(settings)
    if settings.plant == "macro":
        return SignalConfig()
    loops = read_loops(file) if file else settings.detectors.at.lower()
    if choice.source.law.lower() == "actuated":
        return SignalConfig(loops=loops, actuation="everywhere")
    drives_all = settings.signals.driven == "all" and choice.law.drives_all_signals
    actuates = loops != "none" and choice.law.bounds_actuation
    cycle_scale = (settings.signals.cycle_scale or 1.0) if drives_all else 1.0
    bounds_gates = bool(settings.signals.bound_actuated)
    return SignalConfig(
        drives_all, loops, "at loops" if actuates else "none", cycle_scale, bounds_gates
    )


def other_timings(settings: RunSettings, case: Case, perimeter: Perimeter) -> list[str]:
    """What a trial may put in place of the case's own cycles and actuation."""
    if case.actuated_by_us:
        return [FIXED_TIME]
    asked, programs = settings.signals, [signal.program for signal in perimeter.signals]
    if not case.drives_all:
        can_bound = any(program.can_be_bounded for program in programs)
        return [BOUNDED] if can_bound and asked.bound_actuated is None else []
    if asked.cycle_scale is not None or all(program.actuated for program in programs):
        return []
    is_resumed = "load-state" in asked_options(case, ())  # a saved state restores its programs
    return [] if is_resumed else [*CYCLE_SCALES]


def timed_as(signal_config: SignalConfig, entrant: str | None) -> SignalConfig:
    """For one of a trial's entrants, or for None: the signals as they are."""
    if entrant is None:
        return replace(signal_config, actuation="none", cycle_scale=1.0)
    if not (timing := level_and_timing(entrant)[1]):
        return signal_config
    if timing == BOUNDED:
        return replace(signal_config, bounds_gates=True)
    cycle_scale = CYCLE_SCALES.get(timing, signal_config.cycle_scale)
    return replace(signal_config, actuation="none", cycle_scale=cycle_scale)


def sensors_of(
    settings: RunSettings, case: Case, perimeter: Perimeter, choice: ControllerChoice
) -> tuple[str, ...]:
    """All that a result rests on."""
    place = settings.detectors.at
    where = {"gates": "at the gates", "all": "at every signal"}.get(
        place.lower(), f"of {Path(place).name}"
    )
    used = {
        f"{100 * settings.penetration:g}% connected": settings.penetration > 0,
        f"loop detectors {where}": bool(case.loops),
        "SUMO's actuation detectors": bool(case.actuated_by_us or perimeter.layout.bounded_gates)
        or choice.source.law.lower() == "actuated",
    }
    return tuple(name for name, applies in used.items() if applies)


def signal_config_warnings(
    settings: RunSettings, case: Case, perimeter: Perimeter, choice: ControllerChoice
) -> Iterator[str]:
    if settings.signals.driven == "all" and not (case.drives_all or choice.is_native):
        yield f"{choice.name} is written for the gates, so the other signals keep their own plans."
    if perimeter.loops and (unused := {loop.id for loop in case.loops} - {*perimeter.loops.ids}):
        yield f"{len(unused)} loops, such as '{min(unused)}', are on no approach, and not read."
