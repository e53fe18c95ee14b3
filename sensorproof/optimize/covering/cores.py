"""Small parts of a model in which, going by the linear relaxation, its cheap covers lie.

After Caprara, Fischetti and Toth (1999), "A heuristic method for the set covering problem": the
search sees only a core of columns with low reduced costs.
"""

from collections.abc import Callable

import numpy as np

from sensorproof.core.arrays import Ints
from sensorproof.optimize.covering.bound import LinearRelaxation, best_of_rows
from sensorproof.optimize.covering.model import CoveringModel
from sensorproof.optimize.covering.strategy import descend
from sensorproof.optimize.covering.submodels import restricted
from sensorproof.scenarios.sites import Placement, as_placement

_PER_ROW = (4, 8, 16)
"""Columns of least reduced cost that each row brings, in the cores that are searched in turn."""
_LARGEST_CORE = 0.7
"""As a share of the columns. A larger one is no easier than the whole model."""
_LEAST_WORK = 100
"""For each entry of a core, so that a search repays setting it up."""
_DIVE_WORK = 5000
"""About what a dive costs for each entry of a core. Shorter turns do without."""
_DIVE_SHARE = 0.04
"""Of the columns that the relaxation still wants, fixed at once."""
_DIVE_STEPS = 120
"""Of the relaxation, between two fixings."""
_DIVE_NOISE = 0.1
"""The spread of the random factors on the values, so that dives differ."""
_NEARLY_WHOLE = 0.9
"""A column with a higher value is fixed in any case."""


class CoreSearch:
    """Searches cores of several sizes, from the best cover and from dives by turns."""

    def __init__(
        self, relaxation: LinearRelaxation, random: np.random.Generator, stop: Callable[[], bool]
    ) -> None:
        self._relaxation, self._random, self._stop = relaxation, random, stop
        self._turns, self.spent = 0, False

    def turn(self, model: CoveringModel, best: Placement, work: int) -> Placement | None:
        relaxation, per_row = self._relaxation, _PER_ROW[self._turns % len(_PER_ROW)]
        cheapest = best_of_rows(model.obligations, relaxation.reduced, per_row)
        used = np.flatnonzero(relaxation.values + model.indicator(best))
        core = restricted(model, free=np.union1d(cheapest, used))
        if not self._turns and len(core.columns) > _LARGEST_CORE * len(model.cost):
            self.spent = True
            return None
        self._turns += 1
        start, entries = core.own(best), core.model.shares.nnz
        same_rows = model.obligations.shape == relaxation.model.obligations.shape
        if self._turns % 2 == 0 and same_rows and _DIVE_WORK * entries < work:
            start = dive(relaxation.within(core), self._random, self._stop)
        work = max(work, _LEAST_WORK * entries)
        found = descend(core.model, self._random, work, self._stop, start)
        return None if found is None else core.lifted(found)


def dive(
    relaxation: LinearRelaxation, random: np.random.Generator, stop: Callable[[], bool]
) -> Placement:
    """Fix the columns of highest value and solve again, until nothing is left or `stop` says so."""
    fixed: list[int] = []
    columns = np.arange(len(relaxation.values))
    while not stop() and (taken := _most_wanted(relaxation, random)):
        fixed += columns[taken].tolist()
        rest = restricted(relaxation.model, as_placement(taken))
        if not len(rest.rows) or not np.diff(rest.model.shares.indptr).all():
            break
        relaxation, columns = relaxation.within(rest), columns[rest.columns]
        relaxation.solve(stop, _DIVE_STEPS)
    return as_placement(fixed)


def _most_wanted(relaxation: LinearRelaxation, random: np.random.Generator) -> list[int]:
    """The nearly whole columns, and a few more that share no row or site with one before them."""
    model, values = relaxation.model, relaxation.values
    used: Ints = np.flatnonzero(values)
    used = used[np.argsort(-values[used] * random.lognormal(0, _DIVE_NOISE, len(used)))]
    wanted = max(1, int(_DIVE_SHARE * values[values <= _NEARLY_WHOLE].sum()))
    taken = used[values[used] > _NEARLY_WHOLE].tolist()
    sites = set(model.site[taken].tolist())
    others = used[values[used] <= _NEARLY_WHOLE][: 3 * wanted]
    entries, touched = model.obligations[:, others].tocsc(), np.zeros(len(relaxation.multipliers))
    for place, column in enumerate(others.tolist()):
        rows = entries.indices[entries.indptr[place] : entries.indptr[place + 1]]
        if wanted and not touched[rows].any() and model.site[column] not in sites:
            taken.append(column)
            sites.add(model.site[column])
            touched[rows], wanted = 1, wanted - 1
    return list(taken)
