"""Distances within a set of points."""

import numpy as np

from sensorproof.core.arrays import Floats, Ints

_WORTH_A_HULL = 200


def distances(first: Floats, second: Floats) -> Floats:
    """Between positions that broadcast against each other."""
    squares = [(first[..., axis] - second[..., axis]) ** 2 for axis in range(first.shape[-1])]
    return np.asarray(np.sqrt(sum(squares)))


def outermost(coordinates: Floats) -> Ints:
    """Rows that include the one furthest from any place."""
    if len(coordinates) <= _WORTH_A_HULL:
        return np.arange(len(coordinates))
    from scipy.spatial import ConvexHull

    # Joggling lets points on one line or in one plane have a hull.
    hull = ConvexHull(coordinates - coordinates[0], qhull_options="QJ")
    return np.asarray(hull.vertices, dtype=np.int64)


def diameter(coordinates: Floats) -> float:
    ends = coordinates[outermost(coordinates)]
    return max(float(distances(end, ends).max()) for end in ends)
