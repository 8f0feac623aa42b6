"""Trains a two-number metering policy on the macroscopic plant, and scores it in SUMO beside mpc.

python scripts/train_policy.py [SCENARIO]
"""

import sys

import gymnasium
import numpy as np

import sumo_perimeter as sp

ROUNDS, CANDIDATES, KEPT = 5, 10, 3


def hours(env: gymnasium.Env, weights: sp.Array, seed: int) -> float:
    """The rate falls in a straight line as the region fills."""
    (observation, info), ended = env.reset(seed=seed), False
    while not ended:
        rate = np.clip(weights[:1] - weights[1] * observation[0], 0, 1)
        observation, _, terminated, truncated, info = env.step(rate)
        ended = terminated or truncated
    return info["total_time_h"]


def train(env: gymnasium.Env) -> sp.Array:
    """By the cross-entropy method."""
    random, mean, spread = np.random.default_rng(0), np.array([1.5, 1.0]), np.ones(2) / 2
    for seed in range(100, 100 + ROUNDS):
        tried = random.normal(mean, spread, (CANDIDATES, 2))
        best = tried[np.argsort([hours(env, weights, seed) for weights in tried])[:KEPT]]
        mean, spread = best.mean(axis=0), best.std(axis=0) + 0.05
    return mean


def main(scenario: str = "grid") -> None:
    name = "sumo_perimeter.gym:Perimeter-v0"
    with gymnasium.make(name, scenario=scenario, plant="macro") as env:
        weights = train(env)
    print(f"rate = {weights[0]:.2f} - {weights[1]:.2f} n / n_cr")
    with gymnasium.make(name, scenario=scenario) as env:
        print(f"In SUMO, the policy takes {hours(env, weights, seed=1):,.1f} h.")
    print(f"mpc takes {sp.run(scenario, report=False).summary.total_time_h:,.1f} h.")


if __name__ == "__main__":
    main(*sys.argv[1:2])
