"""Graded coverage at least cost.

    minimise    sum of cost[site] * cost[type] * x[site, type]
    subject to  sum of max(0, 1 - distance / range[type]) * x[site, type] >= required[point]
                at most one type a site, x binary

A disc or a sector gives 1 in place of the fading term, and own links give their own amounts. A
wall between a sensor and a point leaves it nothing. After Kim and Park, "An Optimal Algorithm for
the Sensor Location Problem to Cover Sensor Networks", Formulation 2.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from scipy import sparse

from sensorproof.core.arrays import Floats, Ints
from sensorproof.core.errors import listing
from sensorproof.scenarios.base import Goal
from sensorproof.scenarios.coverage.chance import chance_all_met, chances_met
from sensorproof.scenarios.coverage.sensor_types import Offer, SensorType, offers_of
from sensorproof.scenarios.field import FieldScenario
from sensorproof.scenarios.field.links import OwnLinks
from sensorproof.scenarios.sites import Candidates, Placement, Sensor
from sensorproof.scenarios.tolerance import TOLERANCE, meets
from sensorproof.scenarios.voting import false_alarm_values

_BLOCK_PAIRS = 4_000_000


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class CoverageScenario(FieldScenario):
    """Candidate `site * len(offers) + offer` is that type, so aimed, at that site."""

    kind: ClassVar[str] = "coverage"

    types: tuple[SensorType, ...]
    required: Floats
    """The total that each point needs."""
    links: OwnLinks | None = None
    """The user's own, in place of distances and walls."""
    false_alarm: float = 0.0
    """The chance that a working sensor is in alarm without cause, at any one moment."""

    @property
    def goal(self) -> Goal:
        return Goal("cost")

    @cached_property
    def offers(self) -> tuple[Offer, ...]:
        """What each site may hold: every type, with each of its headings and tilts."""
        return offers_of(self.types)

    @cached_property
    def by_range(self) -> bool:
        """Whether distance and walls alone decide what a sensor gives, and it fades with that."""
        fading = all(offer.type.shape == "fading" and not offer.aimed for offer in self.offers)
        return fading and self.links is None

    @cached_property
    def candidates(self) -> Candidates:
        offers = [(own.type.name or None, None, own.heading, own.tilt) for own in self.offers]
        return Candidates(
            tuple(Sensor(site, *offer) for site in self.sites.ids for offer in offers),
            np.repeat(np.arange(len(self.sites)), len(offers)),
            np.outer(self.sites.cost, [offer.type.cost for offer in self.offers]).ravel(),
        )

    @cached_property
    def ranges(self) -> Floats:
        """Of each candidate, in metres."""
        return np.tile([float(offer.type.range) for offer in self.offers], len(self.sites))

    @cached_property
    def contributions(self) -> Any:
        """A CSR array, points by candidates."""
        if self.links is None:
            return self._in_range(np.arange(len(self.candidates)))
        links, parts = self.links, []
        for row, own in enumerate(self.types):
            amounts = own.at_distance(links.values) if links.measure == "distance" else links.values
            kept = (amounts > 0) if links.type is None else (amounts > 0) & (links.type == row)
            parts.append(
                (amounts[kept], links.point[kept], links.site[kept] * len(self.types) + row)
            )
        amounts, points, columns = map(np.concatenate, zip(*parts, strict=True))
        shape = len(self.points), len(self.sites) * len(self.types)
        return sparse.csr_array((amounts, (points, columns)), shape=shape)

    def _in_range(self, candidates: Ints) -> Any:
        """A CSR array, points by those candidates. Each site's lines of sight are traced once."""
        from scipy.spatial import KDTree

        points, count = self.points.coordinates, len(self.offers)
        sites = np.unique(candidates // count)
        reach = max(own.range for own in self.types) * (1 + TOLERANCE)
        tree, step = KDTree(points), max(1, _BLOCK_PAIRS // len(points))
        blocks = [sparse.csr_array((0, len(points)))]
        for first in range(0, len(sites), step):
            sources = self.sites.coordinates[sites[first : first + step]]
            pairs = KDTree(sources).sparse_distance_matrix(tree, reach, output_type="ndarray")
            if self.floor:
                pairs = pairs[~self.floor.paired_blocked(sources, pairs["i"], points[pairs["j"]])]
            offsets, parts = points[pairs["j"]] - sources[pairs["i"]], []
            for number, offer in enumerate(self.offers):
                amounts = offer.type.at_distance(pairs["v"])
                kept = np.flatnonzero(amounts)
                kept = kept[offer.in_view(offsets[kept])] if offer.aimed else kept
                parts.append((amounts[kept], pairs["i"][kept] * count + number, pairs["j"][kept]))
            amounts, rows, columns = map(np.concatenate, zip(*parts, strict=True))
            shape = len(sources) * count, len(points)
            blocks.append(sparse.csr_array((amounts, (rows, columns)), shape=shape))
        wanted = np.searchsorted(sites, candidates // count) * count + candidates % count
        return sparse.vstack(blocks, format="csr")[wanted].T.tocsr()

    def supply(self, placement: Placement) -> Any:
        """A CSR array, points by the sensors of a `placement`."""
        if self.links is not None or "contributions" in self.__dict__:
            return self.contributions[:, list(placement)]
        return self._in_range(np.array(placement, dtype=np.int64))

    @cached_property
    def votes(self) -> Ints:
        """How many sensors must agree at each point: as many as could meet its requirement."""
        return np.ceil(self.required * (1 - TOLERANCE)).astype(np.int64)

    @property
    def site_links(self) -> Any:
        if (links := self.links) is None:
            return None
        near = 1 / (1 + links.values / (links.values.mean() or 1)) ** 2
        return links.as_array(near if links.measure == "distance" else links.values, self)

    def with_given_sites(self, ids: Sequence[str], coordinates: Floats, like: Ints) -> Self | None:
        return super().with_given_sites(ids, coordinates, like) if self.links is None else None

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
        if self.false_alarm:
            values |= false_alarm_values(supply, p_fail, self.false_alarm, self.votes, demand)
        return values

    def details(self, placement: Placement) -> dict[str, Any]:
        """`survives` is how many failures the design can always take; -1 if it is short already."""
        supply, survives = self.supply(placement), -1
        while survives < len(placement):
            if not meets(totals_after_loss(supply, survives + 1), self.required).all():
                break
            survives += 1
        counts = Counter(self.offers[index % len(self.offers)].type.name for index in placement)
        types = {own.name: counts[own.name] for own in self.types if own.name}
        return {"survives": survives, "types": types}

    def drawing(self) -> dict[str, Any]:
        drawn = self.types if self.links is None else ()
        views = {own.name: own.field_of_view for own in drawn if own.headings}
        return {
            **super().drawing(),
            **({"views": views} if views else {}),
            "ranges": {own.name: own.range for own in drawn},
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
