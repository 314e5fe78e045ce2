"""Hunts over a grid of settings, stored as counts that resume and merge."""

from qpebble.experiments.sweeps.frame import read_sweep
from qpebble.experiments.sweeps.sweeping import sweep

__all__ = ["read_sweep", "sweep"]
