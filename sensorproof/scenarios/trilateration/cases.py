"""The paper's seven grids, and a stand-in for its airport terminal."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from sensorproof.core.arrays import Floats
from sensorproof.scenarios.field import Layout, Points
from sensorproof.scenarios.sites import Sites, numbered
from sensorproof.scenarios.trilateration.accuracy import InverseSquare, LogRange

CaseName = Literal[
    "grid-2x3", "grid-3x3", "grid-4x4", "grid-5x5", "grid-6x6", "grid-7x7", "grid-8x8", "concourse"
]

_HOURLY_PASSENGERS = 3000.0


@dataclass(frozen=True)
class AnchorCase:
    layout: Layout
    accuracy: InverseSquare | LogRange
    accuracy_value: float
    description: str


def load_case(name: CaseName) -> AnchorCase:
    if name == "concourse":
        return _concourse()
    rows, columns = map(int, name.removeprefix("grid-").split("x"))
    return _grid(rows, columns)


def _lattice(xs: Floats, ys: Floats) -> Floats:
    return np.array([(x, y) for y in ys for x in xs], dtype=np.float64)


def _grid(rows: int, columns: int) -> AnchorCase:
    xs, ys = np.arange(float(columns)), np.arange(float(rows))
    corners, centres = _lattice(xs, ys), _lattice(xs[1:] - 0.5, ys[1:] - 0.5)
    away = np.linalg.norm(corners - corners.mean(axis=0), axis=1)
    p_fail = np.interp(away, [away.min(), away.max()], [0.2, 0.1])
    sites = Sites(numbered("s", len(corners)), corners, np.full(len(corners), 10.0), p_fail)
    count = len(centres)
    points = Points(numbered("p", count), centres, np.full(count, 10.0), ("",) * count)
    return AnchorCase(
        Layout(sites, points),
        InverseSquare(epsilon=1.0),
        1.0,
        f"The {rows} × {columns} grid of An, Xie and Ouyang (2017). The paper gives neither "
        "epsilon nor each site's failure probability, so values differ a little from its Table 1.",
    )


def _concourse() -> AnchorCase:
    """A pier of 510 × 20 m with a hall of 100 × 60 m behind its middle, and sites every 10 m."""
    pier = _lattice(np.arange(0.0, 511, 10), np.arange(0.0, 21, 10))
    hall = _lattice(np.arange(200.0, 301, 10), np.arange(30.0, 81, 10))
    corners = np.concatenate([pier, hall])
    count = len(corners)
    sites = Sites(numbered("s", count), corners, np.full(count, 200.0), np.full(count, 0.01))

    # Each kind of venue: the share of passengers who visit one, and where they are.
    venues: dict[str, tuple[float, list[tuple[int, int]]]] = {
        "gate": (1.0, [(15 + 24 * number, 3) for number in range(21)]),
        "restaurant": (
            0.4,
            [(x, 17) for x in (62, 148, 356, 444)]
            + [(x, y) for x in (206, 294) for y in (27, 41, 55)],
        ),
        "shop": (
            0.5,
            [(x, 16) for x in (104, 177, 328, 401)]
            + [(x, y) for x in (228, 251, 273) for y in (24, 36, 48)],
        ),
        "lounge": (0.15, [(x, 18) for x in (33, 126, 191, 313, 378, 476)]),
        "security": (1.0, [(252, 66)]),
        "information": (0.05, [(224, 74)]),
    }
    ids: list[str] = []
    places, demand, regions = [], [], []
    for venue, (share, spots) in venues.items():
        ids += numbered(f"{venue}-", len(spots))
        places += spots
        demand += [share * _HOURLY_PASSENGERS / len(spots)] * len(spots)
        regions += [venue] * len(spots)
    points = Points(tuple(ids), np.array(places, np.float64), np.array(demand), tuple(regions))
    return AnchorCase(
        Layout(sites, points),
        LogRange(gain=22.0, range=40.0, epsilon=1.0),
        0.1,
        "A stand-in for the airport terminal of An, Xie and Ouyang (2017), whose venues and "
        "demands are not published. It has the same size, but its numbers cannot be compared "
        "with their Table 2.",
    )
