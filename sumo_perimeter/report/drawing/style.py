"""The look of every figure. The colours are Okabe and Ito's, and Paul Tol's."""

from collections.abc import Iterable
from itertools import cycle
from typing import Any

COLOURS = {
    "native": "#000000",
    "actuated": "#999933",
    "bang-bang": "#E69F00",
    "pid": "#009E73",
    "max-pressure": "#882255",
    "bang-bang-paper": "#997700",
    "pid-paper": "#225555",
    "mpc-paper": "#56B4E9",
    "smpc-paper": "#CC79A7",
    "mpc": "#0072B2",
    "smpc": "#D55E00",
}
SPARE = ("#AA4499", "#44AA99", "#332288", "#DDCC77", "#117733", "#CC6677")

INK = "#222222"  # the truth
GREY = "#777777"  # what a result is held against
PALE = "#BBBBBB"
GOOD, DOUBTFUL, BAD = "#0072B2", "#E69F00", "#B2182B"

MATPLOTLIB: Any = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.alpha": 0.3,
    "legend.frameon": False,
    "pdf.fonttype": 42,  # publishers refuse Type 3
    "svg.hashsalt": "sumo-perimeter",
    "text.parse_math": False,  # an id may hold dollar signs
    "text.usetex": False,
}


def colours_of(controllers: Iterable[str]) -> dict[str, str]:
    """A built-in controller always has its own colour. Others take the spare ones in turn."""
    spare = cycle(SPARE)
    return {name: COLOURS.get(name) or next(spare) for name in dict.fromkeys(controllers)}
