"""Row-weighting local search for covers.

The search holds a placement just cheaper than the best cover so far. A step drops the sensor that
is missed least for its cost, adds the best one for a random short row, and raises the weight of
every row that is still short, so that stubborn rows come to outweigh easy ones. After Gao, Yao,
Weise and Li (2015), "An efficient local search heuristic with row weighting for the unicost set
covering problem"; here with real coefficients, costs, and several candidates on a site.

Effort is counted in steps and in `work` (matrix entries visited), never in seconds, so a seed and
an effort give one result on any machine, however the run is cut into slices.
"""

from typing import Any

import numpy as np

from sensorproof.core.arrays import Floats
from sensorproof.optimize.covering import arrays, kernels
from sensorproof.optimize.covering.model import CoveringModel
from sensorproof.optimize.method import Search
from sensorproof.scenarios.sites import Placement, as_placement

SLICE = 5_000_000
"""Work between two looks at the clock: some hundredths of a second."""

_FOREVER = 2**62
"""More steps than any search takes."""


def _entries(matrix: Any) -> Any:
    entries = np.empty(matrix.nnz, arrays.ENTRY)
    entries["index"], entries["share"] = matrix.indices, matrix.data
    return entries


def _lay_out(model: CoveringModel, values: Floats | None) -> arrays.SearchArrays:
    by_row = model.obligations
    by_column = by_row.tocsc()
    rows = np.zeros(by_row.shape[0], arrays.ROW)
    rows["first"], rows["end"] = by_row.indptr[:-1], by_row.indptr[1:]
    values = np.ones(len(model.need)) if values is None else values
    rows["value"], rows["weight"] = model.obligation_values(values), 1.0
    if len(worth := values[model.need > 0]):
        rows["weight"][-len(worth) :] = worth / (worth.mean() or 1.0)
    columns = np.zeros(by_row.shape[1], arrays.COLUMN)
    columns["first"], columns["end"] = by_column.indptr[:-1], by_column.indptr[1:]
    columns["site"], columns["cost"], columns["price"] = model.site, model.cost, 0.0
    if (budget := model.constraints.spending_limit) < np.inf:
        columns["price"] = np.minimum(model.price, 2 * budget or 1.0)
    columns["changed"], columns["kept"] = -10, -1
    return arrays.SearchArrays(
        rows,
        columns,
        _entries(by_row),
        _entries(by_column),
        held=np.empty(by_row.nnz, arrays.ENTRY),
        short=np.empty(len(rows), dtype=np.int64),
        chosen=np.empty(len(columns), arrays.HEAP),
        holder=np.empty(model.by_site.shape[0], dtype=np.int64),
    )


