"""What the page of a calibration from field data says."""

from pathlib import Path

import numpy as np

from sumo_perimeter.calibration.counts.fit import GOOD_GEH
from sumo_perimeter.calibration.probes.loops import EFFECTIVE_LENGTH_M
from sumo_perimeter.report.content import Report, Section, Table, counted, ratio
from sumo_perimeter.report.drawing.chart import Chart, Series, plot, series
from sumo_perimeter.report.drawing.style import COLOURS, GREY, INK
from sumo_perimeter.workflows.field.comparison import LEAST_PROBES, SHORTEST_STREET_M
from sumo_perimeter.workflows.field.record import (
    SCENARIO_FILE,
    FieldCalibration,
    Mfd,
    MfdPair,
    read_field_calibration,
)
from sumo_perimeter.workflows.records import FIELD_FILE

BLUE = COLOURS["mpc"]
CLOSE = 0.15  # the usual tolerance on a model's travel times
MOST_ROWS = 25
_DENSITY = "Density (veh/lane-km)"


def field_report(folder: Path) -> Report:
    found = read_field_calibration(folder)
    return Report(
        kind="field",
        title=f"{found.scenario} from field data · {counted(found.matching.days, 'day')}",
        verdict=f"{_share_sentence(found)} {_speed_sentence(found)}",
        flags=found.warnings,
        about=found.model_dump(include={"scenario", "matching", "scaling"}),
        tables=[_matching_table(found)],
        results=[_mfd(found), _streets(found), *([_counts(found)] if found.counts else [])],
        notes=[*found.notes, f"To use it: sumo-perimeter run {SCENARIO_FILE}"],
    )


def summary_lines(found: FieldCalibration) -> list[str]:
    """For the console."""
    matching = found.matching
    lost = {"point": matching.points_left_out, "trip": matching.trips_left_out}
    return [
        f"Matched {counted(matching.trips, 'trip')} from {counted(matching.points, 'point')} on "
        f"{counted(matching.days, 'day')}.",
        *(
            f"Left out {counted(number, noun)}: {reason}."
            for noun, reasons in lost.items()
            for reason, number in reasons.items()
        ),
        *found.notes,
        _share_sentence(found),
        *([_counts_sentence(found)] if found.counts else []),
        _speed_sentence(found),
        *(f"Warning: {warning}" for warning in found.warnings),
    ]


def _share_sentence(found: FieldCalibration) -> str:
    scaling = found.scaling
    source = {"counts": "by the counts", "stated": "as stated", "queues": "by the gaps in queues"}
    text = f"The probes are {scaling.share:.1%} of the traffic, {source[scaling.source]}"
    if scaling.queue_share is not None and scaling.queue_interval:
        low, high = scaling.queue_interval
        other = f"the queues give {scaling.queue_share:.1%}, " * (scaling.source != "queues")
        text += f" ({other}likely {low:.1%} to {high:.1%})"
    return f"{text}, so a day has {counted(scaling.vehicles, 'vehicle')}."


def _speed_sentence(found: FieldCalibration) -> str:
    field_kmh, simulated_kmh = map(_speed_kmh, (found.network.field, found.network.simulated))
    text = f"The mean speed is {field_kmh:.1f} km/h in the field and {simulated_kmh:.1f} in SUMO"
    if abs(ratio(simulated_kmh, field_kmh) - 1) <= CLOSE:
        return f"{text}, which is within {CLOSE:.0%}."
    return (
        f"{text}, so the simulation is not yet your city. "
        "Check the share, and the signal plans and lanes of the streets that differ most."
    )


def _speed_kmh(mfd: Mfd) -> float:
    return ratio(sum(mfd.flow_vph), sum(mfd.density_vpkm))


def _matching_table(found: FieldCalibration) -> Table:
    matching = found.matching
    points, trips = matching.points_left_out, matching.trips_left_out
    rows = [("Matched", matching.points - sum(points.values()), matching.trips)]
    rows += ((f"Left out: {k}", points.get(k, 0), trips.get(k, 0)) for k in points | trips)
    return Table(["", "Points", "Trips"], [[name, f"{a:,}", f"{b:,}"] for name, a, b in rows])


