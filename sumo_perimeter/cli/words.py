"""The words of a command that are no options."""

from sumo_perimeter.basics.errors import InputError


def split_words(words: list[str]) -> tuple[str, list[str]]:
    """The scenario, and SUMO's options, which begin at the first word with a dash."""
    first = next((index for index, word in enumerate(words) if word.startswith("-")), len(words))
    if first > 1:
        raise InputError(
            f"'{words[1]}' is one word too many. Name one scenario, in quotes if its path has "
            "spaces, and put SUMO's own options after --."
        )
    return words[0] if first else "grid", words[first:]
