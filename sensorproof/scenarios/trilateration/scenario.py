"""The reliable sensor location problem.

An, Xie and Ouyang (2017), "Reliable sensor location for object positioning and surveillance via
trilateration", Transportation Research Procedia 23, 228-245. Each point i uses its N nearest
working sensors. Minimise `cost - accuracy_value * accuracy`, where

    accuracy = sum_i demand_i sum_(installed j) score_ij (1 - p_j) P(fewer than N nearer ones work)

Walls lengthen a link. Order, score and range all go by that *effective* distance, so the nearest
sensor is always the best one, and accuracy stays monotone and submodular.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from sensorproof.core.arrays import Floats, Ints
from sensorproof.core.errors import InputError, listing, suggestion
from sensorproof.scenarios.base import Goal
from sensorproof.scenarios.field import FieldScenario
from sensorproof.scenarios.sites import Placement
from sensorproof.scenarios.trilateration.accuracy import Accuracy
from sensorproof.scenarios.trilateration.antennas import Antennas
from sensorproof.scenarios.trilateration.backups import (
    Backup,
    Combination,
    expected_scores,
    list_combinations,
    need_probabilities,
)
from sensorproof.scenarios.trilateration.synchronisation import Synchronisation, SyncNetwork

WALL_FACTOR = 1.5

_CHUNK_PAIRS = 250_000


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Trilateration(FieldScenario):
    """Anchors that locate a target, scored by their distance from each point."""

    kind: ClassVar[str] = "trilateration"

    sensors_used: int = 3
    accuracy_value: float = 1.0
    accuracy: Accuracy = Accuracy()  # noqa: RUF009 - frozen
    wall_factor: float | None = WALL_FACTOR
    """What each wall multiplies a link's length by. With None, a wall blocks the link."""
    max_range: float | None = None
    """Metres of effective distance beyond which there is no link."""
    technique: str = "ranging"
    """What the anchors measure. The paper's score is the same for all."""
    synchronisation: Synchronisation | None = None
    """Where anchors need a common clock, and get it over the air."""
    antennas: Antennas | None = None
    """Where anchors measure angles."""

    @property
    def goal(self) -> Goal:
        return Goal("cost less valued accuracy")

    def objective(self, placement: Placement) -> float:
        return self.cost(placement) - self.accuracy_value * self.expected(placement)["accuracy"]

    def expected(self, placement: Placement) -> dict[str, float]:
        return {"accuracy": float(self.points.demand @ self.point_accuracy(placement))}

    def sync_network(self, rows: Ints) -> SyncNetwork | None:
        """Of anchors at these sites, if they pass a clock over the air."""
        if not self.synchronisation:
            return None
        return SyncNetwork(self.synchronisation, self.sites.coordinates, rows, self.floor)

    def caveats(self, placement: Placement) -> list[str]:
        rows = self.site_rows(placement)
        if not (network := self.sync_network(rows)):
            return []
        cut_off = rows[network.tree(np.ones(len(rows), np.bool_)).hops < 0]
        if not len(cut_off):
            return []
        return [
            f"{len(cut_off)} of its {len(rows)} anchors have no path to a master, and never count "
            f"({listing((self.sites.ids[row] for row in cut_off), 5)})."
        ]

    def point_accuracy(self, placement: Placement) -> Floats:
        """Each point's expected score, before its demand."""
        rows = self.site_rows(placement)
        values = np.zeros(len(self.points))
        for chunk, scores in self.score_chunks(rows):
            values[chunk] = expected_scores(scores, self.sites.p_fail[rows], self.sensors_used)
        return values

    def effective_distance(self, distance: Floats, walls: ArrayLike = 0) -> Floats:
        """Straight lengths, lengthened by the walls crossed; infinite where there is no link."""
        crossed = np.asarray(walls)
        if self.wall_factor is None:
            effective = np.where(crossed > 0, np.inf, distance)
        else:
            with np.errstate(over="ignore"):
                effective = distance * float(self.wall_factor) ** crossed.astype(np.float64)
        if self.max_range is None:
            return effective
        return np.where(effective <= self.max_range * (1 + 1e-12), effective, np.inf)

    def link_scores(self, distance: Floats, walls: ArrayLike = 0) -> Floats:
        """The score of any links, from their straight lengths and the walls that they cross."""
        return self.accuracy(self.effective_distance(distance, walls))

    def link_distances(self, positions: Floats, rows: Ints) -> Floats:
        """Effective distances from any positions to the given sites, shape (positions, sites)."""
        anchors = self.sites.coordinates[rows]
        squares = np.zeros((len(positions), len(rows)))
        for axis in range(self.dimensions):
            squares += np.subtract.outer(positions[:, axis], anchors[:, axis]) ** 2
        walled = self.floor is not None and self.wall_factor != 1
        walls = (
            self.floor.plain_walls(anchors, positions, self.max_range).T
            if self.floor and walled
            else 0
        )
        return self.effective_distance(np.sqrt(squares), walls)

    def score_chunks(self, rows: Ints) -> Iterator[tuple[slice, Floats]]:
        """Runs of points, each with its scores for the given sites, shape (points, sites)."""
        step = math.ceil(_CHUNK_PAIRS / max(len(rows), 1))
        for first in range(0, len(self.points), step):
            chunk = slice(first, first + step)
            yield chunk, self.accuracy(self.link_distances(self.points.coordinates[chunk], rows))

    def backup_levels(self, placement: Placement, point: str | ArrayLike) -> tuple[Backup, ...]:
        """The sensors linked to a point, nearest first. `point` is an id, or a place in metres."""
        rows = self.site_rows(placement)
        distances = self.link_distances(self._position(point), rows)[0]
        order = np.argsort(distances, kind="stable")[: np.isfinite(distances).sum()]
        p_fail = self.sites.p_fail[rows[order]]
        used = (1 - p_fail) * need_probabilities(p_fail[None], self.sensors_used)[0]
        numbers = np.column_stack([distances[order], self.accuracy(distances[order]), p_fail, used])
        return tuple(
            Backup(level + 1, self.sites.ids[row], *numbers[level].tolist())
            for level, row in enumerate(rows[order])
        )

    def combinations(self, placement: Placement, point: str | ArrayLike) -> Iterator[Combination]:
        """Each set of sensors that a point may use, with its probability, by rising level."""
        return list_combinations(self.backup_levels(placement, point), self.sensors_used)

    def _position(self, point: str | ArrayLike) -> Floats:
        if isinstance(point, str):
            if point not in self.points.ids:
                remedy = suggestion(point, self.points.ids)
                raise InputError(f"there is no point '{point}'", remedy=remedy)
            return self.points.coordinates[[self.points.ids.index(point)]]
        position = np.array(point, dtype=np.float64, ndmin=2)
        if position.shape != (1, self.dimensions):
            raise InputError(
                f"{position.squeeze().tolist()} is not a position in {self.dimensions}-D",
                remedy=f"Give a point's id, or {self.dimensions} coordinates in metres",
            )
        return position
