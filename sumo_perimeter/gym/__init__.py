"""A Gymnasium environment: `gymnasium.make("sumo_perimeter.gym:Perimeter-v0", scenario=...)`."""

try:
    import gymnasium
except ImportError as error:
    raise ImportError("It needs Gymnasium: pip install 'sumo-perimeter[gym]'") from error

from sumo_perimeter.gym.environment import PerimeterEnv

__all__ = ["PerimeterEnv"]

gymnasium.register("Perimeter-v0", "sumo_perimeter.gym:PerimeterEnv")
