"""The keys of a stress's `targets`, and those of `[simulation]` that say when to look."""

from collections.abc import Mapping
from typing import Annotated, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from sensorproof.core import limits
from sensorproof.core.arrays import Floats
from sensorproof.core.errors import Notes
from sensorproof.core.settings import Duration, PositiveDuration, Settings, as_list
from sensorproof.formats.tables import TableSource
from sensorproof.scenarios.field import FieldScenario
from sensorproof.scenarios.field.floor import onto
from sensorproof.sim.targets.ground import (
    SPREAD,
    Box,
    WalkableArea,
    bounding_box,
    connected_stops,
    even_draws,
    in_space,
    spread_over,
)
from sensorproof.sim.targets.motion import TargetProcess
from sensorproof.sim.targets.roaming import Roaming, Scattered
from sensorproof.sim.targets.routes import Routes, free_area
from sensorproof.sim.targets.tracks import Replayed, read_tracks

_COUNT = 15
_MOST_TARGETS = 100_000
_WALKING = (0.8, 1.6)
"""Metres a second."""

Count = Annotated[int, Field(ge=1, le=_MOST_TARGETS)]


class SamplingOptions(Settings):
    """The keys of `[simulation]` that say when targets are looked at."""

    duration: PositiveDuration | None = None
    """The length of one replication. By default 120 sample intervals, or 2 minutes."""
    sample_interval: PositiveDuration | None = None
    """The time between two looks at a target. By default there are 120 looks, or fewer at each
    of many points."""


class TargetModel(Settings):
    """A way for targets to behave. Its fields are its keys in a stress's `targets` table."""

    def prepare(self, scenario: FieldScenario, notes: Notes) -> TargetProcess | None:
        """Read any files and find any routes. None stands for one target at each point."""
        raise NotImplementedError


class Still(TargetModel):
    """One target stands at each point, weighted by its demand."""

    def prepare(self, scenario: FieldScenario, notes: Notes) -> None:
        return None


class _MovingTargets(TargetModel):
    count: Count | None = None
    """Targets present; their mean number, if they come and go. By default 15."""
    arrivals_per_hour: float | None = Field(None, gt=0)
    """Targets come at random, at this rate, and leave again."""
    stay: PositiveDuration | None = None
    """The mean time for which a target stays. By default none leaves."""
    speed: (
        Annotated[
            tuple[Annotated[float, Field(gt=0)], ...],
            Field(min_length=1, max_length=2),
            BeforeValidator(as_list, json_schema_input_type=float | list[float]),
        ]
        | None
    ) = None
    """In the scenario's unit a second: one speed, or [slowest, fastest]. By default a walk."""
    dwell: Duration | None = None
    """The mean time at a stop. By default as long as the mean trip."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.count and self.arrivals_per_hour and self.stay:
            raise ValueError("give at most two of count, arrivals_per_hour and stay")
        if self.speed and not 1 <= self.speed[-1] / self.speed[0] <= 100:
            raise ValueError("write speed as [slowest, fastest], at most a factor of 100 apart")
        return self

    def _crowd(
        self,
        grounds: list[tuple[WalkableArea, float]],
        haunts: Floats | None,
        scenario: FieldScenario,
        notes: Notes,
    ) -> TargetProcess:
        count, stay = float(self.count or _COUNT), self.stay
        if self.arrivals_per_hour:
            stay = stay or count * 3600 / self.arrivals_per_hour
            count = stay * self.arrivals_per_hour / 3600
            limits.refuse_above(
                count, _MOST_TARGETS, "targets at once", "Lower arrivals_per_hour or stay"
            )
        if len(grounds) > 1:
            notes.tell(
                f"Walls divide the floor into {len(grounds)} areas with no way between them. "
                "Each target keeps to one."
            )
        speed = [given * scenario.frame.metres for given in self.speed or ()] or _WALKING
        return Roaming(grounds, count, stay, (speed[0], speed[-1]), self.dwell, haunts)


class Waypoint(_MovingTargets):
    """Targets stop anywhere on the floor, else anywhere in the sites' bounding box."""

    def prepare(self, scenario: FieldScenario, notes: Notes) -> TargetProcess:
        low, high = bounding_box(scenario)
        if not scenario.floor:
            haunts = np.vstack([low, high, low + even_draws(SPREAD) * (high - low)])
            return self._crowd([(Box(low, high), 1.0)], haunts, scenario, notes)
        area = free_area(scenario.floor)
        routes = Routes(spread_over(area, low[2], high[2]), area)
        return self._crowd(connected_stops(routes, np.ones(SPREAD)), routes.stops, scenario, notes)


class Walk(_MovingTargets):
    """Targets walk between the points, choosing each in proportion to its demand."""

    def prepare(self, scenario: FieldScenario, notes: Notes) -> TargetProcess:
        points = scenario.points
        area = free_area(scenario.floor) if scenario.floor else None
        routes = Routes(in_space(points.coordinates), area)
        return self._crowd(connected_stops(routes, points.demand), None, scenario, notes)


class Normal(TargetModel):
    """Targets stand still, normally distributed about the centre of the sites' bounding box,
    with a sixth of its extent as standard deviation."""

    count: Count = _COUNT
    """Targets in each replication."""

    def prepare(self, scenario: FieldScenario, notes: Notes) -> TargetProcess:
        from scipy.special import ndtri

        low, high = bounding_box(scenario)
        shares = np.clip(0.5 + ndtri(even_draws(4 * SPREAD)) / 6, 0, 1)
        positions = low + shares * (high - low)
        if scenario.floor:
            positions = onto(free_area(scenario.floor), positions)[0]
        return Scattered(positions, self.count)


class Tracks(TargetModel):
    """Targets follow recorded tracks."""

    file: TableSource
    """A row for each position: `track`, `time`, `x`, `y`, and optionally `z`."""
    count: Count | None = None
    """Tracks under way at any time, drawn at random from the file. By default 15."""
    as_recorded: bool = False
    """Play every track at its recorded time instead, the same in each replication."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.count and self.as_recorded:
            raise ValueError("as_recorded plays every track, so give it or count, not both")
        return self

    def prepare(self, scenario: FieldScenario, notes: Notes) -> TargetProcess:
        tracks = read_tracks(self.file, scenario, notes)
        return Replayed(tracks, None if self.as_recorded else self.count or _COUNT)


TARGET_MODELS: Mapping[str, type[Settings]] = {
    "waypoint": Waypoint,
    "walk": Walk,
    "tracks": Tracks,
    "still": Still,
    "normal": Normal,
}
