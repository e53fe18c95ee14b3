"""Methods for the discrimination kind."""

from collections.abc import Mapping
from typing import Any

from sensorproof.optimize.discrimination.ciq import Tiling
from sensorproof.optimize.discrimination.cover import Exact, WeightingSearch
from sensorproof.optimize.discrimination.id_code import IdCode
from sensorproof.optimize.discrimination.lagrangian import Lagrangian
from sensorproof.optimize.method import Method

METHODS: Mapping[str, type[Method[Any]]] = {
    "search": WeightingSearch,
    "exact": Exact,
    "lagrangian": Lagrangian,
    "id-code": IdCode,
    "ciq": Tiling,
}
"""The first is the default."""

__all__ = ["METHODS", "Exact", "IdCode", "Lagrangian", "Tiling", "WeightingSearch"]
