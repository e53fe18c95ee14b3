"""Probabilistic detection, after Gungor, Rosing and Aksanli (2021), "RESPIRE++: Robust indoor
sensor placement optimization under distance uncertainty", IEEE Sensors Journal.

A sensor at distance d detects with P = exp(-decay d), or 0 through a wall, independently of the
others. A point meets the requirement if all sensors miss it with probability at most max_miss:

    sum of -ln(1 - P) over the sensors  >=  -ln(max_miss)

The terms on the left are strengths, and the right side is the need. A point's detectability is its
sum of P, and a design's robustness is  w1 * mean + (1 - w1) * minimum  of the detectabilities.
Under voting, a point is detected when at least its `votes` sensors detect at one look.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from scipy import sparse

from sensorproof.core import limits
from sensorproof.core.arrays import Bools, Floats, Ints
from sensorproof.core.errors import listing
from sensorproof.scenarios.base import Goal
from sensorproof.scenarios.detection.breakage import broken_sensor_analyses
from sensorproof.scenarios.field import FieldScenario
from sensorproof.scenarios.field.links import OwnLinks
from sensorproof.scenarios.sites import Placement
from sensorproof.scenarios.tolerance import meets
from sensorproof.scenarios.voting import chances_of_votes, false_alarm_values

FEWEST = Goal("number of sensors")
ROBUSTNESS = Goal("robustness (weighted mean and minimum detectability)", maximise=True)
_MOST_DENSE_PAIRS = 30_000_000


def strengths(chances: Any) -> Any:
    """Of a dense or sparse array. Infinite where detection is certain."""
    with np.errstate(divide="ignore"):
        return -(-chances).log1p() if sparse.issparse(chances) else -np.log1p(-chances)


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
    links: OwnLinks | None = None
    """The user's own, in place of distances and walls."""
    votes: Ints | None = None
    """How many sensors must agree at each point. None where one is always enough."""
    false_alarm: float = 0.0
    """The chance that a working sensor is in alarm without cause, at any one moment."""

    @property
    def count(self) -> int | None:
        """The number of sensors, where the constraints fix it."""
        own = self.constraints
        return own.min_sensors if 0 < own.min_sensors == own.max_sensors else None

    @property
    def goal(self) -> Goal:
        return ROBUSTNESS if self.count else FEWEST

    @cached_property
    def distances(self) -> Floats:
        """Metres, points by sites. Infinite through a wall. For an own link that gives no
        distance, that at which a sensor has the link's chance of detecting."""
        from scipy.spatial.distance import cdist

        if (links := self.links) is not None:
            shape = len(self.points), len(self.sites)
            remedy = "Remove count and use the default method, or use `best`"
            limits.refuse_above(shape[0] * shape[1], _MOST_DENSE_PAIRS, "pairs", remedy)
            given, direct = np.full(shape, np.inf), links.measure == "distance"
            given[links.point, links.site] = (
                links.values if direct else -np.log(links.values) / self.decay
            )
            return given
        distances: Floats = cdist(self.points.coordinates, self.sites.coordinates)
        if self.floor:
            walls = self.floor.blocked(self.sites.coordinates, self.points.coordinates)
            distances[walls.T] = np.inf
        return distances

    @cached_property
    def site_links(self) -> Any:
        """The chances of detection by own links: a CSR array, points by sites."""
        if (links := self.links) is None:
            return None
        direct = links.measure != "distance"
        return links.as_array(links.values if direct else np.exp(-self.decay * links.values), self)

    def with_given_sites(self, ids: Sequence[str], coordinates: Floats, like: Ints) -> Self | None:
        return super().with_given_sites(ids, coordinates, like) if self.links is None else None

    @cached_property
    def needed_votes(self) -> Ints:
        """`votes`, or 1 for each point."""
        return np.ones(len(self.points), np.int64) if self.votes is None else self.votes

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
        if self.links is not None and placement is not None:
            return np.asarray(self.reach(placement, further=further, failing=failing).toarray())
        chances = np.exp(-self.decay * (self.distances[:, sites] + further))
        return np.asarray(chances * (1 - self.sites.p_fail[sites]) if failing else chances)

    def reach(
        self, placement: Placement | None = None, *, further: float = 0.0, failing: bool = False
    ) -> Any:
        """As `chances` of a `placement`, with `further` and `failing`; but sparse for own links."""
        if self.links is None:
            return self.chances(placement, further=further, failing=failing)
        sites = slice(None) if placement is None else list(placement)
        chances = self.site_links[:, sites] * np.exp(-self.decay * further)
        if failing:
            chances.data *= 1 - self.sites.p_fail[sites][chances.indices]
        return chances

    def detected(self, chances: Any) -> Floats:
        """Each point's chance of being detected, given a design's `chances`."""
        if self.votes is None and not sparse.issparse(chances):
            return np.asarray(1 - (1 - chances).prod(axis=1))
        return chances_of_votes(sparse.csr_array(chances), self.needed_votes)

    def met(self, chances: Any) -> Bools:
        """Which points meet the requirement, given a design's `chances`."""
        if self.votes is not None:
            return meets(self.detected(chances), 1 - self.max_miss)
        return meets(strengths(chances).sum(axis=1), self.need)

    def robustness(self, chances: Any) -> float:
        """The weighted mean and minimum detectability, given a design's `chances`."""
        degrees = chances.sum(axis=1)
        mean, least = self.point_weights @ degrees, degrees.min()
        return float(self.mean_weight * mean + (1 - self.mean_weight) * least)

    def objective(self, placement: Placement) -> float:
        return self.robustness(self.reach(placement)) if self.count else float(len(placement))

    def expected(self, placement: Placement) -> dict[str, float]:
        chances = self.reach(placement, failing=True)
        detected, degrees = self.detected(chances), chances.sum(axis=1)
        values = {
            "detection_probability": float(self.point_weights @ detected),
            "worst_point": float(detected.min()),
            "mean_detectability": float(self.point_weights @ degrees),
        }
        # The mean of a minimum has no formula, unless it is certain which sensors work.
        if np.isin(self.sites.p_fail[list(placement)], (0, 1)).all():
            values["minimum_detectability"] = float(degrees.min())
        if self.false_alarm:
            p_fail, votes = self.sites.p_fail[list(placement)], self.needed_votes
            values |= false_alarm_values(
                chances, p_fail, self.false_alarm, votes, self.point_weights
            )
        return values

    def shortfalls(self, placement: Placement) -> list[str]:
        return self.describe_unmet(self.met(self.reach(placement)))

    def describe_unmet(self, met: Bools, fault: str = "missed too often") -> list[str]:
        """A sentence that names the points which are not `met`, if any."""
        names = [self.points.ids[row] for row in np.flatnonzero(~met)]
        if not names:
            return []
        return [f"it leaves {len(names)} of {len(met)} points {fault}: {listing(names)}"]

    def details(self, placement: Placement) -> dict[str, Any]:
        chances = self.reach(placement)
        names = [self.sites.ids[site] for site in placement]
        displaced = self.reach(placement, further=self.displacement)
        broken = []
        if self.votes is None and len(names) * len(self.points) <= _MOST_DENSE_PAIRS:
            supplied = strengths(self.chances(placement))
            broken = broken_sensor_analyses(supplied, self.need, self.point_weights, names)
        return {
            "robustness": self.robustness(chances),
            "points_met": int(self.met(chances).sum()),
            "points_met_displaced": int(self.met(displaced).sum()),
            "broken": broken,
        }

    def drawing(self) -> dict[str, Any]:
        return {**super().drawing(), "max_miss": np.unique(self.max_miss)[[0, -1]].tolist()}
