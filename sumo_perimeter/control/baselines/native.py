"""The network's own signal programs."""

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.control.base import Controller
from sumo_perimeter.model.belief import Belief


class Native(Controller):
    """A gate that is told its native greens is left to its own program, actuated or not."""

    def decide(self, belief: Belief) -> Array:
        return self.model.layout.native_green


class Actuated(Native):
    """The run gives every fixed-time signal SUMO's own actuation, and this leaves them to it."""
