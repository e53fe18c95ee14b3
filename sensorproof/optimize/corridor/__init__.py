"""Optimizers for a corridor."""

from sensorproof.optimize.corridor.even import Even
from sensorproof.optimize.corridor.exact import Exact
from sensorproof.optimize.corridor.failure_free import FailureFreeMilp
from sensorproof.optimize.corridor.k_shortest import KShortest
from sensorproof.optimize.method import Method
from sensorproof.scenarios.corridor.scenario import Corridor

METHODS: dict[str, type[Method[Corridor]]] = {
    "exact": Exact,
    "milp": FailureFreeMilp,
    "k-shortest": KShortest,
    "even": Even,
}
"""By their names in a study. The first is the default."""

__all__ = ["METHODS", "Even", "Exact", "FailureFreeMilp", "KShortest"]
