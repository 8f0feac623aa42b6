"""Gymnasium environments: `gymnasium.make("sumo_perimeter.gym:Perimeter-v0", scenario=...)`."""

try:
    import gymnasium
except ImportError as error:
    raise ImportError("It needs Gymnasium: pip install 'sumo-perimeter[gym]'") from error

from sumo_perimeter.gym.environment import PerimeterEnv
from sumo_perimeter.gym.signals import SignalsEnv

__all__ = ["PerimeterEnv", "SignalsEnv"]

gymnasium.register("Perimeter-v0", "sumo_perimeter.gym:PerimeterEnv")
gymnasium.register("Signals-v0", "sumo_perimeter.gym:SignalsEnv")
