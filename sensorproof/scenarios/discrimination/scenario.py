"""The discrimination model of Chiu and Lin (2011).

"A Lagrangean relaxation based sensor deployment algorithm to optimize quality of service for
target positioning", Expert Systems with Applications 38.

A site holds one sensor, of one of the radii. It hears the points within that radius that no wall
hides, and a point's code is the set of sensors that hear it. Every point must be heard. Then:

    with a budget   minimise the largest weight * distance of two points with the same code
    with none       minimise the cost, with all codes different

Two points of one region have that region's weight; any other two have the highest weight.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from scipy import sparse

from sensorproof.core import limits
from sensorproof.core.arrays import Bools, Floats, Ints
from sensorproof.core.errors import listing
from sensorproof.scenarios.base import Goal
from sensorproof.scenarios.discrimination.codes import (
    close_pairs,
    code_labels,
    code_sizes,
    lookalikes,
)
from sensorproof.scenarios.discrimination.distances import diameter, distances, outermost
from sensorproof.scenarios.discrimination.reliability import located_chances
from sensorproof.scenarios.field import FieldScenario
from sensorproof.scenarios.sites import Candidates, Placement, Sensor
from sensorproof.scenarios.tolerance import TOLERANCE

PAPER_K = 20_000.0
MEASURED_REGIONS = 12
"""The most regions that get metrics of their own."""

_LINKS = 30_000_000
_PAPER_VALUE_POINTS = 5_000
_ENUMERATED_CELLS = 500_000


def regional(metric: str, region: str) -> str:
    """The name of a metric within one region."""
    return f"{metric}[{region}]"


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class DiscriminationScenario(FieldScenario):
    """Yes-or-no sensors whose pattern tells points apart."""

    kind: ClassVar[str] = "discrimination"

    radii: tuple[float, ...]
    """Metres, ascending."""
    weights: tuple[tuple[str, float], ...] = ()
    """Regions and their weights. Any other has a weight of 1."""

    @property
    def budgeted(self) -> bool:
        """Whether the goal is the least error within a budget, and not the least cost."""
        return self.constraints.budget is not None

    @property
    def goal(self) -> Goal:
        return Goal("largest weighted error", "m") if self.budgeted else Goal("cost")

    @cached_property
    def candidates(self) -> Candidates:
        radii = [float(f"{radius / self.frame.metres:.12g}") for radius in self.radii]
        site = np.repeat(np.arange(len(self.sites)), len(radii))
        sensors = tuple(Sensor(name, radius=radius) for name in self.sites.ids for radius in radii)
        return Candidates(sensors, site, self.sites.cost[site])

    @cached_property
    def reach(self) -> Floats:
        """Each candidate's radius, with room for rounding in a distance that equals it."""
        return np.tile(np.multiply(self.radii, 1 + TOLERANCE), len(self.sites))

    @cached_property
    def regions(self) -> dict[str, Ints]:
        """The points of each region, weightiest first. Points in none are the region ""."""
        names, member = np.unique(self.points.region, return_inverse=True)
        rows = {str(name): np.flatnonzero(member == number) for number, name in enumerate(names)}
        weights = dict(self.weights)
        return dict(sorted(rows.items(), key=lambda item: -weights.get(item[0], 1.0)))

    @cached_property
    def measured_regions(self) -> dict[str, Ints]:
        """Those that get metrics of their own."""
        demand = self.points.demand
        named = [(name, rows) for name, rows in self.regions.items() if name and demand[rows].any()]
        return dict(named[:MEASURED_REGIONS]) if len(self.regions) > 1 else {}

    @cached_property
    def point_weights(self) -> Floats:
        """The weight of each point's region."""
        weights = dict(self.weights)
        return np.array([weights.get(region, 1.0) for region in self.points.region])

    @cached_property
    def _region_numbers(self) -> Ints:
        return np.unique(self.points.region, return_inverse=True)[1].astype(np.int64)

    def link_lengths(self, sites: Ints, points: Ints | slice = slice(None)) -> Floats:
        """Metres, shape (sites, points); infinite where a wall is in the way."""
        sources, targets = self.sites.coordinates[sites], self.points.coordinates[points]
        lengths = distances(sources[:, None], targets)
        if self.floor:
            lengths[self.floor.blocked(sources, targets)] = np.inf
        return lengths

    @cached_property
    def hearing(self) -> Any:
        """A CSR array, points by candidates, with a 1 where the candidate hears the point."""
        from scipy.spatial import KDTree

        sites, points = KDTree(self.sites.coordinates), KDTree(self.points.coordinates)
        reach = self.reach[: len(self.radii)]
        limits.refuse_above(
            sites.count_neighbors(points, reach).sum(),
            _LINKS,
            "links between a sensor and a point within its radius",
            "Use fewer or smaller radii, or fewer sites or points",
        )
        links = sites.sparse_distance_matrix(points, reach[-1], output_type="ndarray")
        if self.floor:
            links = links[
                ~self.floor.paired_blocked(sites.data, links["i"], points.data[links["j"]])
            ]
        link, radius = np.nonzero(links["v"][:, None] <= reach)
        entries = links["j"][link], links["i"][link] * len(reach) + radius
        shape = len(self.points), len(self.reach)
        return sparse.csr_array((np.ones(len(link), dtype=np.int32), entries), shape=shape)

    def codes(self, placement: Placement) -> Any:
        """A CSR array, points by the placement's sensors."""
        return self.hearing[:, np.array(placement, dtype=np.int64)]

    def pair_errors(self, first: Ints, second: Ints) -> Floats:
        """Weight times distance, for rows of points that broadcast against each other."""
        region, coordinates = self._region_numbers, self.points.coordinates
        together = region[first] == region[second]
        weights = np.where(together, self.point_weights[first], self.point_weights.max())
        return weights * distances(coordinates[first], coordinates[second])

    def weighted_error(self, placement: Placement, survive: int = 0) -> float:
        """The largest among points that share a code, or that `survive` failures can make do so."""
        codes, worst = self.codes(placement), 0.0
        for group in lookalikes(codes):
            regions = self._region_numbers[group]
            parts = (group[regions == region] for region in np.unique(regions))
            ends = np.concatenate(
                [part[outermost(self.points.coordinates[part])] for part in parts]
            )
            worst = max(worst, float(self.pair_errors(ends[:, None], ends).max()))
        for pairs in close_pairs(codes, survive) if survive else ():
            worst = max(worst, float(self.pair_errors(*pairs.T).max()))
        return worst

    def objective(self, placement: Placement) -> float:
        return self.weighted_error(placement) if self.budgeted else self.cost(placement)

    def shortfalls(self, placement: Placement, survive: int = 0) -> list[str]:
        """With `survive`, what the worst such number of failures can bring about."""
        codes, ids, found = self.codes(placement), self.points.ids, []
        when = f" after {survive} failure{'s' * (survive > 1)}" if survive else ""
        if len(unheard := np.flatnonzero(code_sizes(codes) <= survive)):
            found.append(f"no sensor hears point {listing(ids[row] for row in unheard)}{when}")
        if not self.budgeted and (pairs := next(close_pairs(codes, survive), None)) is not None:
            found.append(f"it cannot tell apart {self.name_pairs(pairs)}{when}")
        return found

    def name_pairs(self, pairs: Ints) -> str:
        """Some `pairs` of rows of the points, in words."""
        ids = self.points.ids
        return listing((f"{ids[first]} from {ids[second]}" for first, second in pairs), 5)

    def expected(self, placement: Placement) -> dict[str, float]:
        codes, p_fail = self.codes(placement), self.sites.p_fail[self.site_rows(placement)]
        unsure = np.flatnonzero((p_fail > 0) & (p_fail < 1))
        heard = -np.expm1(codes @ np.log(np.maximum(p_fail, 1e-300)))
        by_point = {}
        if 2 ** len(unsure) * (len(self.points) + 300) <= _ENUMERATED_CELLS or not len(unsure):
            outcomes = np.zeros((2, len(self.points)))
            for state in range(2 ** len(unsure)):
                working = p_fail < 1
                working[unsure] = (state >> np.arange(len(unsure))) & 1
                chance = float(np.prod(np.where(working, 1 - p_fail, p_fail)))
                outcomes += chance * np.array(self._outcome(codes[:, working]), dtype=np.float64)
            by_point["located_share"], by_point["error_distance"] = outcomes
        elif (located := located_chances(codes, p_fail)) is not None:
            by_point["located_share"] = located

        demand = self.points.demand
        values = {"heard_share": float(np.average(heard, weights=demand)), "misplaced_share": 0.0}
        if "error_distance" in by_point:
            values["worst_error_distance"] = float(by_point["error_distance"].max())
        for name, series in by_point.items():
            values[name] = float(np.average(series, weights=demand))
            for region, rows in self.measured_regions.items():
                values[regional(name, region)] = float(
                    np.average(series[rows], weights=demand[rows])
                )
        return values

    def _outcome(self, codes: Any) -> tuple[Bools, Floats]:
        """Whether each point is located, and how far it is from the centre of those like it."""
        labels, coordinates = code_labels(codes), self.points.coordinates
        counts = np.bincount(labels)
        centres = np.column_stack([np.bincount(labels, axis) / counts for axis in coordinates.T])
        located = (counts[labels] == 1) & (code_sizes(codes) > 0)
        return located, distances(coordinates, centres[labels])

    @cached_property
    def span_in_steps(self) -> float:
        """The field's diameter over the least distance between two points."""
        from scipy.spatial import KDTree

        distinct = np.unique(self.points.coordinates, axis=0)
        least = KDTree(distinct).query(distinct, k=2)[0][:, 1].min()
        return max(diameter(distinct) / float(least), 1.0)

    @cached_property
    def paper_k(self) -> float:
        """The paper's K, raised where its Proposition 2 asks for more."""
        ratio = self.point_weights.max() / self.point_weights.min()
        return max(PAPER_K, float(np.ceil(ratio * self.span_in_steps)))

    def paper_objective(self, placement: Placement) -> float:
        """The paper's (IP1): the largest weight * distance / (1 + K * sensors that differ)."""
        codes, worst = self.codes(placement), 0.0
        sizes, points = code_sizes(codes), np.arange(len(self.points))
        for rows in np.split(points, points[256::256]):
            differ = sizes[rows, None] + sizes - 2 * (codes[rows] @ codes.T).toarray()
            errors = self.pair_errors(rows[:, None], points)
            worst = max(worst, float((errors / (1 + self.paper_k * differ)).max()))
        return worst

    def details(self, placement: Placement) -> dict[str, Any]:
        codes, coordinates = self.codes(placement), self.points.coordinates
        located, groups = self._outcome(codes)[0], lookalikes(codes)
        # The paper's error distance of a point: how far apart those with its code can be.
        spread = np.zeros(len(self.points))
        for group in groups:
            spread[group] = diameter(coordinates[group])

        def describe(rows: Ints) -> dict[str, Any]:
            error = float(spread[rows].max())
            if not code_sizes(codes)[rows].all():
                quality = "not covered"
            elif located[rows].all():
                quality = "completely discriminable"
            else:
                narrowed = error < diameter(coordinates[rows])
                quality = "discriminable" if narrowed else "surveillance only"
            return {
                "weight": float(self.point_weights[rows[0]]),
                "quality": quality,
                "located_share": float(located[rows].mean()),
                "largest_error": error,
            }

        tiers = np.unique(self.point_weights)
        details = {
            "largest_weighted_error": self.weighted_error(placement),
            "quality_level": 1 + int((tiers > self.point_weights[~located].max(initial=0)).sum()),
            "quality_levels": 1 + len(tiers),
            "regions": {name: describe(rows) for name, rows in self.regions.items()},
            "lookalikes": [group.tolist() for group in groups],
        }
        if len(self.points) <= _PAPER_VALUE_POINTS:
            details |= {"paper_objective": self.paper_objective(placement), "paper_k": self.paper_k}
        return details
