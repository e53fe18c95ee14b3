"""Optimizers for reliable anchor placement."""

from typing import Any

from sensorproof.optimize.method import Method
from sensorproof.optimize.trilateration.exact import TrilaterationExact
from sensorproof.optimize.trilateration.lagrangian import TrilaterationLagrangian
from sensorproof.optimize.trilateration.milp import TrilaterationMilp

METHODS: dict[str, type[Method[Any]]] = {
    "exact": TrilaterationExact,
    "lagrangian": TrilaterationLagrangian,
    "milp": TrilaterationMilp,
}

__all__ = ["METHODS", "TrilaterationExact", "TrilaterationLagrangian", "TrilaterationMilp"]

# Their names in version 0.1.
Exact = TrilaterationExact
Lagrangian = TrilaterationLagrangian
Milp = TrilaterationMilp
