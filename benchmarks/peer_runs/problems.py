"""Problems that sensorproof shares with Chama or spopt, and one score for every tool's designs."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

SEED = 2
RANGE = 25.0
AREA_PER_SITE = 100.0
POINTS_PER_SITE = 3
SITES_PER_SENSOR = 20
BOTH = ("spopt", "Chama")


@dataclass(frozen=True)
class Problem:
    name: str
    model: Literal["cover", "most", "impact", "median"]
    peers: tuple[str, ...]
    scenario: dict[str, Any]
    design: dict[str, Any]
    matrix: np.ndarray
    """Rows by sites: what covers what, or impacts. The peers get it, and it scores every design."""
    by_row: np.ndarray
    """Each row's demand; or for `impact`, its undetected impact."""
    count: int | None = None

    @property
    def sign(self) -> int:
        """Turns the score so that lower is better."""
        return -1 if self.model == "most" else 1

    def score(self, sites: list[int]) -> float:
        chosen = self.matrix[:, sites]
        if not (len(sites) <= self.count if self.count else chosen.any(axis=1).all()):
            raise RuntimeError(f"A design for {self.name} is not feasible.")
        if self.model == "impact":
            return float(np.minimum(chosen.min(axis=1), self.by_row).mean())
        if self.model == "median":
            return float(np.average(chosen.min(axis=1), weights=self.by_row))
        return float(self.by_row @ chosen.any(axis=1)) if self.count else len(sites)


def _ids(count: int, **more: np.ndarray) -> dict[str, Any]:
    return {"id": [str(row) for row in range(count)], **more}


def _table(coordinates: np.ndarray, **more: np.ndarray) -> dict[str, Any]:
    return _ids(len(coordinates), x=coordinates[:, 0], y=coordinates[:, 1], **more)


def _scattered(title: str, size: int, count: int | None) -> Problem:
    random, side = np.random.default_rng([SEED, size]), math.sqrt(size * AREA_PER_SITE)
    sites = random.uniform(0, side, (size, 2))
    points = random.uniform(0, side, (POINTS_PER_SITE * size, 2))
    reach = cdist(points, sites) <= RANGE
    points, reach = points[reach.any(axis=1)], reach[reach.any(axis=1)]
    demand = random.integers(1, 101, len(points)).astype(np.float64)
    tables = {"sites": _table(sites), "points": _table(points, demand=demand)}
    scenario = {"kind": "detection", "count": count, **tables}
    design, model = {"method": "max-coverage", "range": RANGE}, "most" if count else "cover"
    return Problem(f"{title}, {size:,} sites", model, BOTH, scenario, design, reach, demand, count)


def set_cover(size: int) -> Problem:
    return _scattered("Set cover", size, None)


def maximal_coverage(size: int) -> Problem:
    return _scattered("Maximal coverage", size, size // SITES_PER_SENSOR)


def identifying_code(side: int) -> Problem:
    """A row for each point, and for each pair that one sensor can hear both of."""
    nodes = np.indices((side, side)).reshape(2, -1).T.astype(np.float64)
    hears = cdist(nodes, nodes) <= 1
    first, second = np.nonzero(np.triu(hears @ hears.T, 1))
    reach = np.vstack([hears, hears[first] ^ hears[second]])
    tables = {"sites": _table(nodes), "points": _table(nodes)}
    scenario = {"kind": "discrimination", "radii": 1, **tables}
    name = f"Identifying code, {side} × {side}"
    return Problem(name, "cover", BOTH, scenario, {}, reach, np.ones(len(reach)))


def impact(size: int) -> Problem:
    """Leaks in a unit square. Each drifts with a wind of its own, in a plume 40° wide."""
    random, count = np.random.default_rng([SEED, size]), size // SITES_PER_SENSOR
    sites, leaks = (random.random((number, 2)) @ [1, 1j] for number in (size, 2 * size))
    winds = np.exp(2j * np.pi * random.random((len(leaks), 1)))
    offsets, rates = (sites - leaks[:, None]) / winds, random.uniform(1, 10, len(leaks))
    inside = (np.abs(np.angle(offsets)) < np.radians(20)) & (np.abs(offsets) < 0.6)
    impacts = np.where(inside, (1000 * rates[:, None] * np.abs(offsets)).round(), np.inf)
    undetected = (1000 * rates).round()
    tables = {"sites": _ids(size), "events": _ids(len(leaks), undetected=undetected)}
    scenario = {"kind": "impact", "impacts": impacts, "max_sensors": count, **tables}
    name = f"Impact, {size:,} sites"
    return Problem(name, "impact", ("Chama",), scenario, {}, impacts, undetected, count)


def p_median(size: int) -> Problem:
    """Shortest paths in a random network, where every node is a site and a client."""
    random, count = np.random.default_rng([SEED, size]), size // SITES_PER_SENSOR
    ring = np.arange(size)
    ends = np.hstack([[ring, np.roll(ring, 1)], random.integers(size, size=(2, size**2 // 50))])
    roads = sparse.csr_array((random.integers(1, 101, ends.shape[1]), tuple(ends)), (size, size))
    distances, demand = shortest_path(roads, directed=False), np.ones(size)
    scenario = {"kind": "impact", "impacts": distances, "max_sensors": count, "sites": _ids(size)}
    name = f"p-median, {size:,} sites"
    return Problem(name, "median", ("spopt",), scenario, {}, distances, demand, count)
