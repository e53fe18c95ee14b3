"""Searches the covers that some of a model's symmetries leave unchanged.

Such a cover takes whole orbits of columns, so the search is of a far smaller model. On very
symmetric models, where the relaxation says nothing, many of the best covers are of this kind.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from sensorproof.core.arrays import Ints
from sensorproof.optimize.covering.model import CoveringModel
from sensorproof.optimize.covering.strategy import descend
from sensorproof.optimize.covering.submodels import merged
from sensorproof.scenarios.sites import Placement, as_placement

_TRIAL_WORK = 500
"""For each entry of a smaller model, on its first trial."""
_SETUP_WORK = 1_000_000
"""About what making a smaller model costs."""
_KEPT = 4
"""The most promising sets of orbits, which are searched again for longer."""
_FEWEST_ORBITS, _MOST_ORBITS = 10, 0.8
"""Worth a trial: at least that many, and at most that share of the columns."""
_HIGHEST_ORDER = 64
"""The most powers of a symmetry that are listed."""
_FAIR_TRIAL, _PROMISING = 12, 1.01
"""After that many turns, the search goes on only if it has come within that factor of the best."""


class OrbitSearch:
    def __init__(
        self, symmetries: list[Ints], random: np.random.Generator, stop: Callable[[], bool]
    ) -> None:
        self._pool, self._random, self._stop = 2 * symmetries, random, stop
        self._kept: list[tuple[float, Ints, Placement]] = []
        self._seen: set[int] = set()
        self._turns, self.spent = 0, not symmetries

    def turn(self, model: CoveringModel, best: Placement, work: int) -> Placement | None:
        """Most of the work goes on new groups of symmetries, and the rest on a promising one."""
        left = work
        while left > work / 3 and not self._stop():
            orbits, left = self._orbits(), left - _SETUP_WORK
            suitable = _FEWEST_ORBITS <= orbits.max() + 1 <= _MOST_ORBITS * len(orbits)
            if suitable and (key := hash(orbits.tobytes())) not in self._seen:
                self._seen.add(key)
                left -= self._search(model, orbits, None)
        if self._kept:
            self._search(model, self._kept[self._turns % len(self._kept)][1], work // 3)
        self._turns += 1
        promising = self._kept and self._kept[0][0] <= _PROMISING * model.total(best)
        self.spent = self._turns >= _FAIR_TRIAL and not promising
        return self._kept[0][2] if self._kept else None

    def _search(self, model: CoveringModel, orbits: Ints, work: int | None) -> int:
        smaller = merged(model, orbits)
        work = work or _TRIAL_WORK * int(smaller.shares.nnz)
        if (found := descend(smaller, self._random, work, self._stop)) is not None:
            cover = as_placement(np.flatnonzero(np.isin(orbits, found) & model.allowed))
            if model.within_limits(cover):
                ranked = [*self._kept, (model.total(cover), orbits, cover)]
                ranked.sort(key=lambda entry: entry[0])
                firsts = {id(entry[1]): entry for entry in reversed(ranked)}
                self._kept = sorted(firsts.values(), key=lambda entry: entry[0])[:_KEPT]
        return work

    def _orbits(self) -> Ints:
        """Of the group that one or two random symmetries generate."""
        from scipy.sparse.csgraph import connected_components

        images = [self._random_symmetry() for _ in range(self._random.integers(1, 3))]
        size = len(images[0])
        ends = np.tile(np.arange(size), len(images)), np.concatenate(images)
        graph = sparse.csr_matrix((np.ones(len(ends[0])), ends), shape=(size, size))
        return np.asarray(connected_components(graph, directed=False)[1], dtype=np.int64)

    def _random_symmetry(self) -> Ints:
        """By product replacement, and then to a power that divides its order."""
        pool, random = self._pool, self._random
        for _ in range(3):
            first, second = random.choice(len(pool), 2, replace=False)
            pool[first] = pool[first][pool[second]]
        powers, identity = [pool[first]], np.arange(len(pool[first]))
        while (powers[-1] != identity).any() and len(powers) < _HIGHEST_ORDER:
            powers.append(powers[-1][powers[0]])
        divisors = [power for power in range(1, len(powers)) if len(powers) % power == 0]
        return np.asarray(powers[int(random.choice(divisors or [1])) - 1])
