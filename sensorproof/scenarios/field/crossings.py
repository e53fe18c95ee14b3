"""Adds up the walls on straight links. Around each source, walls are sorted into sectors, and
within a sector into rings, so that a link meets only those in its direction and within its length.
"""

import numpy as np
from numpy.typing import NDArray

from sensorproof.core.arrays import Floats, Ints, kernel

_SECTORS = 512
_RINGS = 128
_MOST = 255
_LARGEST = 2**16 - 1
_LEAN = 1e-7
"""Metres by which a link is moved sideways, so that it never meets a wall's very end."""


def add_crossings(
    walls: Floats,
    sources: Floats,
    targets: Floats,
    on_wall: float,
    thickness: float,
    any_one: bool,
    longest: float,
) -> NDArray[np.uint16]:
    """The weights of the walls on each link, shape (sources, targets).

    A row of `walls` is its ends, its weight, its height, and 1 if it is a face with the solid wall
    on its left. With `any_one`, adding stops at the first wall. A link that is longer
    than `longest` is not traced.
    """
    counts = np.zeros((len(sources), len(targets)), dtype=np.uint16)
    ends = np.zeros((len(targets), 3))
    ends[:, : targets.shape[1]] = targets
    low = np.fmin.reduce(ends[:, :2], initial=np.inf)
    high = np.fmax.reduce(ends[:, :2], initial=-np.inf)
    reaches = np.hypot(*np.maximum(sources[:, :2] - low, high - sources[:, :2]).T)
    seen, keys = np.empty((len(walls), 9)), np.empty((len(walls), 4), dtype=np.int64)
    rows, hits = np.empty(0, np.int64), np.empty((_MOST, 3))
    for source in np.flatnonzero(np.isfinite(reaches)):
        x, y, reach = (
            float(sources[source, 0]),
            float(sources[source, 1]),
            min(reaches[source], longest),
        )
        z = float(sources[source, 2]) if sources.shape[1] > 2 else 0.0
        starts, rings = np.zeros(_SECTORS + 1, np.int64), np.zeros(_RINGS + 1, np.int64)
        kept = _survey(walls, x, y, on_wall, reach + on_wall, seen, keys, starts, rings)
        if len(rows) < starts[-1]:
            rows = np.empty(2 * starts[-1], np.int64)
        _file(keys[:kept], starts, rings, rows)
        _count(
            starts,
            rows,
            seen,
            x,
            y,
            z,
            ends,
            longest,
            on_wall,
            thickness,
            any_one,
            hits,
            counts[source],
        )
    return counts


@kernel
def _bearing(x: float, y: float) -> float:
    """Rises with the angle of (x, y), from 0 to the number of sectors, without trigonometry."""
    slope = y / (abs(x) + abs(y))
    return (1 + slope if x >= 0 else 3 - slope) * (_SECTORS / 4)


@kernel
def _distance(ax: float, ay: float, bx: float, by: float) -> float:
    """From the origin to the segment from a to b."""
    dx, dy = bx - ax, by - ay
    along = -(ax * dx + ay * dy) / (dx * dx + dy * dy + 1e-300)
    along = 0.0 if along < 0 else 1.0 if along > 1 else along
    x, y = ax + along * dx, ay + along * dy
    return float(np.sqrt(x * x + y * y))


@kernel
def _survey(
    walls: Floats,
    x: float,
    y: float,
    on_wall: float,
    reach: float,
    seen: Floats,
    keys: Ints,
    starts: Ints,
    rings: Ints,
) -> int:
    """Keep the walls that matter from (x, y), and count them up by sector and by ring.

    A row of `seen` is a wall's ends, its ring's inner radius, a bound on its length, its weight,
    its height, and 1 or -1 if links enter or leave a solid wall by it. One of `keys` is its first
    sector, how many it spans, its ring, and room to sort in.
    """
    kept = 0
    for wall in range(len(walls)):
        ax, ay = walls[wall, 0] - x, walls[wall, 1] - y
        bx, by = walls[wall, 2] - x, walls[wall, 3] - y
        distance = _distance(ax, ay, bx, by)
        if not on_wall < distance < reach:
            continue
        low, high = _bearing(ax, ay), _bearing(bx, by)
        if ax * by < ay * bx:
            low, high = high, low
        first, ring = int(low + _SECTORS - 0.01), int(distance / reach * _RINGS)
        width = (int(high + 0.01) - first) % _SECTORS + 1
        seen[kept, 0], seen[kept, 1], seen[kept, 2], seen[kept, 3] = ax, ay, bx, by
        seen[kept, 4], seen[kept, 5] = ring * reach / _RINGS, abs(bx - ax) + abs(by - ay)
        seen[kept, 6], seen[kept, 7] = walls[wall, 4], walls[wall, 5]
        seen[kept, 8] = walls[wall, 6] if ax * by < ay * bx else -walls[wall, 6]
        keys[kept, 0], keys[kept, 1], keys[kept, 2] = first, width, ring
        for sector in range(first, first + width):
            starts[sector % _SECTORS] += 1
        rings[ring] += 1
        kept += 1
    for sector in range(_SECTORS):
        starts[sector + 1] += starts[sector]
    return kept


