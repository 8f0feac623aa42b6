"""An assessment's answer, in plain words."""

from sumo_perimeter.model.day import SAME
from sumo_perimeter.workflows.assess.record import NATIVE, Assessment, Change


def verdict(found: Assessment) -> str:
    parts = _on_gating, _on_what_to_do, _on_growth, _on_days, _on_breakdown
    return " ".join(filter(None, (part(found) for part in parts)))


def _on_gating(found: Assessment) -> str:
    gating = {option.name for option in found.options if option.is_gating}
    if (best := next((each for each in found.screened if each.option in gating), None)) is None:
        return "Gating does not help here: no region's inflow passes a signal that can be driven."
    if found.gating and found.gating_helps:
        took = _less_or_more(found.gating)
        return f"Gating helps here: {best.option} took {took} than the city's own plan."
    if found.gating:
        return "Gating is not shown to help here: its first gain did not hold on other seeds."
    region = next(option.region for option in found.options if option.name == best.option)
    share = next(each.delay_share for each in found.regions if each.name == region)
    reason = f"the region holds only {share:.0%} of the delay"
    if share >= 0.5:
        reason = "the queues at the gates cost what the region saves"
    if (found.breakdown_scale or float("inf")) > found.scale:
        reason = "the network does not break down at this demand"
    return f"Gating does not help here, as {reason}: at best it took {_less_or_more(best)}."


def _on_what_to_do(found: Assessment) -> str:
    at_scale = [each for each in found.confirmed if each.scale == found.scale]
    if found.recommended == NATIVE:
        failed = "no option confirmed its gain on fresh seeds" if at_scale else "nothing beat it"
        return f"Keep the city's own plan: {failed}."
    change = next(each for each in at_scale if each.option == found.recommended)
    spread = "" if change.half_width is None else f" (95% interval ±{change.half_width:.0f})"
    if (change.half_width or 0) > abs(change.percent):
        spread += ", so more seeds are needed to be sure"
    first = found.screened[0].option
    needs = next(each.needs for each in found.options if each.name == change.option)
    overtaken = f"At first {first} led, but did not confirm its gain. " * (first != change.option)
    return (
        f"{overtaken}The best option is {change.option}, which needs {needs} in the street. "
        f"On {change.seeds} seeds that did not choose it, it took {_less_or_more(change)}{spread}."
    )


def _on_growth(found: Assessment) -> str:
    """Actuation, above all, can win at one demand and gridlock at the next."""
    heavier = (each for each in found.confirmed if each.scale > found.scale)
    return " ".join(f"At {k.scale:g} times the demand it took {_less_or_more(k)}." for k in heavier)


def _on_days(found: Assessment) -> str:
    if found.day != SAME:
        return f"These figures are for days of the kind '{found.day}'."
    return "These figures are for the usual day alone; --day mixed tries others."


def _on_breakdown(found: Assessment) -> str:
    if found.breakdown_scale is None:
        heaviest = max(run.scale for run in found.runs)
        return f"Under its own plan, it holds up to {heaviest:g} times the demand."
    if found.breakdown_scale == found.scale:
        return "Under its own plan, the network has broken down at this demand."
    return f"Under its own plan, it has broken down by {found.breakdown_scale:g} times the demand."


def _less_or_more(change: Change) -> str:
    if abs(change.percent) < 0.5:
        return "about the same total time"
    return f"{abs(change.percent):.0f}% {'less' if change.percent < 0 else 'more'} total time"
