"""Methods for the discrimination kind."""

from collections.abc import Mapping
from typing import Any

from sensorproof.optimize.discrimination.ciq import Tiling
from sensorproof.optimize.discrimination.cover import DiscriminationExact, WeightingSearch
from sensorproof.optimize.discrimination.id_code import IdCode
from sensorproof.optimize.discrimination.lagrangian import DiscriminationLagrangian
from sensorproof.optimize.method import Method

METHODS: Mapping[str, type[Method[Any]]] = {
    "search": WeightingSearch,
    "exact": DiscriminationExact,
    "lagrangian": DiscriminationLagrangian,
    "id-code": IdCode,
    "ciq": Tiling,
}
"""The first is the default."""

__all__ = [
    "METHODS",
    "DiscriminationExact",
    "DiscriminationLagrangian",
    "IdCode",
    "Tiling",
    "WeightingSearch",
]

# Their names in version 0.1.
Exact = DiscriminationExact
Lagrangian = DiscriminationLagrangian
