"""Optimizers for a corridor."""

from sensorproof.optimize.corridor.even import CorridorEven
from sensorproof.optimize.corridor.exact import CorridorExact
from sensorproof.optimize.corridor.failure_free import FailureFreeMilp
from sensorproof.optimize.corridor.k_shortest import KShortest
from sensorproof.optimize.method import Method
from sensorproof.scenarios.corridor.scenario import Corridor

METHODS: dict[str, type[Method[Corridor]]] = {
    "exact": CorridorExact,
    "milp": FailureFreeMilp,
    "k-shortest": KShortest,
    "even": CorridorEven,
}
"""By their names in a study. The first is the default."""

__all__ = ["METHODS", "CorridorEven", "CorridorExact", "FailureFreeMilp", "KShortest"]

# Their names in version 0.1.
Exact = CorridorExact
