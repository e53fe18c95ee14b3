"""Settles an ambiguous fix where one of its two solutions lies outside the building."""

from dataclasses import dataclass, replace

import numpy as np
import shapely

from sensorproof.core.arrays import Floats
from sensorproof.scenarios.trilateration import Trilateration
from sensorproof.sim.targets.ground import in_space
from sensorproof.sim.trilateration.estimator import AMBIGUOUS, FIX, Estimator, Fixes, Readings

_CLEARLY = 0.3
"""Metres by which one solution must be further out than the other. Noise alone can put a target
that stands by a wall just beyond it."""


@dataclass(frozen=True, eq=False)
class Building:
    outline: shapely.Geometry
    lowest: float
    highest: float

    @classmethod
    def of(cls, scenario: Trilateration) -> "Building":
        """The floor's outline, or else the box of the sites and points; from the ground up to the
        highest of them."""
        inside = in_space(np.concatenate([scenario.sites.coordinates, scenario.points.coordinates]))
        low, high = inside.min(axis=0), inside.max(axis=0)
        outline = scenario.floor.extent if scenario.floor else shapely.box(*low[:2], *high[:2])
        return cls(outline, min(low[2], 0.0), high[2])

    def outside(self, positions: Floats) -> Floats:
        """How far each position is from the building."""
        shapely.prepare(self.outline)
        level, out = np.zeros(len(positions)), ~shapely.contains_xy(self.outline, positions[:, :2])
        level[out] = shapely.distance(self.outline, shapely.points(positions[out, :2]))
        height = positions[:, 2]
        return np.asarray(np.hypot(level, height - height.clip(self.lowest, self.highest)))


@dataclass(frozen=True, eq=False)
class WithinBuilding(Estimator):
    inner: Estimator
    building: Building

    def start(self) -> Estimator:
        return replace(self, inner=self.inner.start())

    def locate(self, anchors: Floats, readings: Readings) -> Fixes:
        fixes = self.inner.locate(anchors, readings)
        doubtful = np.flatnonzero(fixes.outcome == AMBIGUOUS)
        first, second = fixes.position[doubtful], fixes.rival[doubtful]
        lead = self.building.outside(first) - self.building.outside(second)
        clear = np.abs(lead) > _CLEARLY
        settled, kept = doubtful[clear], np.where(lead[:, None] > 0, second, first)[clear]
        fixes.position[settled] = fixes.rival[settled] = kept
        fixes.outcome[settled], fixes.tied[settled] = FIX, False
        return fixes
