"""Branch and bound for a maximin problem of up to some hundreds of sites.

These problems have rows without zeros, on which a general solver spends tens of milliseconds a
node, and cuts gain little. A node here takes a few pivots of one small tableau. The search goes
depth first, so that the tableau changes little, and in passes: each starts afresh with what the
last has learnt, and proves a lower bound than it did. Branching is by pseudocosts, and orbital
(Ostrowski, Linderoth, Rossi and Smriglio 2011) where the field has symmetries.

`python -m benchmarks solvers` measures it against HiGHS, which takes many times as long.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sensorproof.core.arrays import Ints
from sensorproof.optimize.branching import BranchAndBound
from sensorproof.optimize.detection.maximin.problem import Maximin
from sensorproof.optimize.detection.maximin.relaxation import MaximinRelaxation, SiteBounds
from sensorproof.optimize.precision import SEARCH_GAP
from sensorproof.scenarios.sites import Placement, as_placement

_MOST_SITES = 400
"""Beyond this many, a dense pivot costs more than a general solver's."""
_MOST_CELLS = 400_000
"""Rows times sites, all of which are checked at each node."""
_GAP_LEFT = 0.7
"""By a pass, as a share of the gap before it."""
_LAST_GAP = 2e-3
"""Below this share of the score, one more pass closes the whole gap."""


def tree_suits(shape: tuple[int, ...]) -> bool:
    """Whether scores of this shape are few enough for a dense tableau."""
    rows, sites = shape
    return sites <= _MOST_SITES and rows * sites <= _MOST_CELLS


class _BoxNode(NamedTuple):
    box: SiteBounds
    bound: float = np.inf
    branch: tuple[int, int, float] | None = None
    """The value given, the site that got it, and how far that moved the site."""


class MaximinTree:
    """The search for the best design that scores above `floor`.

    With `twins`, a symmetry that is its own inverse, it branches on each site together with its
    twin. That is a far smaller search, for good designs only: its bound holds for no others.
    """

    def __init__(
        self, problem: Maximin, floor: float, *, passes: bool = True, twins: Ints | None = None
    ) -> None:
        self.problem, self.score, self._passes, self._twins = problem, floor, passes, twins
        self.best: Placement | None = None
        self._relaxation = MaximinRelaxation(problem)
        self._symmetries = problem.symmetries if twins is None else twins[None]
        sites = problem.scores.shape[1]
        self._orbits = np.vstack([np.arange(sites), self._symmetries]).T
        self._root = np.zeros((2, sites), dtype=np.int8)
        self._root[0, list(problem.model.constraints.required)] = 1
        self._root[1] = problem.model.allowed
        # A faint prior: a strong one would have every site tried near the root.
        self._fallen, self._moved = np.full((2, sites), 1e-4), np.full((2, sites), 1e-3)
        self._pass: BranchAndBound[_BoxNode] | None = None
        self._aim = 0.0
        self._proved = min(problem.ceiling(), self._relaxation.solve(self._root, floor).bound)

    @property
    def bound(self) -> float:
        """No design scores more."""
        return max(self._proved, self._beyond_best)

    @property
    def finished(self) -> bool:
        return self._proved <= self._beyond_best

    @property
    def _beyond_best(self) -> float:
        return self.score * (1 + SEARCH_GAP)

    @property
    def _cutoff(self) -> float:
        return max(self._aim, self._beyond_best)

    def offer(self, placement: Placement | None) -> None:
        if placement is not None and (score := self.problem.weakest(placement)) > self.score:  # noqa: SIM102
            if self.problem.model.feasible(placement):
                self.best, self.score = placement, score

    def advance(self, nodes: int, stop: Callable[[], bool]) -> None:
        while nodes > 0 and not (self.finished or stop()):
            if self._pass is None:
                gap = self._proved - self.score
                wide = self._passes and gap > _LAST_GAP * self.score
                self._aim = self.score + _GAP_LEFT * gap if wide else 0.0
                self._pass = self._from(self._root.copy())
            nodes -= self._pass.run(lambda: self.finished or stop(), nodes)
            if self._pass.exhausted:
                self._proved, self._pass = min(self._proved, self._cutoff), None

    def search_near(self, free: Ints, nodes: int, stop: Callable[[], bool]) -> None:
        """Look among the designs that differ from the best only at the `free` sites."""
        box = np.zeros_like(self._root)
        box[:, list(self.best or ())] = 1
        box[:, free] = self._root[:, free]
        self._from(box).run(stop, nodes)

    def _from(self, box: SiteBounds) -> BranchAndBound[_BoxNode]:
        return BranchAndBound(
            _BoxNode(box), self._children, lambda bound: bound <= self._cutoff, maximise=True
        )

    def _children(self, node: _BoxNode) -> list[_BoxNode]:
        box, cutoff = node.box, self._cutoff
        bound, values, gains = self._relaxation.solve(box, cutoff)
        if node.branch:
            side, site, moved = node.branch
            like = self._orbits[site]  # learning for all at once steadies the choices near the root
            self._fallen[side, like] += max(node.bound - max(bound, 2 * cutoff - node.bound), 0.0)
            self._moved[side, like] += max(moved, 0.0)
        if bound <= cutoff:
            return []
        fractionality = values * (1 - values)
        if not node.branch or fractionality.sum() < 1:
            self.offer(as_placement(np.argsort(-values)[: self.problem.count]))
            if bound <= self._cutoff:
                return []

        symmetries = self._symmetries
        if len(symmetries):
            state = box[0] + box[1]
            symmetries = symmetries[(state[symmetries] == state).all(axis=1)]
        if not len(symmetries):  # before that, fixing sites by their gains might spoil a symmetry
            settled = (box[0] < box[1]) & (np.abs(gains) >= bound - cutoff)
            box[:, settled] = gains[settled] > 0
        rates = self._fallen / self._moved
        promise = np.where(box[0] < box[1], fractionality * rates[0] * rates[1], -np.inf)
        site = int(promise.argmax())
        if box[0, site] == box[1, site]:
            self.offer(as_placement(np.flatnonzero(box[0])))
            return []

        without, within, value = box.copy(), box.copy(), float(values[site])
        within[0, site] = within[0, site if self._twins is None else self._twins[site]] = 1
        without[1, site] = without[1, symmetries[:, site]] = 0
        children = [
            _BoxNode(without, bound, (0, site, value)),
            _BoxNode(within, bound, (1, site, 1 - value)),
        ]
        return children if value > 0.5 else children[::-1]
