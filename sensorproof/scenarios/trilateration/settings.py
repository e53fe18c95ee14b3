"""The `[scenario]` table of a trilateration study."""

import math
from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from sensorproof.core.errors import InputError, Notes, listing
from sensorproof.core.settings import one_message
from sensorproof.scenarios.field import FieldSettings, Layout
from sensorproof.scenarios.trilateration.accuracy import Accuracy, AccuracyModel, InverseSquare
from sensorproof.scenarios.trilateration.antennas import BORESIGHT_COLUMNS
from sensorproof.scenarios.trilateration.cases import CaseName, load_case
from sensorproof.scenarios.trilateration.scenario import WALL_FACTOR, Trilateration
from sensorproof.scenarios.trilateration.synchronisation import Synchronisation
from sensorproof.scenarios.trilateration.techniques import TechniqueKeys

_CHECKED_PAIRS = 2_000_000
"""Larger scenarios have their reach checked on a sample of points."""


WallEffect = Annotated[
    Literal["block", "ignore"] | Annotated[float, Field(ge=1, le=10)],
    one_message('write "block", "ignore", or a factor from 1 to 10'),
]


class TrilaterationSettings(TechniqueKeys, FieldSettings):
    """Wi-Fi, BLE or UWB anchors, for position."""

    site_columns = BORESIGHT_COLUMNS

    case: CaseName | None = None
    """A built-in case: one of the paper's grids, or a stand-in for its airport concourse."""
    sensors_used: int = Field(3, ge=1, le=1000)
    """N: a point uses its N nearest working sensors. Under `tdoa` the default is 4, or 5 where
    the points differ in height."""
    accuracy_value: float | None = Field(None, ge=0, le=1e15)
    """What one unit of accuracy is worth, in units of cost. 1 unless a built-in case has one."""
    accuracy: AccuracyModel | None = None
    """One sensor's score by distance. `inverse_square` unless a built-in case has its own."""
    wall_effect: WallEffect = WALL_FACTOR
    """What each wall multiplies a link's length by; or "block", or "ignore"."""
    max_range: float | None = Field(None, gt=0)
    """No link is longer than this, after walls have lengthened it."""

    def built_in(self, notes: Notes) -> Layout | None:
        if not self.case:
            return None
        case = load_case(self.case)
        notes.tell(case.description)
        return case.layout

    def build(self, notes: Notes) -> Trilateration:
        layout = self.layout(notes)
        case = load_case(self.case) if self.case else None
        model = self.accuracy or (case.accuracy if case else InverseSquare())
        value = case.accuracy_value if case else 1.0
        effect = self.wall_effect
        scenario = Trilateration(
            **layout.fields(),
            sensors_used=self._sensors_used(layout),
            accuracy_value=value if self.accuracy_value is None else self.accuracy_value,
            accuracy=Accuracy(model, layout.frame.metres),
            wall_factor={"block": None, "ignore": 1.0}[effect]
            if isinstance(effect, str)
            else effect,
            max_range=self.max_range and self.max_range * layout.frame.metres,
        )
        reach = Synchronisation(
            range=scenario.max_range or math.inf, through_walls=scenario.wall_factor == 1
        )
        offered = self.techniques(layout, reach, notes)
        scenario = replace(scenario, techniques=offered, typed=len(offered) > 1)
        if len(offered) == 1:
            scenario = scenario.of_type(offered[0].name)
        _check_finite_scores(scenario)
        _describe(scenario, notes)
        _check_reach(scenario, notes)
        return scenario

    def _sensors_used(self, layout: Layout) -> int:
        if "tdoa" not in self.technique or "sensors_used" in self.model_fields_set:
            return self.sensors_used
        return 4 + bool(np.ptp(layout.points.coordinates[:, 2:], axis=0).any())


def _check_finite_scores(scenario: Trilateration) -> None:
    if scenario.accuracy.model.epsilon > 0:
        return
    taken = set(map(tuple, scenario.sites.coordinates[scenario.allowed_sites].tolist()))
    places = zip(scenario.points.ids, scenario.points.coordinates.tolist(), strict=True)
    if touching := [point for point, place in places if tuple(place) in taken]:
        raise InputError(
            f"with epsilon = 0 the score is infinite at point {listing(touching, 5)}, "
            "where there is also a site",
            place="scenario.accuracy.epsilon",
            remedy="Give epsilon a positive value, such as 1",
        )


def _describe(scenario: Trilateration, notes: Notes) -> None:
    used, dimensions = scenario.sensors_used, scenario.dimensions
    notes.tell(
        f"Each point uses its {used} nearest working sensor{'s' * (used > 1)}, each scored "
        f"{scenario.accuracy.model.formula()} with d in {scenario.frame.unit}. "
        f"One unit of accuracy is worth {scenario.accuracy_value:g}."
    )
    if scenario.floor and scenario.wall_factor is None:
        notes.tell("A wall blocks a link.")
    elif scenario.floor and scenario.wall_factor != 1:
        notes.tell(f"Each wall makes a link count as {scenario.wall_factor:g} times as long.")
    if used < 3 and not all(own.antennas for own in scenario.techniques):
        notes.warn(
            f"sensors_used = {used} cannot give one position in {dimensions}-D, "
            "though the accuracy score credits it."
        )


def _check_reach(scenario: Trilateration, notes: Notes) -> None:
    """Warn of points that too few sites reach, the usual sign of a wrong range or unit."""
    points, allowed = scenario.points, scenario.allowed_sites
    stride = 1 + len(points) * len(allowed) // _CHECKED_PAIRS
    scores = scenario.accuracy(scenario.link_distances(points.coordinates[::stride], allowed))
    short = np.flatnonzero((scores > 0).sum(axis=1) < scenario.sensors_used)
    if short.size:
        notes.warn(
            f"{len(short):,} of {len(scores):,} {'sampled ' * (stride > 1)}points are in reach of "
            f"fewer than {scenario.sensors_used} sites "
            f"({listing((points.ids[stride * row] for row in short), 5)}). "
            "Check the range, the unit and the walls, or add sites."
        )
