"""Optimizers for reliable anchor placement."""

from typing import Any

from sensorproof.optimize.method import Method
from sensorproof.optimize.trilateration.exact import Exact
from sensorproof.optimize.trilateration.lagrangian import Lagrangian
from sensorproof.optimize.trilateration.milp import Milp

METHODS: dict[str, type[Method[Any]]] = {"exact": Exact, "lagrangian": Lagrangian, "milp": Milp}

__all__ = ["METHODS", "Exact", "Lagrangian", "Milp"]
