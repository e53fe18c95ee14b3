"""The point nearest to each of many positions, given a point close to each."""

import numpy as np

from sensorproof.core.arrays import Floats, Ints, kernel

_NEIGHBOURS = 20


class NearestPoints:
    """Several times faster than a k-d tree, which settles the few cases that it cannot."""

    def __init__(self, coordinates: Floats, places: Floats) -> None:
        from scipy.spatial import KDTree

        self._coordinates = np.array(coordinates, order="C")
        self._tree = KDTree(coordinates)
        ranks = np.arange(1, min(_NEIGHBOURS, len(coordinates)) + 1)
        self._apart, self._neighbours = self._tree.query(coordinates, k=ranks)
        self._near_place = self._tree.query(places)[1]

    def find(self, positions: Floats, places: Ints) -> Ints:
        nearest: Ints = self._near_place[places]
        _descend(positions, self._coordinates, self._neighbours, self._apart, nearest)
        if len(unsure := np.flatnonzero(nearest < 0)):
            nearest[unsure] = self._tree.query(positions[unsure])[1]
        return nearest


@kernel
def _descend(
    positions: Floats, coordinates: Floats, neighbours: Ints, apart: Floats, nearest: Ints
) -> None:
    """A nearer point than one at distance d lies within 2 d of it. -1 where the list ends first."""
    for look in range(len(positions)):
        point, least, rank = nearest[look], np.inf, 0
        while rank < neighbours.shape[1] and apart[point, rank] ** 2 <= 4 * least:
            other, squared = neighbours[point, rank], 0.0
            for axis in range(positions.shape[1]):
                squared += (positions[look, axis] - coordinates[other, axis]) ** 2
            rank += 1
            if squared < least:
                point, least, rank = other, squared, 1
        nearest[look] = point if rank < neighbours.shape[1] else -1
