"""Reads one round's movements for what they say about the inner streams."""

from typing import Any

import numpy as np

from sumo_perimeter.arrays import BoolArray, tally
from sumo_perimeter.estimation.census import InnerTraffic
from sumo_perimeter.estimation.reports import Place
from sumo_perimeter.estimation.routes import ranges


def inner_traffic(
    legs: Any, before: Any, after: Any, halted: BoolArray, time_s: float, shape: tuple[int, int]
) -> InnerTraffic:
    """`before` and `after` are the tracker's states; `after` learns where each has queued.

    `shape` is the number of streams, and of inner streams.
    """
    streams, inner_streams = shape
    inner, crosses, inside_m = legs["inner"], legs["crosses_inner"], legs["inside_before_m"]
    origin = before["first_leg"]
    moves = np.maximum(after["progress"] - before["progress"], 0)
    passed = ranges(origin + before["progress"], moves)

    entries = passed[legs["enters"][passed]]
    starts = origin[after["departed"] & ~before["departed"] & legs["inside"][origin]]
    first = np.concatenate([entries + 1, starts])
    gate = np.concatenate([legs["approach"][entries], np.full(len(starts), -1)])
    source = np.where(gate >= 0, gate, streams + legs["will_leave"][first])
    stay = legs["stay_legs"][first]
    ahead = ranges(first, stay)
    used = crosses[ahead]
    distance_m = inside_m[ahead] + legs["to_stop_line_m"][ahead] - np.repeat(inside_m[first], stay)

    crossed = inner[passed][crosses[passed]]
    unhindered = crossed[np.repeat(before["queued_for"], moves)[crosses[passed]] != crossed + 1]
    now = after["first_leg"] + after["progress"]
    joins = halted & (inner[now] >= 0) & (before["queued_for"] != inner[now] + 1)
    after["queued_for"][joins] = inner[now[joins]] + 1
    after["queued_since_s"][joins] = time_s
    queued = (inner[now] >= 0) & (after["queued_for"] == inner[now] + 1)
    queued &= after["place"] == Place.LANE
    back_m = np.maximum(legs["to_stop_line_m"][now] - after["position_m"], 0)
    return InnerTraffic(
        passed=tally(crossed, inner_streams),
        source=np.repeat(source, stay)[used],
        bound_for=inner[ahead[used]],
        distance_m=distance_m[used],
        met=np.concatenate([inner[now[joins]], unhindered]),
        met_at_m=np.concatenate([back_m[joins], np.zeros(len(unhindered))]),
        queued=inner[now[queued]],
        queued_at_m=back_m[queued],
        queued_s=time_s - after["queued_since_s"][queued],
    )
