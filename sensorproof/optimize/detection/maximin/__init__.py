"""Choose a fixed number of sites so that the weakest row of scores is as strong as possible."""

from sensorproof.optimize.detection.maximin.problem import Maximin
from sensorproof.optimize.detection.maximin.solve import solve_maximin

__all__ = ["Maximin", "solve_maximin"]
