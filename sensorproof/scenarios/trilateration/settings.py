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
from sensorproof.scenarios.trilateration.antennas import BORESIGHT_COLUMNS, Antennas
from sensorproof.scenarios.trilateration.cases import CaseName, load_case
from sensorproof.scenarios.trilateration.scenario import WALL_FACTOR, Trilateration
from sensorproof.scenarios.trilateration.synchronisation import Synchronisation, WirelessSync

_CHECKED_PAIRS = 2_000_000
"""Larger scenarios have their reach checked on a sample of points."""


WallEffect = Annotated[
    Literal["block", "ignore"] | Annotated[float, Field(ge=1, le=10)],
    one_message('write "block", "ignore", or a factor from 1 to 10'),
]


class TrilaterationSettings(FieldSettings):
    """Wi-Fi, BLE or UWB anchors, for position."""

    site_columns = BORESIGHT_COLUMNS

    case: CaseName | None = None
    """A built-in case: one of the paper's grids, or a stand-in for its airport concourse."""
    technique: str = "ranging"
    """What anchors measure: "ranging", "tdoa" (time differences of arrival), "aoa" (angles of
    arrival), or a technique that you have registered."""
    sync: WirelessSync | Literal["wired"] | None = None
    """How `tdoa` anchors share a clock: "wired", or by default over the air."""
    field_of_view: float | None = Field(None, gt=0, le=360)
    """Degrees across the cone in which an `aoa` anchor sees; by default all round. Sites may have
    the columns `boresight_azimuth` (degrees anticlockwise from x) and `boresight_tilt` (degrees
    below the horizontal). Otherwise those above the points face down, and others the points."""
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
        scenario = self._with_technique(scenario, layout, notes)
        _check_finite_scores(scenario)
        _describe(scenario, notes)
        _check_reach(scenario, notes)
        return scenario

    def _sensors_used(self, layout: Layout) -> int:
        if self.technique != "tdoa" or "sensors_used" in self.model_fields_set:
            return self.sensors_used
        return 4 + bool(np.ptp(layout.points.coordinates[:, 2:], axis=0).any())

    def _with_technique(
        self, scenario: Trilateration, layout: Layout, notes: Notes
    ) -> Trilateration:
        for key, technique in (("sync", "tdoa"), ("field_of_view", "aoa")):
            if getattr(self, key) and self.technique in {"ranging", "tdoa", "aoa"} - {technique}:
                raise InputError(
                    f"{self.technique} does not use this key",
                    place=f"scenario.{key}",
                    remedy=f'Remove it, or set technique = "{technique}"',
                )
        scenario = replace(scenario, technique=self.technique)
        if self.technique == "aoa" or self.field_of_view:
            view = self.field_of_view or 360
            scenario = replace(scenario, antennas=Antennas.aimed(layout, math.radians(view)))
            notes.tell(f"Anchors measure angles, over a field of view of {view:g}°.")
        sync = self.sync or (WirelessSync() if self.technique == "tdoa" else None)
        return _synchronised(scenario, sync, notes) if isinstance(sync, WirelessSync) else scenario


def _synchronised(scenario: Trilateration, keys: WirelessSync, notes: Notes) -> Trilateration:
    masters = sorted(set(scenario.sites.find(keys.masters, "scenario.sync.masters")))
    limits, frame = scenario.constraints, scenario.frame
    if barred := set(masters).intersection(limits.forbidden):
        raise InputError(
            f"site {listing(scenario.sites.ids[row] for row in barred)} is forbidden",
            place="scenario.sync.masters",
            remedy="Choose another master, or allow the site",
        )
    hop = keys.range * frame.metres if keys.range else scenario.max_range or math.inf
    source = (
        f"a master at {listing(keys.masters)}"
        if masters
        else "a master, which the largest connected group elects"
    )
    notes.tell(
        f"An anchor counts only while it gets the clock of {source}, over lines of sight"
        + f" of up to {hop / frame.metres:g} {frame.unit}" * math.isfinite(hop)
        + f", in at most {keys.max_hops} hops" * bool(keys.max_hops)
        + '. Set scenario.sync to name masters, or to "wired".' * (not masters)
        + "." * bool(masters)
    )
    return replace(
        scenario,
        synchronisation=Synchronisation(
            tuple(masters), hop, keys.max_hops, through_walls=scenario.wall_factor == 1
        ),
        constraints=replace(limits, required=tuple(sorted({*limits.required, *masters}))),
    )


def _check_finite_scores(scenario: Trilateration) -> None:
    if scenario.accuracy.model.epsilon > 0:
        return
    taken = set(map(tuple, scenario.sites.coordinates[scenario.allowed].tolist()))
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
    if used < 3 and not scenario.antennas:
        notes.warn(
            f"sensors_used = {used} cannot give one position in {dimensions}-D, "
            "though the accuracy score credits it."
        )


def _check_reach(scenario: Trilateration, notes: Notes) -> None:
    """Warn of points that too few sites reach, the usual sign of a wrong range or unit."""
    points, allowed = scenario.points, scenario.allowed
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
