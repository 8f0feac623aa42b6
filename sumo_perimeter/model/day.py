"""The kinds of day. A day follows from its kind and the seed."""

from typing import Annotated

from pydantic import BeforeValidator

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.files.hints import nearest_hint

SAME, MIXED = "same", "mixed"
OTHER_DAYS = ("redraw", "light", "heavy", "shift", "incident", "reroute")


def kind_on(day: str, seed: int) -> str:
    return OTHER_DAYS[(seed - 1) % len(OTHER_DAYS)] if day == MIXED else day


def _known(written: object) -> str:
    kinds = (SAME, *OTHER_DAYS, MIXED)
    if (day := str(written).strip().lower()) not in kinds:
        raise InputError(
            f"--day {written}: there is no such kind.{nearest_hint(day, kinds)} "
            f"Choose from {', '.join(kinds)}."
        )
    return day


Day = Annotated[str, BeforeValidator(_known)]
