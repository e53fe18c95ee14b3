"""The `[scenario]` table of a coverage study."""

from typing import Annotated, ClassVar

import numpy as np
from pydantic import BeforeValidator, Field, field_validator

from sensorproof.core import limits
from sensorproof.core.arrays import Floats
from sensorproof.core.errors import InputError, Notes, Problems, listing
from sensorproof.core.settings import as_list
from sensorproof.formats.tables import Column
from sensorproof.scenarios.coverage.scenario import CoverageScenario
from sensorproof.scenarios.coverage.sensor_types import SensorType
from sensorproof.scenarios.coverage.type_settings import TypeSettings
from sensorproof.scenarios.field import Layout
from sensorproof.scenarios.field.linked_settings import LinkedFieldSettings
from sensorproof.scenarios.field.links import OwnLinks
from sensorproof.scenarios.field.voting_settings import VOTES, VotingSettings

_MOST_CONTRIBUTIONS = 30_000_000
_MOST_CANDIDATES = 5_000_000


class CoverageSettings(VotingSettings, LinkedFieldSettings):
    """Sensors of several types, whose signals must add up to enough at every point."""

    point_columns: ClassVar[tuple[Column, ...]] = (
        Column("required", synonyms=("requirement",), required=False, minimum=0, blank_ok=True),
        VOTES,
    )

    types: Annotated[tuple[TypeSettings, ...], BeforeValidator(as_list)] = Field((), max_length=100)
    """The sensors on offer. A site holds at most one. Needed unless `links` say what covers."""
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
        if self.links is None:
            self._check_types(None, 3, notes)
        layout, links = self.linked_layout(notes, [own.name for own in self.types])
        self._check_types(links, layout.points.coordinates.shape[1], notes)
        votes = self.point_votes(layout, notes)
        types = tuple(t.sensor_type(layout.frame.metres, votes is not None) for t in self.types)
        own = layout.point_values["required"]
        scenario = CoverageScenario(
            **layout.fields(),
            types=types or (SensorType("", 1.0, 0.0, "disc"),),
            required=np.where(np.isnan(own), self.required, own)
            if votes is None
            else self._voted(votes.astype(np.float64), layout, types, links),
            links=links,
            false_alarm=self.false_alarm,
        )
        if not scenario.required.any():
            raise InputError(
                "no point needs any coverage",
                place="scenario.required",
                remedy="Give a requirement above 0, here or in the points' column 'required'",
            )
        limits.refuse_above(
            len(scenario.sites) * len(scenario.offers),
            _MOST_CANDIDATES,
            "possible sensors",
            "Use fewer sites, types, headings or tilts",
        )
        _describe(scenario, votes is not None, notes)
        if links is None:
            _check_reach(scenario, notes)
        return scenario

    def _check_types(self, links: OwnLinks | None, dimensions: int, notes: Notes) -> None:
        problems, by_distance = Problems(), links is None or links.measure == "distance"
        if by_distance and not self.types:
            problems.add(
                "there are no types of sensor" + ", to give the distances a range" * bool(links),
                place="scenario.types",
                remedy='Write types = [{ name = "a", range = 10, shape = "disc" }]',
            )
        for number, own in enumerate(self.types, 1):
            place = f"scenario.types[{number}]"
            if by_distance and own.range is None:
                problems.add("it has no range", place=f"{place}.range", remedy="Give it one")
            if not by_distance and own.range is not None:
                notes.warn(f"The links give no distances, so the range of '{own.name}' is unused.")
            if links and (own.field_of_view or 360) < 360:
                problems.add(
                    "the links already say what a sensor sees",
                    place=f"{place}.field_of_view",
                    remedy="Remove it. For several headings, make each a type with its own links",
                )
            elif dimensions < 3 and (own.tilt or own.vertical_field_of_view):
                problems.add(
                    "a tilt or a vertical view needs heights",
                    place=place,
                    remedy="Set scenario.site_height and scenario.point_height, or give a column z",
                )
        problems.raise_if_any()

    def _voted(
        self, votes: Floats, layout: Layout, types: tuple[SensorType, ...], links: OwnLinks | None
    ) -> Floats:
        """Votes are a requirement on sensors that each give 1 or nothing."""
        if (
            "required" in self.model_fields_set
            or np.isfinite(layout.point_values["required"]).any()
        ):
            raise InputError(
                "`votes` and `required` each say what a point needs",
                place="scenario.votes",
                remedy="Keep one of them",
            )
        if links and links.measure in ("signal", "probability"):
            raise InputError(
                f"a vote is yes or no, but the links give a {links.measure}",
                place="scenario.votes",
                remedy='Give the links a threshold, or use kind = "detection"',
            )
        if fading := [own.name for own in types if own.shape == "fading"]:
            raise InputError(
                f"a vote is yes or no, but type {listing(fading)} fades",
                place="scenario.votes",
                remedy="Remove its shape, or use `required`",
            )
        return votes


def _describe(scenario: CoverageScenario, voting: bool, notes: Notes) -> None:
    if named := [own for own in scenario.types if own.name]:
        notes.tell(f"Sensor types: {listing(_spoken(own, scenario) for own in named)}.")
    if any(own.headings for own in named):
        notes.tell("Headings are in degrees, clockwise from north (+y).")
    least, most = scenario.required.min(), scenario.required.max()
    span = f"{least:g}" if least == most else f"{least:g} to {most:g}"
    if not voting:
        notes.tell(f"Each point needs a total coverage of {span}.")
    if named and (scenario.sites.cost != 1).any():
        notes.tell("A sensor costs its type's cost times its site's cost.")
    if scenario.floor and scenario.links is None:
        notes.tell("Walls block sensing.")
    if scenario.links and scenario.links.measure == "probability":
        notes.tell('The probabilities add up as signals do; kind = "detection" multiplies misses.')
    fading = [own.name for own in named if own.shape == "fading"]
    if fading and scenario.links and scenario.links.measure == "distance":
        notes.tell(f'Type {listing(fading)} fades with distance; shape = "disc" does not.')


def _spoken(own: SensorType, scenario: CoverageScenario) -> str:
    parts, frame = [f"cost {own.cost:g}"], scenario.frame
    if own.range:
        parts.append(f"range {own.range / frame.metres:g} {frame.unit}")
    if own.field_of_view < 360:
        parts.append(f"{own.field_of_view:g}° wide")
    elif own.shape != "fading":
        parts.append("a disc")
    if own.headings:
        parts.append(f"{len(own.headings)} heading{'s' * (len(own.headings) > 1)}")
    if own.tilts:
        parts.append(f"tilt {' or '.join(f'{tilt:g}°' for tilt in own.tilts)}")
    return f"{own.name} ({', '.join(parts)})"


def _check_reach(scenario: CoverageScenario, notes: Notes) -> None:
    from scipy.spatial import KDTree

    pairs = KDTree(scenario.sites.coordinates).count_neighbors(
        KDTree(scenario.points.coordinates), [own.range for own in scenario.types]
    )
    views = [
        max(len(own.headings) * own.field_of_view / 360, 1) * (len(own.tilts) or 1)
        for own in scenario.types
    ]
    limits.refuse_above(
        pairs @ views,
        _MOST_CONTRIBUTIONS,
        "pairs of a possible sensor and a point in its range",
        "Use fewer sites, points or types, or check the unit of the ranges",
    )
    if idle := [own.name for own, n in zip(scenario.types, pairs, strict=True) if not n]:
        notes.warn(f"Type {listing(idle)} reaches no point from any site. Check the range's unit.")
