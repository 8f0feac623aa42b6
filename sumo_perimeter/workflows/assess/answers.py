"""An assessment's four answers, for a reader who knows streets and no statistics."""

from collections import defaultdict
from collections.abc import Sequence

from sumo_perimeter.experiments.comparison import compare
from sumo_perimeter.experiments.verdict import days_of, jam_sentences, judge, listed
from sumo_perimeter.workflows.assess.jams import INCIDENT
from sumo_perimeter.workflows.assess.options import Results, may_pay, total_h
from sumo_perimeter.workflows.assess.record import (
    IDEAL,
    NATIVE,
    Option,
    Place,
    Run,
    WeakEntry,
)

MOST_NAMED = 3  # of the entries that lack one thing
_ADVICE = (  # by cost
    "Keep the signals as they are.",
    "Retime the signals. That needs no new equipment.",
    "Let the signals answer to the traffic. That needs detector loops at every signal.",
    "Use {}. That needs live data from vehicles, and a signal group for each way in.",
    "Use {}. That needs live data from vehicles, and control of every signal.",
)


def advice(option: Option) -> str:
    return _ADVICE[option.cost].format(option.name)


def in_prose(name: str) -> str:
    return "today's signals" if name == NATIVE else name


def saving(name: str, rival: str, results: Results) -> str:
    return judge(name, in_prose(rival), results[name], results[rival]).headline


def evidence(chosen: Option, results: Results) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Its harms, and what speaks for it."""
    own, today = results[NATIVE], in_prose(NATIVE)
    if chosen.name == NATIVE:
        return (), (f"On {days_of(own)}, no option was clearly better.", *jam_sentences(today, own))
    said = judge(chosen.name, today, results[chosen.name], own)
    return said.harms, (said.headline, *said.caveats)


def on_jams(days: Sequence[Run], jammed: Sequence[Run], light: Run, at: Sequence[Place]) -> str:
    slowest = max(days, key=lambda day: day.trip_min)
    cause = ", which had an incident," * (slowest.day == INCIDENT)
    worst = (
        f"On the worst day{cause} the average trip took {slowest.trip_min:,.1f} minutes, "
        f"against {light.trip_min:,.1f} in light traffic."
    )
    if not jammed:
        return f"No. It did not jam on any of {days_of(days)}. {worst}"
    by_kind = defaultdict(list)
    for day in jammed:
        by_kind[day.day].append(day)
    when = (
        f"{len(jammed)} of {days_of(days)}" if len(jammed) < len(days) else f"all {days_of(days)}"
    )
    if len(jammed) < len(days) and len({day.day for day in days}) > 1:
        when += f": {listed([days_of(each) for each in by_kind.values()])}"
    locked = sum(day.gridlock_time_s is not None for day in jammed)
    on = f"{locked} of them" if locked < len(jammed) else "each" if locked > 1 else "that day"
    locks = f" On {on} traffic locked." * bool(locked)
    where = f" The queues start at {_named(at)}." * bool(at)
    return f"Yes, on {when}.{locks}{where} {worst}"


def on_metering(results: Results, most_vehicles: int | None, at: Sequence[Place]) -> str:
    if most_vehicles is None:
        return "No: there is no jam for it to prevent. So gating is not recommended."
    difference = compare(results[IDEAL], results[NATIVE])
    shown = (
        f"Ideal metering keeps newcomers off the map while {most_vehicles:,} vehicles are on it, "
        f"and their wait blocks nobody. {saving(IDEAL, NATIVE, results)}"
    )
    if may_pay(results[IDEAL], results[NATIVE]):
        return f"{'Yes' if difference.verdict == 'better' else 'Perhaps'}. {shown}"
    where = f", at {_named(at)}" * bool(at)
    return f"No: the jam is a bottleneck{where}. Gating was not tried. {shown}"


def on_options(chosen: Option, options: Sequence[Option], results: Results, gating: str) -> str:
    """`gating` says how that fared."""
    said = [f"The cheapest that no other clearly beats is {in_prose(chosen.name)}."]
    cheaper = [each for each in options if 0 < each.cost < chosen.cost]
    for runner_up in sorted(cheaper, key=lambda each: total_h(results[each.name]))[:1]:
        said.append(saving(chosen.name, runner_up.name, results))
    least = results[min(options, key=lambda each: total_h(results[each.name])).name]
    level = (each for each in options if not compare(least, results[each.name]).saves)
    leader = min(level, key=lambda each: (each.cost, total_h(results[each.name])))
    if leader != chosen and compare(results[leader.name], results[chosen.name]).saves:
        said.append(f"More days might speak for {leader.name}.")
        said.append(saving(leader.name, chosen.name, results))
    return " ".join(dict.fromkeys(filter(None, (*said, gating))))


def on_entries(entries: Sequence[WeakEntry], inside_share: float) -> str:
    """Where the gates fall short of ideal metering."""
    by_lack = defaultdict(list)
    for entry in entries:
        by_lack[entry.lacks].append(entry)
    said = ["The gates fall short of ideal metering."]
    for lack, own in by_lack.items():
        names = [*dict.fromkeys(entry.name for entry in own)]
        more = [f"{len(names) - MOST_NAMED} more"] * (len(names) > MOST_NAMED)
        said.append(f"These lack {lack}: {listed([*names[:MOST_NAMED], *more])}.")
    if not entries:
        said.append("Yet no busy way in lacks a signal or room to wait.")
    if inside_share >= 0.05:
        said.append(f"{inside_share:.0%} of the region's traffic starts inside it, past any gate.")
    return " ".join(said)


def _named(places: Sequence[Place]) -> str:
    if places[1:] and all(place.name == f"junction {place.id}" for place in places):
        return f"junctions {listed([place.id for place in places])}"
    return listed([place.name for place in places])
