"""Which signals and sensors a run's settings come to, for its controller."""

from collections.abc import Iterator
from pathlib import Path

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.control.registry import ControllerChoice
from sumo_perimeter.network.case import Case, Loop
from sumo_perimeter.network.perimeter import Perimeter
from sumo_perimeter.scenario.detectors import read_detectors
from sumo_perimeter.scenario.scenario import SignalConfig
from sumo_perimeter.scenario.schema import DETECTOR_PLACES
from sumo_perimeter.simulation.settings import RunSettings


def detector_file(settings: RunSettings) -> Path | None:
    if (written := settings.detectors.at).lower() in DETECTOR_PLACES:
        return None
    if not (path := Path(written).expanduser()).is_file():
        raise InputError(
            f"--detectors {written}: no such file. "
            f"Write {', '.join(DETECTOR_PLACES)}, or a file's path."
        )
    return path


def signal_config_for(
    settings: RunSettings, choice: ControllerChoice, loops: str | tuple[Loop, ...] | None = None
) -> SignalConfig:
    """`loops` were read before, for a machine that lacks their file."""
    if loops is None:
        file = detector_file(settings)
        loops = read_detectors(file) if file else settings.detectors.at.lower()
    assumes = settings.signals.assume_crossings
    if settings.plant == "macro":
        return SignalConfig(assumes_crossings=assumes)
    if choice.source.law.lower() == "actuated":
        return SignalConfig(loops=loops, actuation="everywhere", assumes_crossings=assumes)
    drives_all = settings.signals.driven == "all" and choice.law.drives_all_signals
    return SignalConfig(drives_all, loops, assumes_crossings=assumes)


def sensors_of(settings: RunSettings, case: Case, choice: ControllerChoice) -> tuple[str, ...]:
    """All that a result rests on."""
    place = settings.detectors.at
    where = {"gates": "at the gates", "all": "at every signal"}.get(
        place.lower(), f"of {Path(place).name}"
    )
    by_gps = ", by GPS points alone" * (settings.reports.kind == "gps")
    used = {
        f"{100 * settings.penetration:g}% connected{by_gps}": settings.penetration > 0,
        "no connected vehicle": settings.penetration == 0 and not case.loops,
        f"loop detectors {where}": bool(case.loops),
        "SUMO's actuation detectors": bool(case.actuated_by_us)
        or choice.source.law.lower() == "actuated",
    }
    return tuple(name for name, applies in used.items() if applies)


def signal_config_warnings(
    settings: RunSettings, case: Case, perimeter: Perimeter, choice: ControllerChoice
) -> Iterator[str]:
    for key in settings.signals.retired:
        yield f"signals.{key} no longer acts. With --signals all, each signal finds its own timing."
    if settings.signals.driven == "all" and not (choice.law.drives_all_signals or choice.is_native):
        yield f"{choice.name} is written for the gates, so the other signals keep their own plans."
    if settings.signals.late_start and not choice.is_native:
        for reason in dict.fromkeys(perimeter.never_held.values()):
            lanes = [f"'{lane}'" for lane, why in perimeter.never_held.items() if why == reason]
            which = "entry on lane" if len(lanes) == 1 else "entries on lanes"
            yield f"The {which} {', '.join(lanes)} cannot be held: {reason}."
    yield from case.detector_warnings
