"""Logs with a known truth, made from a model."""

from ekg.simulation.breakdowns import Breakdown
from ekg.simulation.logs import Simulation, simulate
from ekg.simulation.stoppages import Stoppage

__all__ = ["Breakdown", "Simulation", "Stoppage", "simulate"]
