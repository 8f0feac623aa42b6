"""Scales the probes' trips to all traffic, by counts."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import sparse

from sumo_perimeter.basics.arrays import Array, tally
from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.calibration.counts.balance import balanced
from sumo_perimeter.calibration.counts.files import Count
from sumo_perimeter.calibration.probes.clock import SLOT_S
from sumo_perimeter.calibration.probes.passages import Passages
from sumo_perimeter.calibration.probes.sample import Sample
from sumo_perimeter.network.regions.graph import RoadGraph

SHORT_M = 45.0  # three seconds' drive
END_PART = 0.2  # of an edge's trips
SLACK = 0.02  # a count's variance over its size: lets counts that disagree both be near


def within_the_sample(counts: Sequence[Count], sample: Sample, path: Path) -> list[Count]:
    """Those of times that the probes cover. One with no time is a total over those times."""
    begin_s, end_s = sample.begin_s, sample.end_s

    def is_covered(from_s: float, to_s: float) -> bool:
        missed = sample.days_at(np.arange(from_s + 30, min(to_s, end_s + 2 * SLOT_S), 60)) == 0
        return bool(missed.size and missed.mean() <= 0.2 and to_s <= end_s + SLOT_S)

    kept = [count for count in counts if count.period is None or is_covered(*count.period)]
    if not kept:
        raise InputError(
            f"{path}: no period of the counts lies within the probes' time, from {begin_s:g} to "
            f"{end_s:g} s after midnight{' UTC' * sample.days[0].is_utc}. Give the counts on "
            "that clock, or as totals with no time."
        )
    return [replace(count, period=count.period or (begin_s, end_s)) for count in kept]


def seen_in_full(counts: Sequence[Count], passages: Passages, graph: RoadGraph) -> list[Count]:
    """Not those of a short edge where trips begin or end, as a trace often has no point on it."""
    size, lasts = len(graph.length_m), np.append(passages.firsts[1:], len(passages.edge)) - 1
    ends = tally(passages.edge[np.append(passages.firsts, lasts)], size)
    missed = (graph.length_m < SHORT_M) & (ends >= END_PART * tally(passages.edge, size))
    return [count for count in counts if not missed[graph.index[count.edge]]] or list(counts)


def crossings(counts: Sequence[Count], passages: Passages, graph: RoadGraph) -> sparse.csr_array:
    """How often each count sees each trip. Shape: (count, trip)."""
    order = np.argsort(passages.edge, kind="stable")
    bounds = passages.edge[order].searchsorted(np.arange(len(graph.edge_ids) + 1))
    seen = []
    for count in counts:
        assert count.period is not None
        edge = graph.index[count.edge]
        own = order[bounds[edge] : bounds[edge + 1]]
        times_s = passages.enter_s[own]
        seen.append(passages.trip[own[(count.period[0] <= times_s) & (times_s < count.period[1])]])
    rows, trips = np.repeat(np.arange(len(counts)), list(map(len, seen))), np.concatenate(seen)
    shape = len(counts), len(passages.firsts)
    return sparse.csr_array((np.ones(len(rows)), (rows, trips)), shape)


def share_by_counts(seen: sparse.csr_array, daily: Array, counted: Array, path: Path) -> float:
    """Shapes: (count, trip), (trip,) and (count,)."""
    probes = float((seen @ daily).sum())
    if not probes:
        raise InputError(
            f"{path}: no probe passes a counted edge in its period, so the counts give no share. "
            "Count busier streets, or state --share in place of --counts."
        )
    if probes > 1.5 * counted.sum():
        raise InputError(
            f"{path}: counts {counted.sum():,.0f} vehicles where {probes:,.0f} probes alone "
            "passed. Give the vehicles of each whole period, on all lanes."
        )
    return min(probes / counted.sum(), 1)


def raked(weights: Array, seen: sparse.csr_array, counted: Array) -> Array:
    """The weights nearest to these, in relative entropy, that meet the counts.

    Each count gets a factor on the trips that pass it, so routes and times keep their pattern.
    Shapes: (trip,), (count, trip) and (count,).
    """
    passed = seen @ weights > 0
    return balanced(seen[passed], counted[passed], SLACK * (counted[passed] + 1), weights)
