"""Where a run keeps its rivals, and what they are called in a sentence."""

RIVALS_FOLDER = "rivals"
RIVALS = {
    "native": "the signals' own plans",
    "retimed": "the retimed fixed plan",
    "webster": "the plan by Webster's method",
    "coordinated": "the coordinated plan by Webster's method",
    "actuated": "SUMO's actuation",
    "ideal": "ideal metering",
    "unbounded": "the same controller with no set point",
    "blind": "the same controller with no connected vehicle",
}
