"""Shortest paths around walls and obstacles, on the reduced visibility graph of a floor.

A shortest path bends only at corners that jut into the free area, and touches each without
cutting it (LaValle, Planning Algorithms, 2006, section 6.2.4).
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from sensorproof.core import limits
from sensorproof.core.arrays import Bools, Floats, Ints, kernel
from sensorproof.core.errors import InputError
from sensorproof.scenarios.field import Floor
from sensorproof.scenarios.field.floor import Shape, onto, rings

CLEARANCE = 0.2
"""Metres by which routes go round walls."""
_LEEWAY = 0.07
"""Of the clearance, what a straight stretch may give up. It keeps rounding from closing a way."""
_CORNERS = 5000
_CORNERS_FOR_NETWORKX = 400
"""Beyond these, finding all shortest paths takes compiled code."""
_BLOCK = 256


def free_area(floor: Floor) -> Shape:
    """Where on a floor a target can be."""
    area = floor.clear_of_walls(CLEARANCE)
    if area.is_empty:
        raise InputError(
            f"no part of the floor is {2 * CLEARANCE:g} m wide, so targets cannot move on it",
            place="scenario.floor",
            remedy="Check the plan's unit, and which of its features are obstacles",
        )
    return area


class Routes:
    """Between given stops. Without an `area`, routes are straight."""

    def __init__(self, stops: Floats, area: Shape | None) -> None:
        self.stops = stops
        """Each moved to the nearest place in the area."""
        self.piece: Ints = np.zeros(len(stops), dtype=np.int64)
        """Routes exist between stops in one piece."""
        self._corners = np.empty((0, 2))
        if area is not None:
            self.stops, self.piece = onto(area, stops)
            self._corners, self._sides = _jutting_corners(area)
        if area is not None and len(self._corners):
            limits.refuse_above(
                len(self._corners),
                _CORNERS,
                "corners to walk round",
                "Leave furniture and other detail out of scenario.floor, with its key 'only'",
            )
            self._link(Floor.of(area.buffer(_LEEWAY, join_style="mitre", mitre_limit=1.0)))
        self._positions = self.stops.tolist()

    def _link(self, bounds: Floor) -> None:
        corners = self._corners
        self._edges = np.array(bounds.walls.reshape(-1, 4), order="C")
        joined = self._tangents(corners, bounds)
        self._distance, self._before = _all_shortest(
            len(corners), *_edges(corners, joined & joined.T)
        )
        self._exits: list[tuple[Ints, Floats]] = []
        for begin in range(0, len(self.stops), _BLOCK * 8):
            block = self.stops[begin : begin + _BLOCK * 8, :2]
            for stop, touched in zip(block, self._tangents(block, bounds).T, strict=True):
                rows = np.flatnonzero(touched)
                self._exits.append((rows, np.hypot(*(corners[rows] - stop).T)))

    def _tangents(self, positions: Floats, bounds: Floor) -> Bools:
        """Whether a line from each position touches each corner, shape (corners, positions)."""
        touched = ~bounds.blocked(self._corners, positions)
        for begin in range(0, len(touched), _BLOCK):
            corner, position = np.nonzero(touched[begin : begin + _BLOCK])
            corner += begin
            line = (positions[position] - self._corners[corner])[:, None]
            sides = self._sides[corner]
            turns = line[..., 0] * sides[..., 1] - line[..., 1] * sides[..., 0]
            touched[corner, position] = (turns.min(axis=1) > -1e-6) | (turns.max(axis=1) < 1e-6)
        return touched

    def between(self, start: int, end: int) -> list[Sequence[float]]:
        """The route's positions. Height changes evenly along it."""
        origin, goal = self._positions[start], self._positions[end]
        if not len(self._corners) or _in_sight(self._edges, *origin[:2], *goal[:2]):
            return [origin, goal]
        (exits, to_exit), (entries, from_entry) = self._exits[start], self._exits[end]
        totals = self._distance[exits[:, None], entries] + to_exit[:, None] + from_entry
        best = int(totals.argmin())
        source, corner = entries.item(best % len(entries)), exits.item(best // len(entries))
        rise = (goal[2] - origin[2]) / totals.item(best)
        route = [origin]
        while corner >= 0:
            x, y = self._corners[corner].tolist()
            last = route[-1]
            route.append([x, y, last[2] + rise * math.hypot(x - last[0], y - last[1])])
            corner = self._before.item(source, corner)
        return [*route, goal]


@kernel
def _in_sight(edges: Floats, x: float, y: float, to_x: float, to_y: float) -> bool:
    """For one link, where indexing the edges would cost more than testing them all."""
    dx, dy = to_x - x, to_y - y
    for edge in range(len(edges)):
        ax, ay = edges[edge, 0] - x, edges[edge, 1] - y
        bx, by = edges[edge, 2] - x, edges[edge, 3] - y
        side_a, side_b = dx * ay - dy * ax, dx * by - dy * bx
        if (side_a > 0) != (side_b > 0) and 0 < (ax * by - ay * bx) / (side_b - side_a) < 1:
            return False
    return True


def _jutting_corners(area: Shape) -> tuple[Floats, Floats]:
    """Reflex corners, and the unit directions of each one's two sides."""
    corners, sides = [], []
    for ring in (ring[:-1] for polygon in rings(area) for ring in polygon):
        back, ahead = np.roll(ring, 1, axis=0) - ring, np.roll(ring, -1, axis=0) - ring
        reflex = back[:, 0] * ahead[:, 1] > back[:, 1] * ahead[:, 0]
        corners.append(ring[reflex])
        sides.append(np.stack([back, ahead], axis=1)[reflex])
    directions = np.concatenate(sides)
    return np.concatenate(corners), directions / np.linalg.norm(directions, axis=2, keepdims=True)


def _edges(corners: Floats, joined: Bools) -> tuple[Ints, Ints, Floats]:
    """Ends and lengths. Along a row of shop fronts, a corner is joined only to its neighbours."""
    first, second = np.nonzero(joined & ~np.eye(len(joined), dtype=bool))
    x, y = (corners[second] - corners[first]).T
    lengths, directions = np.hypot(x, y), np.arctan2(y, x).round(7)
    order = np.lexsort([lengths, directions, first])
    keys = np.column_stack([first, directions])[order]
    nearest = order[np.diff(keys, axis=0, prepend=np.nan).any(axis=1)]
    return first[nearest], second[nearest], lengths[nearest] + 1e-9


def _all_shortest(
    count: int, first: Ints, second: Ints, lengths: Floats
) -> tuple[NDArray[np.float32], NDArray[np.int16]]:
    """Distances between all nodes, and each node's predecessor on the way from each source."""
    import networkx as nx
    from scipy.sparse.csgraph import dijkstra

    graph = nx.empty_graph(count)
    graph.add_weighted_edges_from(
        zip(first.tolist(), second.tolist(), lengths.tolist(), strict=True)
    )
    if count > _CORNERS_FOR_NETWORKX:
        distance, before = dijkstra(nx.to_scipy_sparse_array(graph), return_predecessors=True)
    else:
        distance, before = np.full((count, count), np.inf), np.full((count, count), -1)
        for source in graph:
            earlier, reached = nx.dijkstra_predecessor_and_distance(graph, source)
            distance[source, list(reached)] = list(reached.values())
            before[source, list(earlier)] = [
                nodes[0] if nodes else -1 for nodes in earlier.values()
            ]
    return distance.astype(np.float32), before.astype(np.int16)
