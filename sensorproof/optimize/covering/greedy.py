"""A first cover without compiled code: Chvátal's greedy rule, then the needless are dropped."""

import heapq
from collections.abc import Iterator

import numpy as np

from sensorproof.core.arrays import Floats, Ints
from sensorproof.optimize.covering.model import CoveringModel
from sensorproof.scenarios.sites import Placement, as_placement
from sensorproof.scenarios.tolerance import TOLERANCE, meets


class _GreedyState:
    """A placement under construction, and what it supplies to each row."""

    def __init__(self, model: CoveringModel, values: Floats | None = None) -> None:
        self._model, self.matrix = model, model.obligations.tocsc()
        self.supply = np.zeros(self.matrix.shape[0])
        self.holder: dict[int, int] = {}
        self._values = np.ones(len(self.supply))
        # A free column counts as a very cheap one.
        self._cost = np.maximum(model.cost, 1e-9 * model.cost[model.cost > 0].min(initial=1.0))
        if values is not None:
            self._values = model.obligation_values(values)
        self._negligible = 1e-12 * self._values[self._values > 0].min(initial=1.0)

    def entries(self, column: int) -> tuple[Ints, Floats]:
        span = slice(self.matrix.indptr[column], self.matrix.indptr[column + 1])
        return self.matrix.indices[span], self.matrix.data[span]

    def shift(self, column: int | None, sign: int) -> None:
        if column is not None:
            rows, shares = self.entries(column)
            self.supply[rows] += sign * shares

    def _gain(self, column: int) -> float:
        rows, shares = self.entries(column)
        lacking = 1 - self.supply[rows]
        return float(np.minimum(shares, lacking) @ (self._values[rows] * (lacking > TOLERANCE)))

    def worth(self, column: int) -> float:
        """The shortfall made up per unit of cost, net of the sensor that it would replace."""
        rival = self.holder.get(self._model.site[column])
        self.shift(rival, -1)
        net = self._gain(column) - (0.0 if rival is None else self._gain(rival))
        self.shift(rival, 1)
        return net / float(self._cost[column]) if net > self._negligible else 0.0

    def install(self, column: int) -> None:
        self.shift(self.holder.get(self._model.site[column]), -1)
        self.shift(column, 1)
        self.holder[self._model.site[column]] = column

    def grow(self) -> Iterator[int]:
        """Install and yield the column worth most, until none is worth anything."""
        grown = True
        while grown and (short := ~meets(self.supply, 1.0)).any():
            # No column is worth more than this, and its worth only falls: so few need a new look.
            upper_bounds = (self._values * short) @ self.matrix / self._cost
            queue = [
                (-upper_bound, column)
                for column, upper_bound in enumerate(upper_bounds.tolist())
                if upper_bound
            ]
            heapq.heapify(queue)
            grown = False
            while queue:
                _, column = heapq.heappop(queue)
                if (value := self.worth(column)) and queue and value < -queue[0][0]:
                    heapq.heappush(queue, (-value, column))
                elif value:
                    self.install(column)
                    grown = True
                    yield column
                    if meets(self.supply, 1.0).all():
                        return


def greedy_order(model: CoveringModel, values: Floats) -> Iterator[int]:
    """Columns in the order that makes up most, with each row's shortfall counted at its value."""
    return _GreedyState(model, values).grow()


def greedy_cover(model: CoveringModel, start: Placement = ()) -> Placement | None:
    """A cover that grows from `start`, whatever the budget and the count. None at a dead end."""
    placing = _GreedyState(model)
    for column in start:
        placing.install(column)
    list(placing.grow())
    if not meets(placing.supply, 1.0).all():
        return None

    kept = []
    for column in sorted(placing.holder.values(), key=lambda c: (-model.cost[c], c)):
        rows, shares = placing.entries(column)
        if meets(placing.supply[rows] - shares, 1.0).all():
            placing.shift(column, -1)
        else:
            kept.append(column)
    return as_placement(kept)
