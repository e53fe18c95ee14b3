"""Targets are ranged from the anchors that work, and located from those ranges."""

from sensorproof.sim.trilateration.simulator import TrilaterationSimulator

__all__ = ["TrilaterationSimulator"]
