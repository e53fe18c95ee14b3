"""Graded coverage at least cost.

    minimise    sum of cost[site] * cost[type] * x[site, type]
    subject to  sum of max(0, 1 - distance / range[type]) * x[site, type] >= required[point]
                at most one type a site, x binary

A wall between a sensor and a point leaves it nothing. After Kim and Park, "An Optimal Algorithm
for the Sensor Location Problem to Cover Sensor Networks", Formulation 2.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from scipy import sparse

from sensorproof.core.arrays import Floats, Ints
from sensorproof.core.errors import listing
from sensorproof.scenarios.base import Goal
from sensorproof.scenarios.coverage.chance import chance_all_met, chances_met
from sensorproof.scenarios.field import FieldScenario
from sensorproof.scenarios.sites import Candidates, Placement, Sensor
from sensorproof.scenarios.tolerance import meets

_BLOCK_PAIRS = 4_000_000
_ROUNDING = 1e-12
"""A contribution below this comes from a point at the very end of the range, and is 0."""


@dataclass(frozen=True)
class SensorType:
    """A sort of sensor that any site may hold. Its range is in metres."""

    name: str
    cost: float
    range: float
    """Metres. The contribution falls from 1 at the sensor to 0 here."""


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class CoverageScenario(FieldScenario):
    """Candidate `site * len(types) + type` is that type at that site."""

    kind: ClassVar[str] = "coverage"

    types: tuple[SensorType, ...]
    required: Floats
    """The total that each point needs."""

    @property
    def goal(self) -> Goal:
        return Goal("cost")

    @cached_property
    def candidates(self) -> Candidates:
        return Candidates(
            tuple(Sensor(site, offer.name) for site in self.sites.ids for offer in self.types),
            np.repeat(np.arange(len(self.sites)), len(self.types)),
            np.outer(self.sites.cost, [offer.cost for offer in self.types]).ravel(),
        )

    @cached_property
    def ranges(self) -> Floats:
        """Of each candidate, in metres."""
        return np.tile([float(offer.range) for offer in self.types], len(self.sites))

    @cached_property
    def contributions(self) -> Any:
        """A CSR array, points by candidates."""
        return self.contributions_from(self.candidates.site, self.ranges)

    def contributions_from(self, sites: Ints, ranges: Floats) -> Any:
        """A CSR array, points by sensors with those ranges on those sites."""
        from scipy.spatial import KDTree

        points = self.points.coordinates
        tree, step = KDTree(points), max(1, _BLOCK_PAIRS // len(points))
        blocks = [sparse.csr_array((0, len(points)))]
        for first in range(0, len(sites), step):
            sources = self.sites.coordinates[sites[first : first + step]]
            reach = ranges[first : first + step]
            pairs = KDTree(sources).sparse_distance_matrix(tree, reach.max(), output_type="ndarray")
            amounts = 1 - pairs["v"] / reach[pairs["i"]]
            kept = np.flatnonzero(amounts >= _ROUNDING)
            if self.floor:
                rows, targets = pairs["i"][kept], points[pairs["j"][kept]]
                kept = kept[~self.floor.paired_blocked(sources, rows, targets)]
            entries = amounts[kept], (pairs["i"][kept], pairs["j"][kept])
            blocks.append(sparse.csr_array(entries, shape=(len(sources), len(points))))
        return sparse.vstack(blocks).T.tocsr()

    def supply(self, placement: Placement) -> Any:
        """A CSR array, points by the placement's sensors."""
        if "contributions" in self.__dict__:
            return self.contributions[:, list(placement)]
        return self.contributions_from(self.site_rows(placement), self.ranges[list(placement)])

    def levels(self, placement: Placement, lost: int = 0) -> Floats:
        """Each point's total, once it has lost the `lost` sensors that give it most."""
        return totals_after_loss(self.supply(placement), lost)

    def objective(self, placement: Placement) -> float:
        return self.cost(placement)

    def shortfalls(self, placement: Placement, lost: int = 0) -> list[str]:
        short = np.flatnonzero(~meets(self.levels(placement, lost), self.required))
        if not len(short):
            return []
        when = f"if {lost} sensor{'s fail' if lost > 1 else ' fails'}, " if lost else ""
        return [
            f"{when}it misses the requirement at {len(short):,} of {len(self.points):,} points "
            f"({listing((self.points.ids[row] for row in short), 5)})"
        ]

    def expected(self, placement: Placement) -> dict[str, float]:
        supply, p_fail = self.supply(placement), self.sites.p_fail[self.site_rows(placement)]
        demand = self.points.demand
        values = {"mean_coverage": float(np.average(supply @ (1 - p_fail), weights=demand))}
        if (chances := chances_met(supply, p_fail, self.required)) is not None:
            values["covered_share"] = float(np.average(chances, weights=demand))
            values["worst_point"] = float(chances.min())
        if (chance := chance_all_met(supply, p_fail, self.required)) is not None:
            values["unbroken_share"] = chance
        return values

    def details(self, placement: Placement) -> dict[str, Any]:
        """`survives` is how many failures the design can always take; -1 if it is short already."""
        supply, survives = self.supply(placement), -1
        while survives < len(placement):
            if not meets(totals_after_loss(supply, survives + 1), self.required).all():
                break
            survives += 1
        counts = np.bincount(
            np.array(placement, dtype=np.int64) % len(self.types), minlength=len(self.types)
        )
        return {
            "survives": survives,
            "types": {offer.name: int(n) for offer, n in zip(self.types, counts, strict=True)},
        }

    def drawing(self) -> dict[str, Any]:
        return {
            **super().drawing(),
            "ranges": {offer.name: offer.range for offer in self.types},
            "required": [float(self.required.min()), float(self.required.max())],
        }


def totals_after_loss(supply: Any, lost: int) -> Floats:
    """The row sums of a CSR array, without each row's `lost` largest entries."""
    rows = np.repeat(np.arange(supply.shape[0]), np.diff(supply.indptr))
    amounts = supply.data
    if lost:
        rank = np.arange(len(rows)) - supply.indptr[rows]
        amounts = amounts[np.lexsort((-amounts, rows))] * (rank >= lost)
    return np.bincount(rows, amounts, supply.shape[0]).astype(np.float64)
