"""Time-of-day plans, which SUMO calls WAUTs."""

from collections import Counter
from dataclasses import replace
from xml.etree.ElementTree import Element

import numpy as np

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.files.values import parse_time_s
from sumo_perimeter.network.signals.programs import DayPlan, Program

Span = tuple[float, float | None]  # a run's begin, and its end if it has one

OPEN_SPAN_S = 4 * 3600  # stands for a run with no end
_MOMENTS = 200


def by_time_of_day(waut: Element, use: Element, loaded: list[Program], span_s: Span) -> Program:
    """The program that is on for most of the span, with the plan that switches it."""
    try:
        from_s, period_s = (parse_time_s(waut.get(key, "0")) for key in ("refTime", "period"))
        switches = [
            (from_s + parse_time_s(switch.attrib["time"]), switch.attrib["to"])
            for switch in waut.iter("wautSwitch")
        ]
    except (KeyError, ValueError) as error:
        raise InputError(
            f"WAUT '{waut.get('id')}' cannot be read ({error}). "
            "Give each wautSwitch a time in seconds, and the program to switch to."
        ) from None
    period_s = max(period_s, 0) * bool(switches)

    def program_at(time_s: float) -> str:
        ages = [((time_s - at) % period_s if period_s else time_s - at, to) for at, to in switches]
        return min((age for age in ages if age[0] >= 0), default=(0, waut.get("startProg", "")))[1]

    begin_s, end_s = span_s
    moments_s = np.linspace(begin_s, end_s or begin_s + OPEN_SPAN_S, _MOMENTS, endpoint=False)
    by_id = {program.id: program for program in loaded if program.id != "off"}
    commonest = (
        by_id[name]
        for name, _ in Counter(map(program_at, moments_s)).most_common()
        if name in by_id
    )
    gradual = use.get("procedure", "") in ("GSP", "Stretch")
    plan = DayPlan(tuple(by_id.values()), tuple(at for at, _ in switches), period_s, gradual)
    return replace(next(commonest, Program("off", "off", ())), day_plan=plan)
