"""Solves a maximin problem: small ones by its own tree, others by the shared search and a MILP."""

from typing import cast

import numpy as np

from sensorproof.core.arrays import Ints
from sensorproof.optimize.covering import LocalSearch
from sensorproof.optimize.detection.maximin.problem import Maximin
from sensorproof.optimize.detection.maximin.tree import MaximinTree, tree_suits
from sensorproof.optimize.method import Search, Solution
from sensorproof.optimize.milp import Backend, solve_program
from sensorproof.optimize.precision import closes_gap, power_of_two
from sensorproof.scenarios.sites import Placement, as_placement

_NODES = 500
"""In one turn of a tree."""
_NEARBY_NODES = 100
"""In one search of a neighbourhood of the best design."""
_NEARBY_SITES = (30, 60)
"""The least and the most sites that such a neighbourhood leaves free."""
_LARGEST_PROGRAM = 2_000_000
"""Scores. With more, a MILP solver seldom finishes its first relaxation in a useful time."""
_IGNORED_SCORE = 1e-9
"""MILP solvers drop smaller coefficients, so their bound may lack this much for each sensor."""


def solve_maximin(
    problem: Maximin, start: Placement, search: Search, backend: Backend | None
) -> Solution:
    """`start` must be feasible."""
    if problem.model.feasible(greedy := _greedy(problem, search)):
        start = max(start, greedy, key=problem.weakest)
    search.record(problem.weakest(start), problem.ceiling())
    found, ceiling = Solution(start), problem.ceiling()
    while True:
        found = _solve_below(problem, ceiling, found.placement, search, backend)
        earlier, ceiling = ceiling, cast(float, found.bound)
        proved = closes_gap(problem.weakest(found.placement), ceiling, maximise=True)
        if proved or search.expired or ceiling > earlier / 16:
            return found


def _solve_below(
    problem: Maximin, ceiling: float, start: Placement, search: Search, backend: Backend | None
) -> Solution:
    """The solvers' tolerances are absolute, so a `ceiling` on the score is scaled up to about 1."""
    factor, recorded = max(1.0, power_of_two(ceiling, 1.0)), len(search.trace)
    if factor > 1:
        problem = Maximin(np.minimum(problem.scores, ceiling) * factor, problem.model)
    if backend is None and tree_suits(problem.scores.shape):
        found = _by_trees(problem, start, search)
    else:
        found = _by_program(problem, start, search, backend or "highs")
    search.trace[recorded:] = [
        (at, best and best / factor, bound and bound / factor)
        for at, best, bound in search.trace[recorded:]
    ]
    return Solution(found.placement, found.bound and found.bound / factor)


def _greedy(problem: Maximin, search: Search) -> Placement:
    """Add the site that does most for the weakest rows, again and again. It may be infeasible."""
    scores, chosen = problem.scores, list(problem.model.constraints.required)
    level, softness = scores[:, chosen].sum(axis=1), 0.1 * scores.max() or 1.0
    while len(chosen) < problem.count and not search.expired:
        gains = np.where(
            problem.model.allowed, np.exp((level.min() - level) / softness) @ scores, -1
        )
        gains[chosen] = -1
        chosen.append(int(gains.argmax()))
        level += scores[:, chosen[-1]]
    return as_placement(chosen)


def _by_trees(problem: Maximin, start: Placement, search: Search) -> Solution:
    """The proof takes turns with two heuristics, and its turns grow longer."""

    def stop() -> bool:
        return search.expired

    def pool(tree: MaximinTree) -> None:
        for other in (proof, nearby, *symmetric):
            other.offer(tree.best)

    proof, nearby = MaximinTree(problem, -1.0), MaximinTree(problem, -1.0, passes=False)
    symmetric = [MaximinTree(problem, -1.0, twins=twins) for twins in _unlike_pairings(problem)]
    proof.offer(start)
    pool(proof)
    turn = 0
    while not proof.finished and not stop():
        turn += 1
        for _ in range(_NODES // _NEARBY_NODES):
            nearby.search_near(_related_sites(problem, search.random), _NEARBY_NODES, stop)
        pool(nearby)
        proof.advance(_NODES * turn, stop)
        pool(proof)
        for tree in symmetric:
            tree.advance(_NODES, lambda: proof.finished or stop())
            pool(tree)
        search.record(proof.score, proof.bound)
    return Solution(proof.best or start, proof.bound)


def _unlike_pairings(problem: Maximin) -> list[Ints]:
    """Symmetries that are their own inverse, one from each class of like ones."""
    kept: list[Ints] = []
    seen: set[bytes] = set()
    for twins in problem.symmetries:
        if (twins[twins] == np.arange(len(twins))).all() and twins.tobytes() not in seen:
            kept.append(twins)
            seen.update(other[twins[np.argsort(other)]].tobytes() for other in problem.symmetries)
    return kept[:4]


def _related_sites(problem: Maximin, random: np.random.Generator) -> Ints:
    """Sites that mostly serve the same few rows, and so can stand in for one another."""
    rows = problem.scores[random.integers(len(problem.scores), size=3)]
    closeness = (rows - rows.min(axis=1, keepdims=True)).max(axis=0) + 1e-12
    order = np.argsort(-closeness * random.lognormal(0.0, 0.7, len(closeness)))
    return order[: random.integers(*_NEARBY_SITES)]


def _by_program(problem: Maximin, start: Placement, search: Search, backend: Backend) -> Solution:
    bound, provable = problem.ceiling(), problem.scores.size <= _LARGEST_PROGRAM
    best = _climb(problem, start, search, 0.3 if provable else 1.0, bound)
    if provable and not search.expired:
        outcome = solve_program(
            problem.program(),
            time_limit=search.remaining,
            backend=backend,
            start=np.append(problem.model.indicator(best), problem.weakest(best)),
        )
        if outcome.values is not None:
            found = as_placement(np.flatnonzero(outcome.values[:-1] > 0.5))
            if problem.model.feasible(found):
                best = max(best, found, key=problem.weakest)
        if np.isfinite(outcome.bound):
            bound = min(bound, _IGNORED_SCORE * problem.count - outcome.bound)
    return Solution(best, max(bound, problem.weakest(best)))


def _climb(
    problem: Maximin, best: Placement, search: Search, share: float, bound: float
) -> Placement:
    """Ask the covering search for ever higher levels, in smaller steps when it fails."""
    if problem.scores.shape[1] <= _NEARBY_SITES[0]:
        return best
    deadline = search.elapsed + share * search.remaining
    score, step, setting_up = problem.weakest(best), 0.25, 0.0
    while (began := search.elapsed) + setting_up < deadline and score < bound * (1 - 1e-9):
        walk = LocalSearch(problem.reaching(score + step * (bound - score)), search.random, best)
        found, setting_up = None, search.elapsed - began
        while found is None and walk.steps < 50 / step and search.elapsed < deadline:
            found = walk.next_cover()
        if found is not None and problem.model.feasible(found) and problem.weakest(found) > score:
            best, score = found, problem.weakest(found)
            search.record(score, bound)
        elif (step := step / 2) < 1e-3:
            break
    return best
