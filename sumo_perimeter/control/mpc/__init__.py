"""The multi-scale MPC, deterministic and stochastic."""
