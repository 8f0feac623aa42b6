"""Turns `linkMinDur` and `linkMaxDur`, which may span several phases, into limits on each phase.

Any durations within those limits then keep the links' own, whoever chooses them.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from sumo_perimeter.signals.programs import LinkLimit, Program

Green = tuple[list[int], LinkLimit]  # the phases through which a link stays green


def fitted_to_links(program: Program, order: Sequence[int]) -> Program:
    """With durations that keep the links' limits. As in SUMO, a minimum wins over a maximum."""
    phases, greens = program.phases, list(_greens(program, order))
    seconds = [phase.duration_s for phase in phases]
    for run, limit in greens:
        while (lacking_s := limit.min_s - sum(seconds[k] for k in run)) > 1e-6:
            free = [k for k in run if phases[k].stretches and seconds[k] < phases[k].max_s]
            if free:
                k = min(free, key=seconds.__getitem__)
                seconds[k] += min(lacking_s, 1, phases[k].max_s - seconds[k])
            else:
                seconds[run[-1]] += lacking_s

    def spare_s(index: int) -> float:
        own_s = seconds[index] - (phases[index].min_s or seconds[index])
        shared_s = (sum(seconds[k] for k in run) - it.min_s for run, it in greens if index in run)
        return min([own_s, *shared_s])

    for run, limit in greens:
        while (excess_s := sum(seconds[k] for k in run) - limit.max_s) > 1e-6:
            if spare_s(k := max(run, key=spare_s)) < 1e-6:
                break
            seconds[k] -= min(excess_s, 1, spare_s(k))
    fitted = (
        replace(phase, duration_s=round(s, 3), max_s=max(phase.max_s, round(s, 3)))
        for phase, s in zip(phases, seconds, strict=True)
    )
    return replace(program, phases=tuple(fitted))


def shared_out(program: Program, order: Sequence[int], minima_s: Mapping[int, float]) -> Program:
    """With the links' limits in its phases' own. `minima_s` is by adjustable phase.

    A limit that the durations themselves break is only broken no further.
    """
    phases = list(program.phases)
    least_s = [minima_s.get(k, phase.duration_s) for k, phase in enumerate(phases)]
    for run, limit in _greens(program, order):
        for k in raise_minima(least_s, program, run, limit.min_s):
            phases[k] = replace(phases[k], min_s=least_s[k])
        room_s = max(limit.max_s - sum(phases[k].duration_s for k in run), 0)
        growing = [k for k in run if k in minima_s or phases[k].stretches]
        growing.sort(key=lambda k: phases[k].max_s - phases[k].duration_s)
        for place, k in enumerate(growing if room_s < math.inf else ()):
            share_s = room_s // (len(growing) - place) if k in minima_s else 0
            longest_s = min(phases[k].max_s, phases[k].duration_s + share_s)
            room_s -= longest_s - phases[k].duration_s
            phases[k] = replace(phases[k], max_s=longest_s)
    return replace(program, phases=tuple(phases))


def raise_minima(
    least_s: list[float], program: Program, run: Sequence[int], wanted_s: float
) -> set[int]:
    """Until the run keeps `wanted_s`, or all of its time. Returns the phases that were raised."""
    raised = set()
    while (lacking_s := wanted_s - sum(least_s[k] for k in run)) > 1e-6:
        spare_s, k = max((program.phases[k].duration_s - least_s[k], k) for k in run)
        if spare_s < 1e-6:
            break
        least_s[k] = round(least_s[k] + min(lacking_s, 1, spare_s), 3)
        raised.add(k)
    return raised


def _greens(program: Program, order: Sequence[int]) -> Iterator[Green]:
    for limit in program.link_limits:
        yield from ((run, limit) for run in program.greens_of(limit.link, order))