class LocalSearch:
    """One walk. Call `next_cover` until it is time to stop, and `demand_below` on each success."""

    def __init__(
        self,
        model: CoveringModel,
        random: np.random.Generator,
        start: Placement = (),
        values: Floats | None = None,
    ) -> None:
        """`values` says what each row is worth, for `fullest`; 1 by default."""
        self.model, limits = model, model.constraints
        self._walk = _lay_out(model, values)
        self._first_weights = self._walk.rows["weight"].copy()
        self._states = np.zeros(1, arrays.STATE)
        self._state = state = self._states[0]
        columns = self._walk.columns
        load = np.column_stack([columns["cost"], columns["price"], np.ones(len(columns))])
        most = np.inf if limits.max_sensors is None else limits.max_sensors
        state["limit"] = np.inf, limits.spending_limit, most
        state["smallest"] = load[model.allowed].min(axis=0, initial=1e300)
        state["rate"] = 1 / np.where(load.any(axis=0), load.mean(axis=0), 1.0)
        state["pull"][0] = state["rate"][0]
        state["random"], state["missed"] = random.integers(_FOREVER), np.inf
        state["newest"] = state["binding"] = -1
        self._stand_at(start)

    @property
    def steps(self) -> int:
        return int(self._state["step"])

    @property
    def work(self) -> int:
        return int(self._state["work"])

    @property
    def placement(self) -> Placement:
        """Where the walk stands, which need not be a cover."""
        return as_placement(self._walk.chosen["index"][: self._state["chosen"]].tolist())

    @property
    def fullest(self) -> Placement:
        """The placement within the limits that has met the most value without being a cover."""
        return as_placement(np.flatnonzero(self._walk.columns["kept"] == self._state["keeps"]))

    def demand_below(self, cost: float) -> None:
        """From now on, look only for covers cheaper than `cost`."""
        self.demand_at_most(self.model.just_below(cost))

    def demand_at_most(self, cost: float) -> None:
        self._state["limit"][0] = cost

    def next_cover(self, work: int = SLICE, steps: int = _FOREVER // 2) -> Placement | None:
        """Walk on until a cover within the limits turns up, or the work or the steps are spent."""
        nothing = np.zeros(0, dtype=np.int64)
        ends = self.steps + steps, self.work + work
        return self.placement if kernels.advance(self._walk, self._states, nothing, *ends) else None

    def mend(self, placement: Placement, steps: int) -> Placement | None:
        """A cover within the limits, if one lies within `steps` of the placement."""
        self._stand_at(placement)
        return self.next_cover(steps=steps)

    def extend(self, model: CoveringModel) -> None:
        """Carry on in a model that has gained rows, keeping what was learnt about the others."""
        earlier, placement = self._walk, self.placement
        self.model, self._walk = model, _lay_out(model, None)
        self._first_weights = self._walk.rows["weight"].copy()
        self._walk.rows["weight"][: len(earlier.rows)] = earlier.rows["weight"]
        self._stand_at(placement)
        self._walk.columns["changed"] = earlier.columns["changed"]

    def forget(self, share: float) -> None:
        """Move every row's weight that share of the way back to where it began."""
        weights = self._walk.rows["weight"]
        weights += share * (self._first_weights - weights)
        self._stand_at(self.placement)

    def _stand_at(self, placement: Placement) -> None:
        """Start from nothing and add the sensors, which computes supplies and losses afresh."""
        walk, state, model = self._walk, self._state, self.model
        walk.rows["supply"] = walk.rows["held"] = state["used"] = state["chosen"] = 0
        walk.short[:] = walk.rows["place"] = np.arange(len(walk.rows))
        walk.holder[:], state["short"] = -1, len(walk.rows)
        by_site = {model.site[column]: column for column in placement if model.allowed[column]}
        kernels.advance(walk, self._states, np.array([*by_site.values()], dtype=np.int64), 0, 0)


def most_rows(
    model: CoveringModel,
    search: Search,
    values: Floats | None = None,
    *,
    start: Placement = (),
    seconds: float = np.inf,
) -> Placement | None:
    """The placement within the constraints that meets the most rows, each counted at its value.

    It stops when all are met, when it has long found nothing better, or after `seconds`.
    None if it found nothing within the constraints.
    """
    deadline = min(search.time_limit, search.elapsed + seconds)
    worth = np.ones(len(model.need)) if values is None else values
    # A row that cannot be met would only draw the search away from the others.
    need = model.need.copy()
    need[model.unreachable()] = 0.0
    attainable = CoveringModel(
        model.shares, need, model.price, model.price, model.site, model.constraints
    )

    def missed(placement: Placement) -> float:
        return worth[model.unmet(placement)].sum() if model.within_limits(placement) else np.inf

    walk = LocalSearch(attainable, search.random, start, worth)
    best, improved_at = start, 0
    while walk.steps - improved_at < 200 * len(model.cost) + 2000:
        if (cover := walk.next_cover(steps=200)) is not None:
            return cover
        if missed(walk.fullest) < missed(best):
            best, improved_at = walk.fullest, walk.steps
        if search.elapsed >= deadline:
            break
        walk.forget(search.random.choice([0.1, 0.5, 1.0]))
    return best if model.within_limits(best) else None
