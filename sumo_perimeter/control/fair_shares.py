"""Spreads the inflow over the gates.

The MFD holds only for an evenly loaded region, and linear costs alone would open a few gates wide.
"""

import numpy as np

from sumo_perimeter.arrays import Array
from sumo_perimeter.control.gate_demand import Demand
from sumo_perimeter.control.lp import Linear, Program
from sumo_perimeter.control.model import Model
from sumo_perimeter.control.mpc_settings import MpcSettings

_LEVELS = np.geomspace(0.01, 10, 200)[:, None]


def fair_shares(model: Model, settings: MpcSettings, demand: Demand, reach: Array) -> Array:
    """Each stream's share of the inflow: by arrivals and queue, and less if its routes are slow.

    `reach` is the least and the most that each can discharge, (stream, 2). Shape: (stream,).
    """
    backlog = demand.queue.mean(0) * model.layout.interval_s / settings.backlog_s
    claim = (demand.arrivals[:, 0].mean(0) + backlog) * model.inflow_share
    claim *= demand.relative_stay**-settings.stay_exponent
    # What a stream cannot use of its share, or must take beyond it, moves the others' shares.
    capacity = model.curve.capacity_vph * model.layout.interval_h
    least, most = reach.T * model.inflow_share
    inflows = np.clip(_LEVELS * capacity * claim / max(claim.sum(), 1e-9), least, most)
    inflow = inflows[np.abs(inflows.sum(axis=1) + demand.ungated - capacity).argmin()]
    return inflow / max(inflow.sum(), 1e-9)


def spread_inflow(lp: Program, admitted: Linear, total: Linear, shares: Array, cost: float) -> None:
    """Charge each stream for the vehicles that it admits beyond its share. Shapes: (stream,)."""
    feeding = np.flatnonzero(shares > 1e-6)
    surge = lp.variables(feeding.shape)
    lp.at_most(admitted[feeding] - total * shares[feeding], surge)
    lp.minimise(surge * cost)
