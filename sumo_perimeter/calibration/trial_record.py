"""A closed-loop trial of a controller against the native signals, as it is stored."""

from pydantic import NonNegativeFloat, NonNegativeInt

from sumo_perimeter.options import Options


class Outcome(Options):
    total_time_h: NonNegativeFloat
    complete: bool  # if not, it was given up, and its total is a lower bound
    trips_unfinished: NonNegativeInt
    teleports: NonNegativeInt


class Trial(Options):
    pass