def _mfd(found: FieldCalibration) -> Section:
    hours, pair = np.array(found.times_s) / 3600, found.network
    ticks = hours[:: len(hours) // 7 + 1] - (hours[1] - hours[0]) / 2
    over_time = plot(
        "field-density",
        "Density through the day",
        ("Time of day", _DENSITY),
        [
            series("Field", INK, "line", hours, pair.field.density_vpkm),
            series("SUMO", BLUE, "line", hours, pair.simulated.density_vpkm),
        ],
        "If SUMO jams and the field does not, the demand is too high or a junction too weak.",
        {h: "{}:{:02}".format(*divmod(round(h * 60), 60)) for h in (*ticks, hours[-1] + 1 / 24)},
    )
    caption = (
        "Five minutes to a point, over all roads. The field's points are the mean of its days, "
        "scaled as the demand is, so an error in the share moves both."
    )
    charts = [_mfd_chart("field-mfd", "By the probes", pair, caption), over_time]
    if found.loops:
        caption = (
            f"Density is occupancy over {EFFECTIVE_LENGTH_M:g} m, which is too high for a loop "
            "near a stop line. SUMO's points are means over the streets nearest to the loops."
        )
        charts.append(_mfd_chart("loop-mfd", "By the loops", found.loops, caption))
    return Section("mfd", "The field's MFD beside the simulated one", charts=charts)


def _mfd_chart(name: str, title: str, pair: MfdPair, caption: str) -> Chart:
    drawn = [
        series("Field", INK, "rings", pair.field.density_vpkm, pair.field.flow_vph),
        series("SUMO", BLUE, "dots", pair.simulated.density_vpkm, pair.simulated.flow_vph),
    ]
    return plot(name, title, (_DENSITY, "Flow (veh/h per lane)"), drawn, caption)


def _against(field: np.ndarray, simulated: np.ndarray) -> list[Series]:
    ends = [0, max(field.max(), simulated.max())]
    return [series("Equal", GREY, "dashed", ends, ends), series("", BLUE, "dots", field, simulated)]


def _streets(found: FieldCalibration) -> Section:
    title, streets = "Speeds and travel times by street", found.streets
    which = f"{SHORTEST_STREET_M:.0f} m or more that {LEAST_PROBES} or more probes drove"
    if not streets:
        return Section("streets", title, missing=f"There is no street of {which}. Add days.")
    length_m, probes = np.array([(k.length_m, k.probes) for k in streets]).T
    speeds_mps = np.array([(k.field_speed_mps, k.simulated_speed_mps) for k in streets]).T
    speeds_kmh, times_s = 3.6 * speeds_mps, length_m / speeds_mps
    close = np.abs(times_s[1] / times_s[0] - 1) <= CLOSE
    rows = [
        [streets[k].edge, f"{probes[k]:,.0f}", *(f"{v:,.1f}" for v in speeds_kmh[:, k])]
        + [f"{time_s:,.0f}" for time_s in times_s[:, k]]
        for k in np.argsort(-probes * np.abs(times_s[1] - times_s[0]))[:MOST_ROWS]
    ]
    head = ["Street", "Probes", "Field, km/h", "SUMO, km/h", "Field, s", "SUMO, s"]
    note = f"The streets whose difference adds up to the most time. All are in {FIELD_FILE}."
    charts = [
        plot(f"street-{name}", chart, (f"Field ({unit})", f"SUMO ({unit})"), drawn, caption)
        for name, chart, unit, drawn, caption in (
            ("speeds", "Speed", "km/h", _against(*speeds_kmh), "Waits included."),
            ("times", "Travel time", "s", _against(*times_s), "With the junction before it."),
        )
    ]
    text = (
        f"SUMO's travel time is within {CLOSE:.0%} of the field's on {close.mean():.0%} of the "
        f"{counted(len(streets), 'street')} of {which}."
    )
    return Section("streets", title, text, charts, [Table(head, rows, note)])


def _counts_sentence(found: FieldCalibration) -> str:
    good = np.mean([place.geh < GOOD_GEH for place in found.counts])
    return f"GEH is under {GOOD_GEH:g} at {good:.0%} of {counted(len(found.counts), 'place')}."


def _counts(found: FieldCalibration) -> Section:
    rows = [
        [k.edge, f"{k.counted_vph:,.0f}", f"{k.simulated_vph:,.0f}", f"{k.geh:.1f}"]
        for k in sorted(found.counts, key=lambda place: -place.geh)[:MOST_ROWS]
    ]
    note = "The worst first. The demand was fitted to these, so they say nothing of other streets."
    table = Table(["Street", "Counted, veh/h", "SUMO, veh/h", "GEH"], rows, note)
    return Section("counts", "The counts", _counts_sentence(found), tables=[table])
