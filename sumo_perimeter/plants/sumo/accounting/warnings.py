"""SUMO's warnings, grouped by kind."""

import re
from collections import Counter
from pathlib import Path

MOST_KINDS = 5
_PARTICULARS = re.compile(r"'[^']*'|\([^()]*\)|-?\d+(?:[.:]\d+)*")


def grouped_warnings(log_file: Path) -> list[str]:
    """A line for each of the commonest kinds, with its count and its first example."""
    counts: Counter[str] = Counter()
    examples: dict[str, str] = {}
    with log_file.open(errors="replace") as lines:
        for line in lines:
            if line.startswith("Warning:"):
                text = line.removeprefix("Warning:").strip()
                counts[kind := _PARTICULARS.sub("", text)] += 1
                examples.setdefault(kind, text[:200])
    said = [
        f"SUMO warned {'once' if count == 1 else f'{count:,} times, first'}: {examples[kind]}"
        for kind, count in counts.most_common(MOST_KINDS)
    ]
    if len(counts) > MOST_KINDS:
        said.append(f"{log_file.name} holds {len(counts) - MOST_KINDS} more kinds of warning.")
    return said
