"""The part of a run's report on each of several regions."""

import numpy as np

from sumo_perimeter.report.content import Section, Table, rms, shown
from sumo_perimeter.report.drawing.chart import plot, series
from sumo_perimeter.report.drawing.style import COLOURS, GREY, INK, PALE
from sumo_perimeter.report.recording import Recording
from sumo_perimeter.report.timelines import TIME

_HEAD = [
    "Region",
    "Time inside (h)",
    "Largest accumulation",
    "Peak of the MFD at",
    "Error of the estimate (RMS)",
]
_LABELS = ("Accumulation (veh)", "Trips completed (veh/h)")


def regions_section(run: Recording) -> Section:
    charts, rows, minutes = [], [], run.minutes
    for place, fit in enumerate(run.calibration.regions):
        n, estimate, completion = (
            run.regions[c][:, place] for c in ("n_true", "n_est", "completion_vph")
        )
        peak_veh = fit.mfd.curve.critical_veh if fit.mfd.critical_veh else np.nan
        seen = fit.points
        over_time = [
            series("Estimated", COLOURS["mpc"], "line", minutes, estimate),
            series("True", INK, "line", minutes, n),
            series("Peak of the MFD", GREY, "dotted", minutes[[0, -1]], peak_veh),
        ]
        diagram = [
            series("Calibration runs", PALE, "dots", seen.accumulation_veh, seen.completion_vph),
            series("This run", COLOURS["mpc"], "dots", (n[1:] + n[:-1]) / 2, completion[1:]),
            series("Fit", INK, "line", *np.transpose([(0, 0), *fit.mfd.corners])),
        ]
        name, caption = f"region-{place + 1}", "This run has a point for each cycle."
        charts += [
            plot(name, f"Vehicles in region {fit.name}", (TIME, _LABELS[0]), over_time, ""),
            plot(f"{name}-mfd", f"The MFD of region {fit.name}", _LABELS, diagram, caption),
        ]
        figures = np.trapezoid(n, minutes) / 60, n.max(), peak_veh, rms(estimate - n)
        rows.append([fit.name, *(shown(float(each), "{:,.0f}") for each in figures)])
    text = "The other figures are of all the regions together."
    return Section("regions", "The regions", text, charts, [Table(_HEAD, rows)])
