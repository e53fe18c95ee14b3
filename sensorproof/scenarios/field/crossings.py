"""Counts the walls on straight links, with the walls sorted into sectors around each source."""

import numpy as np
from numpy.typing import NDArray

from sensorproof.core.arrays import Floats, Ints, kernel

_SECTORS = 512
_MOST = 255
_LEAN = 1e-7
"""Metres by which a link is moved sideways, so that it never meets a wall's very end."""


@kernel
def _bearing(x: float, y: float) -> float:
    """Rises with the angle of (x, y), from 0 to the number of sectors, without trigonometry."""
    slope = y / (abs(x) + abs(y))
    return (1 + slope if x >= 0 else 3 - slope) * (_SECTORS / 4)


@kernel
def _squared_distance(x: float, y: float, ax: float, ay: float, bx: float, by: float) -> float:
    """From (x, y) to the segment from a to b."""
    dx, dy = bx - ax, by - ay
    along = min(max(((x - ax) * dx + (y - ay) * dy) / (dx * dx + dy * dy + 1e-300), 0.0), 1.0)
    ex, ey = ax + along * dx - x, ay + along * dy - y
    return ex * ex + ey * ey


@kernel
def _index(walls: Floats, x: float, y: float, on_wall: float) -> tuple[Ints, Floats]:
    """Where each sector's rows start, and the rows: a wall's ends seen from (x, y), and its
    squared distance."""
    first = np.empty(len(walls), np.int64)
    width = np.empty(len(walls), np.int64)
    starts = np.empty(_SECTORS + 1, np.int64)
    for sector in range(_SECTORS + 1):
        starts[sector] = 0
    for wall in range(len(walls)):
        ax, ay = walls[wall, 0] - x, walls[wall, 1] - y
        bx, by = walls[wall, 2] - x, walls[wall, 3] - y
        width[wall] = 0
        if _squared_distance(0.0, 0.0, ax, ay, bx, by) > on_wall * on_wall:
            low, high = _bearing(ax, ay), _bearing(bx, by)
            if (high - low) % _SECTORS > _SECTORS / 2:
                low, high = high, low
            first[wall] = int(low + _SECTORS - 0.01)
            width[wall] = (int(high + 0.01) - first[wall]) % _SECTORS + 1
        for step in range(width[wall]):
            starts[(first[wall] + step) % _SECTORS] += 1
    for sector in range(_SECTORS):
        starts[sector + 1] += starts[sector]
    rows = np.empty((starts[_SECTORS], 5), np.float64)
    for wall in range(len(walls)):
        ax, ay = walls[wall, 0] - x, walls[wall, 1] - y
        bx, by = walls[wall, 2] - x, walls[wall, 3] - y
        nearest = _squared_distance(0.0, 0.0, ax, ay, bx, by)
        for step in range(width[wall]):
            sector = (first[wall] + step) % _SECTORS
            starts[sector] -= 1
            row = starts[sector]
            rows[row, 0], rows[row, 1], rows[row, 2], rows[row, 3] = ax, ay, bx, by
            rows[row, 4] = nearest
    return starts, rows


@kernel
def _distinct(hits: Floats, found: int, thickness: float) -> int:
    """How many walls the first `found` distances along a link amount to."""
    for last in range(1, found):
        at = last
        while at and hits[at - 1] > hits[at]:
            hits[at - 1], hits[at] = hits[at], hits[at - 1]
            at -= 1
    count, face = 0, -np.inf
    for at in range(found):
        if hits[at] > face + thickness:
            count, face = count + 1, hits[at]
    return count


@kernel
def count_crossings(
    walls: Floats,
    sources: Floats,
    targets: Floats,
    on_wall: float,
    thickness: float,
    counts: NDArray[np.uint8],
) -> None:
    """Fill `counts`. A link that grazes a corner is taken to pass on its clearer side."""
    hits = np.empty(_MOST, np.float64)
    for source in range(len(sources)):
        starts, rows = _index(walls, sources[source, 0], sources[source, 1], on_wall)
        for target in range(len(targets)):
            x, y = targets[target, 0] - sources[source, 0], targets[target, 1] - sources[source, 1]
            squared = x * x + y * y
            if not 0 < squared < np.inf:
                continue
            length = np.sqrt(squared)
            sector = int(_bearing(x, y)) % _SECTORS
            lean, fewest = _LEAN * length, _MOST
            for _ in range(2):
                found, grazed = 0, False
                for row in range(starts[sector], starts[sector + 1]):
                    if rows[row, 4] > squared:
                        continue
                    ax, ay, bx, by = rows[row, 0], rows[row, 1], rows[row, 2], rows[row, 3]
                    side_a, side_b = x * ay - y * ax, x * by - y * bx
                    grazed |= min(abs(side_a), abs(side_b)) <= abs(lean)
                    if (side_a > lean) == (side_b > lean):
                        continue
                    share = (ax * by - ay * bx) / (side_b - side_a)
                    if (
                        0 < share < 1
                        and found < _MOST
                        and _squared_distance(x, y, ax, ay, bx, by) > on_wall * on_wall
                    ):
                        hits[found] = share * length
                        found += 1
                fewest = min(fewest, _distinct(hits, found, thickness) if found > 1 else found)
                if not grazed:
                    break
                lean = -lean
            counts[source, target] = fewest
