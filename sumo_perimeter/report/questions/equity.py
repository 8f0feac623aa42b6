"""Who pays: delay by kind of trip and by gate, its tail, and CO2."""

import math
from collections.abc import Sequence
from dataclasses import fields

import numpy as np

from sumo_perimeter.report.content import Group, Numbers, Section, mean, mean_by, number_table
from sumo_perimeter.report.drawing.chart import Chart, by_row, plot, series
from sumo_perimeter.report.questions.gates import gate_bars
from sumo_perimeter.report.recording import TRIP_KINDS, Trips

TITLE = "Who pays?"

_ROWS = {
    "runs": ("Runs counted", "{}"),
    "mean_delay_s": ("Mean delay of a trip", "{:,.0f} s"),
    "p95_delay_s": ("95th percentile", "{:,.0f} s"),
    "longest_delay_s": ("Longest", "{:,.0f} s"),
    "worst_gate_delay_s": ("Mean delay of the trips by the worst gate", "{:,.0f} s"),
    "co2_per_trip_kg": ("CO₂ per trip", "{:.3f} kg"),
    "co2_sampled_trips": ("Trips sampled for CO₂", "{:,}"),
}


def answer(groups: Sequence[Group], missing: str = "") -> Section:
    if not groups or not groups[0].runs[0].in_sumo:
        missing = missing or "The macroscopic plant has no trips. Run with `--plant sumo`."
        return Section("equity", TITLE, missing=missing)
    trips = {group.label: _pooled(group) for group in groups}
    groups = [group for group in groups if len(trips[group.label].delay_s)]
    if not groups:
        return Section("equity", TITLE, missing="SUMO recorded no trip. Repeat the run.")
    numbers = {group.label: _numbers(group, trips[group.label]) for group in groups}
    charts = [
        _kind_chart(
            ("delay-by-kind", "Delay by kind of trip", "Mean delay (s/trip)"),
            groups,
            {label: each["delay_by_kind_s"] for label, each in numbers.items()},
            "Inbound trips end in the region, outbound ones start in it, and internal ones do "
            "both. Through trips cross it, and passing ones stay outside.",
        ),
        _tail_chart(groups, trips),
        gate_bars(
            "delay-by-gate",
            "Delay by gate",
            "Mean delay (s/trip)",
            groups,
            lambda group: np.array(list(numbers[group.label]["delay_by_gate_s"].values())),
            "The whole trip's delay, under the gate that lets it in, or else the first it meets.",
        ),
    ]
    if not groups[0].runs[0].network.gate_ids:
        charts.pop()
    if any(each["co2_sampled_trips"] for each in numbers.values()):
        co2 = {label: each["co2_by_kind_kg"] for label, each in numbers.items()}
        names = ("co2", "CO₂ by kind of trip", "Mean CO₂ (kg/trip)")
        caption = "From a sample of the vehicles. One that waits to enter the map emits nothing."
        charts.append(_kind_chart(names, groups, co2, caption))
    else:
        missing += " No vehicle was sampled for CO₂. Run with `--set output.co2_share=0.1`."
    text = _text(groups[-1].label, numbers[groups[-1].label])
    tables = [number_table(numbers, _ROWS)]
    return Section("equity", TITLE, text, charts, tables, numbers, missing.strip())


def _pooled(group: Group) -> Trips:
    parts = [vars(run.trips) for run in group.runs]
    return Trips(*(np.concatenate([each[f.name] for each in parts]) for f in fields(Trips)))


def _numbers(group: Group, trips: Trips) -> Numbers:
    gates = group.runs[0].network.gate_ids
    by_gate = mean_by(trips.gate, trips.delay_s, len(gates))
    delay_s, co2_kg = (
        dict(zip(TRIP_KINDS, mean_by(trips.kind, each, len(TRIP_KINDS)).tolist(), strict=True))
        for each in (trips.delay_s, trips.co2_kg)
    )
    return {
        "runs": len(group.runs),
        "mean_delay_s": mean(trips.delay_s),
        "p95_delay_s": float(np.percentile(trips.delay_s, 95)),
        "longest_delay_s": float(trips.delay_s.max()),
        "worst_gate_delay_s": float(np.fmax.reduce(by_gate, initial=math.nan)),
        "co2_per_trip_kg": mean(trips.co2_kg),
        "co2_sampled_trips": int(np.isfinite(trips.co2_kg).sum()),
        "delay_by_kind_s": delay_s,
        "delay_by_gate_s": dict(zip(gates, by_gate.tolist(), strict=True)),
        "co2_by_kind_kg": co2_kg,
    }


def _text(label: str, numbers: Numbers) -> str:
    text = (
        f"Under {label}, a trip loses {numbers['mean_delay_s']:,.0f} s on average against free "
        f"flow, and one in twenty loses more than {numbers['p95_delay_s']:,.0f} s."
    )
    kinds = sorted((s, kind) for kind, s in numbers["delay_by_kind_s"].items() if s == s)
    if len(kinds) > 1:
        (least_s, least), (most_s, most) = kinds[0], kinds[-1]
        text += (
            f" {most.capitalize()} trips lose most ({most_s:,.0f} s), and {least} trips least "
            f"({least_s:,.0f} s)."
        )
    return text


def _kind_chart(
    names: tuple[str, str, str],
    groups: Sequence[Group],
    values: dict[str, dict[str, float]],
    caption: str,
) -> Chart:
    kinds = [k for k in TRIP_KINDS if any(math.isfinite(each[k]) for each in values.values())]
    rows = range(len(kinds))
    drawn = [
        series(group.label, group.colour, "bars", [values[group.label][k] for k in kinds], rows)
        for group in groups
    ]
    return by_row(*names, [kind.capitalize() for kind in kinds], drawn, caption)


def _tail_chart(groups: Sequence[Group], trips: dict[str, Trips]) -> Chart:
    nines = np.linspace(0, 3, 121)  # 1 is the 90th percentile, and 2 the 99th
    drawn = [
        series(
            g.label, g.colour, "line", nines, np.quantile(trips[g.label].delay_s, 1 - 0.1**nines)
        )
        for g in groups
    ]
    return plot(
        "delay-tail",
        "The tail of the delay",
        ("Percentile of trips", "Delay (s)"),
        drawn,
        "Delay is the time lost against free flow, with the wait to enter the map. An unfinished "
        "trip counts up to the end of the run.",
        {-math.log10(1 - p / 100): f"{p:g}" for p in (0, 50, 75, 90, 95, 99, 99.9)},
    )
