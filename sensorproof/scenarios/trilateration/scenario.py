"""The reliable sensor location problem.

An, Xie and Ouyang (2017), "Reliable sensor location for object positioning and surveillance via
trilateration", Transportation Research Procedia 23, 228-245. Each point i uses its N nearest
working sensors. Minimise `cost - accuracy_value * accuracy`, where

    accuracy = sum_i demand_i sum_(installed j) score_ij (1 - p_j) P(fewer than N nearer ones work)

Walls lengthen a link. Order, score and range all go by that *effective* distance, so the nearest
sensor is always the best one, and accuracy stays monotone and submodular.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from sensorproof.core.arrays import Floats, Ints
from sensorproof.core.errors import InputError, listing, suggestion
from sensorproof.scenarios.base import Goal
from sensorproof.scenarios.field import FieldScenario
from sensorproof.scenarios.sites import Candidates, Placement, Sensor
from sensorproof.scenarios.trilateration.accuracy import Accuracy
from sensorproof.scenarios.trilateration.backups import (
    Backup,
    Combination,
    expected_scores,
    list_combinations,
    need_probabilities,
)
from sensorproof.scenarios.trilateration.synchronisation import ClockTree, SyncNetwork
from sensorproof.scenarios.trilateration.techniques import Technique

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
    techniques: tuple[Technique, ...] = (Technique(),)
    """Each design uses one of them. Optimizers are given the scenario `of_type` that one."""
    typed: bool = False
    """Whether a sensor names its technique, as its `type`."""

    @property
    def goal(self) -> Goal:
        return Goal("cost less valued accuracy")

    def objective(self, placement: Placement) -> float:
        return self.cost(placement) - self.accuracy_value * self.expected(placement)["accuracy"]

    def expected(self, placement: Placement) -> dict[str, float]:
        return {"accuracy": float(self.points.demand @ self.point_accuracy(placement))}

    @property
    def technique(self) -> str:
        """The name of the first technique, which is usually the only one."""
        return self.techniques[0].name

    def technique_of(self, placement: Placement) -> Technique:
        """What the anchors of a `placement` measure."""
        return self.techniques[placement[0] % len(self.techniques) if placement else 0]

    @cached_property
    def candidates(self) -> Candidates:
        names = [own.name if self.typed else None for own in self.techniques]
        return Candidates(
            tuple(Sensor(site, name) for site in self.sites.ids for name in names),
            np.repeat(np.arange(len(self.sites)), len(names)),
            np.outer(self.sites.cost, [own.cost for own in self.techniques]).ravel(),
        )

    @property
    def exclusive_types(self) -> tuple[str, ...]:
        return tuple(own.name for own in self.techniques)

    def of_type(self, name: str) -> Self:
        """With this technique alone: its cost is in the sites', and its masters are required."""
        chosen, limits = self.techniques[self.exclusive_types.index(name)], self.constraints
        masters = chosen.synchronisation.masters if chosen.synchronisation else ()
        if not set(masters) <= set(limits.required):
            limits = replace(limits, required=tuple(sorted({*limits.required, *masters})))
        return replace(
            self,
            techniques=(replace(chosen, cost=1.0),),
            sites=replace(self.sites, cost=self.sites.cost * chosen.cost),
            constraints=limits,
        )

    def placement(self, sensors: Iterable[Sensor | str]) -> Placement:
        placement = super().placement(sensors)
        if len(used := {self.technique_of((index,)).name for index in placement}) > 1:
            raise InputError(
                f"a design uses one technique, and this has {listing(sorted(used))}",
                place="sensors",
                remedy="Make a design of each",
            )
        return placement

    def with_given_sites(self, ids: Sequence[str], coordinates: Floats, like: Ints) -> Self | None:
        wider = super().with_given_sites(ids, coordinates, like)
        techniques = tuple(
            replace(own, antennas=own.antennas and own.antennas.with_copies(like))
            for own in self.techniques
        )
        return wider and replace(wider, techniques=techniques)

    def drawing(self) -> dict[str, Any]:
        drawing = super().drawing()
        if self.exclusive_types != ("ranging",):
            drawing["techniques"] = list(self.exclusive_types)
        return drawing

    def details(self, placement: Placement) -> dict[str, Any]:
        """Under `clock_from`, each synchronised anchor's source: its own site, if a master."""
        if not (tree := self._clock_tree(placement)):
            return {}
        ids = [self.sites.ids[row] for row in self.site_rows(placement)]
        sources = np.where(tree.source < 0, np.arange(len(ids)), tree.source)
        return {
            "clock_from": {ids[own]: ids[sources[own]] for own in np.flatnonzero(tree.hops >= 0)}
        }

    def caveats(self, placement: Placement) -> list[str]:
        caveats, rows = super().caveats(placement), self.site_rows(placement)
        if (tree := self._clock_tree(placement)) and len(cut_off := rows[tree.hops < 0]):
            caveats.append(
                f"{len(cut_off)} of its {len(rows)} anchors have no path to a master, and never "
                f"count ({listing((self.sites.ids[row] for row in cut_off), 5)})."
            )
        return caveats

    def _clock_tree(self, placement: Placement) -> ClockTree | None:
        """With every anchor working."""
        if not (rule := self.technique_of(placement).synchronisation):
            return None
        network = SyncNetwork(rule, self.sites.coordinates, self.site_rows(placement), self.floor)
        return network.tree(np.ones(len(placement), np.bool_))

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
