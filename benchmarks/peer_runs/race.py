"""Problems that all three tools can express, and the time that each takes to an equal objective."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

import sensorproof as sp
from benchmarks.measurement import Measurement
from benchmarks.peer_runs.launch import Answer, Solve

SEED = 1
RANGE = 25.0
AREA_PER_SITE = 100.0
POINTS_PER_SITE = 3
SITES_PER_SENSOR = 20
OURS = "sensorproof"
PEERS = {"spopt": "spopt", "Chama": "chama"}


@dataclass(frozen=True)
class Problem:
    name: str
    scenario: dict[str, Any]
    design: dict[str, Any]
    reach: np.ndarray
    """Rows by sites. It is what the peers get, and it scores every design, ours too."""
    demand: np.ndarray
    count: int | None = None
    """Cover the most demand with this many sensors; without it, every row with the fewest."""

    def score(self, sites: list[int]) -> float:
        covered = self.reach[:, sites].any(axis=1)
        if not (len(sites) <= self.count if self.count else covered.all()):
            raise RuntimeError(f"A design for {self.name} is not feasible.")
        return float(self.demand @ covered) if self.count else len(sites)

    def time_to(self, objective: float, answer: Answer) -> float:
        """When a tool first held a design at least that good; infinite if it never did."""
        sign = -1 if self.count else 1
        held = [*answer.trace, (answer.seconds, self.score(answer.sites))]
        return next((at for at, value in held if sign * (value - objective) < 0.5), math.inf)


def _table(coordinates: np.ndarray, **more: np.ndarray) -> dict[str, Any]:
    ids = [str(row) for row in range(len(coordinates))]
    return {"id": ids, "x": coordinates[:, 0], "y": coordinates[:, 1], **more}


def _scattered(title: str, size: int, count: int | None) -> Problem:
    random, side = np.random.default_rng([SEED, size]), math.sqrt(size * AREA_PER_SITE)
    sites = random.uniform(0, side, (size, 2))
    points = random.uniform(0, side, (POINTS_PER_SITE * size, 2))
    reach = cdist(points, sites) <= RANGE
    points, reach = points[reach.any(axis=1)], reach[reach.any(axis=1)]
    demand = random.integers(1, 101, len(points)).astype(np.float64)
    tables = {"sites": _table(sites), "points": _table(points, demand=demand)}
    scenario = {"kind": "detection", "count": count, **tables}
    design = {"method": "max-coverage", "range": RANGE}
    return Problem(f"{title}, {size:,} sites", scenario, design, reach, demand, count)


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
    return Problem(f"Identifying code, {side} × {side}", scenario, {}, reach, np.ones(len(reach)))


def our_answer(problem: Problem, cap: float) -> Answer:
    """All time outside the search counts as if it came first, even the checks that follow it."""
    began = time.monotonic()
    scenario = sp.build_scenario(**problem.scenario)
    design = sp.find_design(scenario, time_limit=cap, seed=SEED, **problem.design)
    seconds = time.monotonic() - began
    building = seconds - design.seconds
    trace = [(building + at, best) for at, best, _ in design.trace if best is not None]
    sites = [int(sensor.site) for sensor in design.sensors]
    return Answer(sites, seconds, building, trace, design.bound, design.status == "optimal")


def answers(problem: Problem, cap: float, solve: Solve) -> dict[str, Answer]:
    model, keys = ("most", {"count": problem.count}) if problem.count else ("cover", {})
    found = {
        name: solve(f"{prefix}_{model}", problem.reach, problem.demand, cap=cap, **keys)
        for name, prefix in PEERS.items()
    }
    return found | {OURS: our_answer(problem, cap)}


def _describe(problem: Problem, answer: Answer) -> str:
    score = problem.score(answer.sites)
    found = f"{score:,.0f} at {problem.time_to(score, answer):.2f} s"
    ending = "proved" if answer.proved else f"gap {abs(answer.bound / score - 1):.1%} at the cap,"
    return f"{found} (building {answer.building:.2f} s), {ending} {answer.seconds:.1f} s"


def verdict(problem: Problem, found: dict[str, Answer], aim: float | None) -> Measurement:
    """Against the quicker peer, to the best objective of either. It is 0 if we never reach that."""
    scores = [problem.score(found[peer].sites) for peer in PEERS]
    objective = max(scores) if problem.count else min(scores)
    theirs = min(problem.time_to(objective, found[peer]) for peer in PEERS)
    return Measurement(
        f"{problem.name}: speed to {objective:,.0f}",
        theirs / problem.time_to(objective, found[OURS]),
        "×",
        "at least" if aim else None,
        aim,
        "; ".join(f"{tool} {_describe(problem, answer)}" for tool, answer in found.items()),
    )


SIZES = {
    set_cover: (100, 300, 1000),
    maximal_coverage: (100, 300, 1000),
    identifying_code: (7, 13, 20),
}
CAPS = (3, 6, 15)
"""Seconds of search for every tool, by size. The peers' model building comes on top."""
AIMS = (None, None, 10)


def warm_up(solve: Solve) -> None:
    """Late imports, Numba's compilation and the start of our solver process are not timed."""
    for problem in (set_cover(90), maximal_coverage(40), identifying_code(4)):
        answers(problem, 60, solve)


def race(solve: Solve) -> Iterator[Measurement]:
    warm_up(solve)
    for make, sizes in SIZES.items():
        for size, cap, aim in zip(sizes, CAPS, AIMS, strict=True):
            problem = make(size)
            yield verdict(problem, answers(problem, cap, solve), aim)