@kernel
def _file(keys: Ints, starts: Ints, rings: Ints, rows: Ints) -> None:
    """Two counting sorts. Afterwards a sector's `rows` begin at its start, nearest ring first."""
    for ring in range(_RINGS):
        rings[ring + 1] += rings[ring]
    for wall in range(len(keys)):
        rings[keys[wall, 2]] -= 1
        keys[rings[keys[wall, 2]], 3] = wall
    for rank in range(len(keys)):
        wall = keys[len(keys) - 1 - rank, 3]
        for sector in range(keys[wall, 0], keys[wall, 0] + keys[wall, 1]):
            row = starts[sector % _SECTORS] - 1
            starts[sector % _SECTORS], rows[row] = row, wall


@kernel
def _count(
    starts: Ints,
    rows: Ints,
    seen: Floats,
    from_x: float,
    from_y: float,
    from_z: float,
    targets: Floats,
    longest: float,
    on_wall: float,
    thickness: float,
    any_one: bool,
    hits: Floats,
    counts: NDArray[np.uint16],
) -> None:
    """A link that grazes a corner is tried on both sides of it, and takes the clearer."""
    for target in range(len(targets)):
        x, y = targets[target, 0] - from_x, targets[target, 1] - from_y
        if not 0 < x * x + y * y <= longest * longest:
            continue
        length = np.sqrt(x * x + y * y)
        sector = int(_bearing(x, y)) % _SECTORS
        margin = _LEAN * length
        for side in range(2):
            lean, found, grazed = margin * (1 - 2 * side), 0, False
            for row in range(starts[sector], starts[sector + 1]):
                wall = rows[row]
                if seen[wall, 4] > length or found == (1 if any_one else _MOST):
                    break
                ax, ay, bx, by = seen[wall, 0], seen[wall, 1], seen[wall, 2], seen[wall, 3]
                side_a, side_b = x * ay - y * ax, x * by - y * bx
                grazed |= (abs(side_a) <= margin) | (abs(side_b) <= margin)
                share = (ax * by - ay * bx) / (side_b - side_a)
                if ((side_a > lean) != (side_b > lean)) & (share > 0) & (share < 1) and (
                    (1 - share) * abs(side_b - side_a) > on_wall * seen[wall, 5]
                    or _distance(ax - x, ay - y, bx - x, by - y) > on_wall
                ):
                    if from_z + share * (targets[target, 2] - from_z) > seen[wall, 7]:
                        continue
                    at = found
                    while at and hits[at - 1, 0] > share * length:
                        for column in range(3):
                            hits[at, column] = hits[at - 1, column]
                        at -= 1
                    hits[at, 0], hits[at, 1] = share * length, seen[wall, 6]
                    hits[at, 2] = seen[wall, 8]
                    found += 1
            # The faces of one wall count once, by the heavier.
            total, weight, face, inside = 0.0, 0.0, -np.inf, False
            for at in range(found):
                if hits[at, 0] > face + thickness and not (inside and hits[at, 2] < 0):
                    total, weight, face = total + weight, 0.0, hits[at, 0]
                weight = max(weight, hits[at, 1])
                inside = hits[at, 2] > 0
            count = int(min(total + weight, _LARGEST))
            if not side or count < counts[target]:
                counts[target] = count
            if not grazed:
                break
