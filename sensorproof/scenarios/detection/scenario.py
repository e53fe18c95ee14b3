"""Probabilistic detection, after Gungor, Rosing and Aksanli (2021), "RESPIRE++: Robust indoor
sensor placement optimization under distance uncertainty", IEEE Sensors Journal.

A sensor at distance d detects with P = exp(-decay d), or 0 through a wall, independently of the
others. A point meets the requirement if all sensors miss it with probability at most max_miss:

    sum of -ln(1 - P) over the sensors  >=  -ln(max_miss)

The terms on the left are strengths, and the right side is the need. A point's detectability is its
sum of P, and a design's robustness is  w1 * mean + (1 - w1) * minimum  of the detectabilities.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from sensorproof.core.arrays import Bools, Floats
from sensorproof.core.errors import listing
from sensorproof.scenarios.base import Goal
from sensorproof.scenarios.detection.breakage import broken_sensor_analyses
from sensorproof.scenarios.field import FieldScenario
from sensorproof.scenarios.sites import Placement
from sensorproof.scenarios.tolerance import meets

FEWEST = Goal("number of sensors")
ROBUSTNESS = Goal("robustness (weighted mean and minimum detectability)", maximise=True)


def strengths(chances: Floats) -> Floats:
    """Infinite where detection is certain."""
    with np.errstate(divide="ignore"):
        return -np.log1p(-chances)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class DetectionScenario(FieldScenario):
    """Sensors that detect a target with a chance that falls with distance."""

    kind: ClassVar[str] = "detection"

    decay: float
    """Per metre."""
    max_miss: Floats
    """For each point."""
    displacement: float = 1.5
    """Metres."""
    mean_weight: float = 0.5

    @property
    def count(self) -> int | None:
        """The number of sensors, where the constraints fix it."""
        limits = self.constraints
        return limits.min_sensors if 0 < limits.min_sensors == limits.max_sensors else None

    @property
    def goal(self) -> Goal:
        return ROBUSTNESS if self.count else FEWEST

    @cached_property
    def distances(self) -> Floats:
        """Metres, points by sites. Infinite through a wall."""
        from scipy.spatial.distance import cdist

        distances: Floats = cdist(self.points.coordinates, self.sites.coordinates)
        if self.floor:
            walls = self.floor.blocked(self.sites.coordinates, self.points.coordinates)
            distances[walls.T] = np.inf
        return distances

    @cached_property
    def need(self) -> Floats:
        """The strength that each point needs: -ln(max_miss)."""
        return np.asarray(-np.log(self.max_miss))

    @cached_property
    def point_weights(self) -> Floats:
        """Each point's share of the demand."""
        return np.asarray(self.points.demand / self.points.demand.sum())

    def chances(
        self, placement: Placement | None = None, *, further: float = 0.0, failing: bool = False
    ) -> Floats:
        """Of detection, points by sensors (by default, all sites).

        `further` is added to every distance. With `failing`, a sensor must also be working.
        """
        sites = slice(None) if placement is None else list(placement)
        chances = np.exp(-self.decay * (self.distances[:, sites] + further))
        return np.asarray(chances * (1 - self.sites.p_fail[sites]) if failing else chances)

    def met(self, chances: Floats) -> Bools:
        """Which points meet the requirement, given a design's `chances`."""
        return meets(strengths(chances).sum(axis=1), self.need)

    def robustness(self, chances: Floats) -> float:
        """The weighted mean and minimum detectability, given a design's `chances`."""
        degrees = chances.sum(axis=1)
        mean, least = self.point_weights @ degrees, degrees.min()
        return float(self.mean_weight * mean + (1 - self.mean_weight) * least)

    def objective(self, placement: Placement) -> float:
        return self.robustness(self.chances(placement)) if self.count else float(len(placement))

    def expected(self, placement: Placement) -> dict[str, float]:
        chances = self.chances(placement, failing=True)
        detected, degrees = 1 - (1 - chances).prod(axis=1), chances.sum(axis=1)
        values = {
            "detection_probability": float(self.point_weights @ detected),
            "worst_point": float(detected.min()),
            "mean_detectability": float(self.point_weights @ degrees),
        }
        # The mean of a minimum has no formula, unless it is certain which sensors work.
        if np.isin(self.sites.p_fail[list(placement)], (0, 1)).all():
            values["minimum_detectability"] = float(degrees.min())
        return values

    def shortfalls(self, placement: Placement) -> list[str]:
        return self.describe_unmet(self.met(self.chances(placement)))

    def describe_unmet(self, met: Bools, fault: str = "missed too often") -> list[str]:
        """A sentence that names the points which are not `met`, if any."""
        names = [self.points.ids[row] for row in np.flatnonzero(~met)]
        if not names:
            return []
        return [f"it leaves {len(names)} of {len(met)} points {fault}: {listing(names)}"]

    def details(self, placement: Placement) -> dict[str, Any]:
        chances = self.chances(placement)
        names = [self.sites.ids[site] for site in placement]
        displaced = self.chances(placement, further=self.displacement)
        return {
            "robustness": self.robustness(chances),
            "points_met": int(self.met(chances).sum()),
            "points_met_displaced": int(self.met(displaced).sum()),
            "broken": broken_sensor_analyses(
                strengths(chances), self.need, self.point_weights, names
            ),
        }

    def drawing(self) -> dict[str, Any]:
        return {**super().drawing(), "max_miss": np.unique(self.max_miss)[[0, -1]].tolist()}
