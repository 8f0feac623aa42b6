"""What one run gained against its rivals, for the console and the report."""

from dataclasses import replace
from types import SimpleNamespace

from sumo_perimeter.experiments.comparison import Difference
from sumo_perimeter.experiments.verdict import ONE_DAY, Judgement, hours, jam_sentences, judge
from sumo_perimeter.results.summary import Rival, Summary


def run_verdict(summary: Summary) -> Judgement:
    """Against the first rival, with the others among its caveats. With none it has no headline."""
    said = {
        name: judge(summary.controller, name, [summary], [rival_run(summary, rival)])
        for name, rival in summary.rivals.items()
    }
    alone = Judgement(Difference(), tuple(jam_sentences(summary.controller, [summary])), "", ())
    first = next(iter(said.values()), alone)
    rest = [text for each in said.values() for text in (each.headline, *each.caveats)][1:]
    caveats = [text for text in dict.fromkeys(rest) if text != ONE_DAY]
    caveats += _owed(summary, said) + _advice(summary, said)
    return replace(first, harms=(*summary.pilot_harms, *first.harms), caveats=tuple(caveats))


def rival_run(own: Summary, rival: Rival) -> SimpleNamespace:
    """With the trips that it finished, of the same traffic."""
    due = own.trips_finished + own.trips_unfinished + own.trips_discarded
    finished = max(due - rival.trips_unfinished - rival.trips_discarded, 0)
    return SimpleNamespace(**dict(rival) | {"trips_finished": finished})


def _owed(summary: Summary, said: dict[str, Judgement]) -> list[str]:
    """Only from whole runs, so that the hours cover one span."""
    saved_h = {
        name: rival.total_time_h - summary.total_time_h
        for name, rival in summary.rivals.items()
        if rival.complete and summary.complete
    }
    if "blind" not in saved_h:
        return []
    if not said["blind"].difference.saves:
        return ["So no gain is shown to come from the connected vehicles."]
    owed = f"{hours(saved_h['blind'])} are owed to the connected vehicles."
    if saved_h.get("native", 0) >= saved_h["blind"]:
        return [f"So of the {hours(saved_h['native'])} saved, {owed}"]
    return [f"So {owed}"]


def _advice(summary: Summary, said: dict[str, Judgement]) -> list[str]:
    runs: list[Summary | Rival] = [summary, *summary.rivals.values()]
    can_go_blind = summary.plant == "sumo" and summary.penetration and summary.signals_driven
    saves = any(each.difference.saves for each in said.values())
    advice = {
        f"{summary.controller} left the signals unchanged.": summary.trial_level == "native",
        "For whole totals, add --set gridlock.stop=false.": (
            summary.status == "gridlock" and not summary.complete
        ),
        "To count that time too, add --until-clear.": (
            any(run.ends_in_jam and run.complete for run in runs)
            and not summary.settings.get("until_clear")
        ),
        f"{ONE_DAY} To be sure, compare several in a study.": said,
        "To see what is owed to the connected vehicles, add --compare native,blind.": (
            can_go_blind and saves and "blind" not in said
        ),
    }
    return [text for text, applies in advice.items() if applies]
