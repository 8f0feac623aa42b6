"""The timing sheet, and what its reader must know before installing it."""

import csv
import io

from sumo_perimeter.files.cells import as_text
from sumo_perimeter.network.perimeter import left_alone_sentences
from sumo_perimeter.workflows.retime.record import SHEET_FILE, Retiming, SignalChange

_COLUMNS = (
    "signal phase state old_s new_s old_cycle_s new_cycle_s old_offset_s new_offset_s note "
    "least_s program"
)


def sheet_text(retiming: Retiming) -> str:
    text = io.StringIO()
    rows = csv.DictWriter(text, _COLUMNS.split(), lineterminator="\n")
    rows.writeheader()
    for each in retiming.signals:
        for place, phase in enumerate(each.phases):
            seconds = {"least_s": each.least_s[place]}
            for age, timing in (("old", each.old), ("new", each.new)):
                seconds[f"{age}_s"] = timing.durations_s[place]
                seconds[f"{age}_cycle_s"] = timing.cycle_s
                seconds[f"{age}_offset_s"] = timing.offset_s
            rows.writerow(
                {"signal": as_text(each.id), "program": as_text(each.program), "phase": phase}
                | {"state": each.states[place], "note": _note(retiming, each, phase)}
                | {column: f"{s:g}" for column, s in seconds.items()}
            )
    for name, reason in retiming.left_alone.items():
        rows.writerow({"signal": as_text(name), "note": f"left alone: {reason}"})
    return text.getvalue()


def _note(retiming: Retiming, change: SignalChange, phase: int) -> str:
    notes = ["actuated until now"] * (change.was_actuated and retiming.has_new_plan)
    if length_m := change.assumed_m.get(phase):
        notes.append(f"its minimum rests on an assumed pedestrian crossing of {length_m:g} m")
    return "; ".join(notes)


def flags(retiming: Retiming) -> list[str]:
    sentences = left_alone_sentences(retiming.left_alone)
    if count := len({each.id for each in retiming.signals if each.assumed_m}):
        sentences.append(
            f"At {count} of the signals, people are assumed to cross where the map shows no "
            f"crossing. {SHEET_FILE} names the greens that keep their time to walk. Check the "
            "widths on site; --no-assume-crossings turns this off."
        )
    if retiming.has_new_plan and (count := len(retiming.without_crossings)):
        sentences.append(
            f"At {count} of the signals, no time to walk across was checked: the map shows no "
            "crossing there, and none is assumed. Check their shortened greens on site."
        )
    return sentences
