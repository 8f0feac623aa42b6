"""Ids in the cells of a table that a spreadsheet can open safely."""

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


def as_text(name: str) -> str:
    """Put an apostrophe before an id that a spreadsheet would take for a formula."""
    return f"'{name}" if name.startswith(_FORMULA_STARTS) else name


def from_text(cell: str) -> str:
    return cell.removeprefix("'")
