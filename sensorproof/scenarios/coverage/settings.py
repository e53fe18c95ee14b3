"""The `[scenario]` table of a coverage study."""

from typing import Annotated, ClassVar

import numpy as np
from pydantic import BeforeValidator, Field, field_validator

from sensorproof.core import limits
from sensorproof.core.errors import InputError, Notes, listing
from sensorproof.core.settings import Name, Settings, as_list
from sensorproof.formats.tables import Column
from sensorproof.scenarios.coverage.scenario import CoverageScenario, SensorType
from sensorproof.scenarios.field import FieldSettings

_MOST_CONTRIBUTIONS = 30_000_000


class TypeSettings(Settings):
    """A sensor that can be bought."""

    name: Annotated[Name, Field(min_length=1)]
    """What designs call it."""
    cost: float = Field(1.0, ge=0, le=1e12)
    """Multiplied by the `cost` of the site, which is 1 by default."""
    range: float = Field(ge=1e-9, le=1e9)
    """The distance at which its contribution, 1 at the sensor, has fallen to 0."""


class CoverageSettings(FieldSettings):
    """Sensors of several types, whose signals must add up to enough at every point."""

    point_columns: ClassVar[tuple[Column, ...]] = (
        Column("required", synonyms=("requirement",), required=False, minimum=0, blank_ok=True),
    )

    types: Annotated[tuple[TypeSettings, ...], BeforeValidator(as_list)] = Field(
        min_length=1, max_length=100
    )
    """The sensors on offer. A site holds at most one."""
    required: float = Field(1.0, ge=0, le=1e6)
    """The total that a point needs, unless it has its own in a column `required`."""

    @field_validator("types")
    @classmethod
    def _distinct_names(cls, types: tuple[TypeSettings, ...]) -> tuple[TypeSettings, ...]:
        names = [offer.name for offer in types]
        if twice := sorted({name for name in names if names.count(name) > 1}):
            raise ValueError(f"two types are named {listing(twice)}; give each its own name")
        return types

    def build(self, notes: Notes) -> CoverageScenario:
        layout = self.layout(notes)
        own = layout.point_values["required"]
        metres, unit = layout.frame.metres, layout.frame.unit
        scenario = CoverageScenario(
            **layout.fields(),
            types=tuple(SensorType(t.name, t.cost, t.range * metres) for t in self.types),
            required=np.where(np.isnan(own), self.required, own),
        )
        if not scenario.required.any():
            raise InputError(
                "no point needs any coverage",
                place="scenario.required",
                remedy="Give a requirement above 0, here or in the points' column 'required'",
            )
        offers = (f"{t.name} (cost {t.cost:g}, range {t.range:g} {unit})" for t in self.types)
        notes.tell(f"Sensor types: {listing(offers)}.")
        least, most = scenario.required.min(), scenario.required.max()
        span = f"{least:g}" if least == most else f"{least:g} to {most:g}"
        notes.tell(f"Each point needs a total coverage of {span}.")
        if (scenario.sites.cost != 1).any():
            notes.tell("A sensor costs its type's cost times its site's cost.")
        if scenario.floor:
            notes.tell("Walls block sensing.")
        _check_reach(scenario, notes)
        return scenario


def _check_reach(scenario: CoverageScenario, notes: Notes) -> None:
    from scipy.spatial import KDTree

    pairs = KDTree(scenario.sites.coordinates).count_neighbors(
        KDTree(scenario.points.coordinates), [offer.range for offer in scenario.types]
    )
    limits.refuse_above(
        pairs.sum(),
        _MOST_CONTRIBUTIONS,
        "pairs of a possible sensor and a point in its range",
        "Use fewer sites, points or types, or check the unit of the ranges",
    )
    if idle := [offer.name for offer, n in zip(scenario.types, pairs, strict=True) if not n]:
        notes.warn(f"Type {listing(idle)} reaches no point from any site. Check the range's unit.")
