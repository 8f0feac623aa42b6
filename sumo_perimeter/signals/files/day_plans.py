"""Time-of-day plans, which SUMO calls WAUTs."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.files.values import parse_time_s
from sumo_perimeter.signals.programs import DayPlan, Program

Span = tuple[float, float | None]  # a run's begin, and its end if it has one

OPEN_SPAN_S = 4 * 3600  # stands for a run with no end
_MOMENTS = 200
_INSTANT_S = 0.001  # SUMO's unit of time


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
    begin_s, end_s = span_s
    by_id = {program.id: program for program in loaded if program.id != "off"}
    plan = DayPlan(
        waut.get("id", ""),
        tuple(by_id.values()),
        waut.get("startProg", ""),
        tuple(at_s for at_s, _ in switches),
        tuple(target for _, target in switches),
        max(period_s, 0) * bool(switches),
        tuple((key, value) for key, value in use.items() if key in ("procedure", "synchron")),
        begin_s,
    )
    moments_s = np.linspace(begin_s, end_s or begin_s + OPEN_SPAN_S, _MOMENTS, endpoint=False)
    commonest = (
        by_id[name]
        for name, _ in Counter(map(plan.program_at, moments_s)).most_common()
        if name in by_id
    )
    return replace(next(commonest, Program("off", "off", ())), day_plan=plan)


def overruling(plan: DayPlan, signal: str, new_names: Mapping[str, str]) -> list[Element]:
    """The same schedule for one signal, with other programs in the place of some.

    A later file can neither change a WAUT nor end it. So this one follows each of its switches
    by an instant, within the same step, and the old program is never shown.
    """
    name = f"{plan.id}-{signal}-retimed"
    waut = Element("WAUT", id=name, refTime="0", startProg=new_names.get(plan.first, plan.first))
    waut.attrib |= {"period": f"{plan.period_s:.12g}"} if plan.period_s else {}
    for at_s, target in zip(plan.switches_s, plan.targets, strict=True):
        # A switch at the run's begin has taken place already, and must have here too.
        is_at_begin = plan.since_s(at_s, plan.begin_s) == 0
        for time_s in [at_s] * is_at_begin + [at_s + _INSTANT_S]:
            SubElement(waut, "wautSwitch", time=f"{time_s:.12g}", to=new_names.get(target, target))
    return [waut, Element("wautJunction", dict(plan.procedure), wautID=name, junctionID=signal)]
