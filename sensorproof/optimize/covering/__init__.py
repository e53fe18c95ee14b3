"""The sparse model, the local search and the driver that the three covering kinds share."""

from sensorproof.optimize.covering.answer import cheapest_cover, cover_within_limits
from sensorproof.optimize.covering.bound import lagrangian_bound
from sensorproof.optimize.covering.driver import solve_cover
from sensorproof.optimize.covering.greedy import greedy_cover, greedy_order
from sensorproof.optimize.covering.local_search import LocalSearch, most_rows
from sensorproof.optimize.covering.model import CoveringModel
from sensorproof.optimize.covering.stages import Cover, MissingRows

__all__ = [
    "Cover",
    "CoveringModel",
    "LocalSearch",
    "MissingRows",
    "cheapest_cover",
    "cover_within_limits",
    "greedy_cover",
    "greedy_order",
    "lagrangian_bound",
    "most_rows",
    "solve_cover",
]
