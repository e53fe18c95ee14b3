"""Where roaming targets stop, and how they get from one stop to the next."""

import bisect
import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np
import shapely

from sensorproof.core.arrays import Floats, Ints
from sensorproof.scenarios.field import FieldScenario
from sensorproof.scenarios.field.floor import Shape, parts
from sensorproof.sim.targets.routes import Routes

Position = Sequence[float]
"""x, y and z."""
Draw = Sequence[float]
"""Three uniform numbers that pick a stop."""

SPREAD = 4000
"""How many positions stand for "anywhere" on a floor, or show where targets go."""


def even_draws(count: int) -> Floats:
    """Points that fill the unit cube evenly, the same every time: the R3 sequence of Roberts."""
    steps = 1.2207440846057596 ** -np.arange(1.0, 4.0)
    return np.asarray((0.5 + np.arange(count)[:, None] * steps) % 1)


def in_space(coordinates: Floats) -> Floats:
    """Three columns, the third 0 where there were two."""
    padded = np.zeros((len(coordinates), 3))
    padded[:, : coordinates.shape[1]] = coordinates
    return padded


def bounding_box(scenario: FieldScenario) -> tuple[Floats, Floats]:
    """The sites' box, widened to the points where it is flat. Targets keep a height that all
    points share."""
    sites, points = in_space(scenario.sites.coordinates), in_space(scenario.points.coordinates)
    both = np.concatenate([sites, points])
    plan = sites if np.ptp(sites[:, :2], axis=0).all() else both
    heights = (both if np.ptp(points[:, 2]) else points)[:, 2]
    low, high = plan.min(axis=0), plan.max(axis=0)
    low[2], high[2] = heights.min(), heights.max()
    return low, high


def spread_over(area: Shape, low: float, high: float) -> Floats:
    """Positions spread evenly over polygons, at heights between `low` and `high`."""
    triangles = parts(shapely.constrained_delaunay_triangles(area), 2)
    cumulative = np.cumsum(shapely.area(triangles))
    chosen = np.searchsorted(cumulative, (np.arange(SPREAD) + 0.5) / SPREAD * cumulative[-1])
    a, b, c, _ = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[chosen].transpose(1, 0, 2)
    u, v, up = even_draws(SPREAD).T[:, :, None]
    plan = a + np.sqrt(u) * ((1 - v) * (b - a) + v * (c - a))
    return np.hstack([plan, low + up * (high - low)])


class WalkableArea(Protocol):
    """An area in which every stop can be reached from every other."""

    @property
    def longest(self) -> float:
        """No route is longer."""

    def route(self, start: Draw, end: Draw) -> list[Position]: ...


class Box:
    """Stops anywhere in a box, and straight lines between them."""

    def __init__(self, low: Floats, high: Floats) -> None:
        self.low, self.span = low, high - low
        self.longest = math.hypot(*self.span)

    def route(self, start: Draw, end: Draw) -> list[Position]:
        (x, y, z), (dx, dy, dz) = self.low.tolist(), self.span.tolist()
        return [(x + dx * u, y + dy * v, z + dz * w) for u, v, w in (start, end)]


class Stops:
    """Some of the stops of `routes`, each chosen in proportion to its weight."""

    def __init__(self, routes: Routes, rows: Ints, weights: Floats) -> None:
        self._routes, self._rows = routes, rows.tolist()
        self._cumulative = (np.cumsum(weights) / weights.sum())[:-1].tolist()
        # By way of any one stop, every route is at most twice the longest from there.
        offsets = routes.stops[rows] - routes.stops[rows].mean(axis=0)
        hub = self._rows[int(np.argmin((offsets**2).sum(axis=1)))]
        furthest = max(distances(routes.between(hub, row))[-1] for row in self._rows)
        self.longest = 2 * furthest + float(np.ptp(offsets[:, 2]))

    def route(self, start: Draw, end: Draw) -> list[Position]:
        first = self._rows[bisect.bisect(self._cumulative, start[0])]
        return self._routes.between(first, self._rows[bisect.bisect(self._cumulative, end[0])])


def distances(route: Sequence[Position]) -> list[float]:
    """How far along a route each of its positions is."""
    along = [0.0]
    for step in range(1, len(route)):
        along.append(along[-1] + math.dist(route[step - 1], route[step]))
    return along


def connected_stops(routes: Routes, weights: Floats) -> list[tuple[WalkableArea, float]]:
    """A ground for each piece of the floor, with the summed weight of its stops."""
    wanted = np.flatnonzero(weights > 0)
    pieces = [wanted[routes.piece[wanted] == piece] for piece in np.unique(routes.piece[wanted])]
    return [(Stops(routes, rows, weights[rows]), float(weights[rows].sum())) for rows in pieces]
