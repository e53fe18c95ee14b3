"""The paper's fields, and their smallest codes."""

from collections.abc import Sequence
from typing import Any

from sensorproof.claims.audit import Audit
from sensorproof.core.errors import Notes
from sensorproof.optimize.discrimination import WeightingSearch
from sensorproof.scenarios.design import Design
from sensorproof.scenarios.discrimination import DiscriminationScenario, DiscriminationSettings


def field_of(**keys: Any) -> DiscriminationScenario:
    return DiscriminationSettings.model_validate(keys).build(Notes())


def smallest_code(audit: Audit, field: DiscriminationScenario) -> Design:
    return audit.design(field, WeightingSearch(), 2)


def spoken(radii: Sequence[int]) -> str:
    return f"radius {radii[0]}" if len(radii) == 1 else f"radii {radii[0]} to {radii[-1]}"
