"""The nearest match to a mistyped name."""

import difflib
from collections.abc import Iterable


def nearest_hint(word: str, known: Iterable[str]) -> str:
    """A sentence to append to a message, with its leading space; empty if nothing is near."""
    by_lower_case = {name.lower(): name for name in sorted(known)}
    matches = difflib.get_close_matches(word.lower()[:200], by_lower_case, n=1)
    return f" Did you mean '{by_lower_case[matches[0]]}'?" if matches else ""
