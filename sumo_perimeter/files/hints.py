"""Parts of messages: the name that was meant, and a command to paste."""

import difflib
import os
import re
import shlex
from collections.abc import Iterable


def nearest_hint(word: str, known: Iterable[str]) -> str:
    """A sentence to append to a message, with its leading space; empty if nothing is near."""
    by_lower_case = {name.lower(): name for name in sorted(known)}
    matches = difflib.get_close_matches(word.lower()[:200], by_lower_case, n=1)
    return f" Did you mean '{by_lower_case[matches[0]]}'?" if matches else ""


def for_the_shell(path: object) -> str:
    """A path as one word of a command that a user can paste."""
    text = str(path)
    text = f"./{text}" if text.startswith("-") else text
    if os.name == "nt":  # whose shells know only double quotes
        return text if re.fullmatch(r"[\w.:/\\-]+", text) else f'"{text}"'
    return shlex.quote(text)
