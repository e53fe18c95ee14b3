"""A first cover without compiled code: Chvátal's greedy rule, then the needless are dropped."""

import heapq

import numpy as np

from sensorproof.core.arrays import Floats, Ints
from sensorproof.optimize.covering.model import CoveringModel
from sensorproof.scenarios.sites import Placement, as_placement
from sensorproof.scenarios.tolerance import meets


def greedy_cover(model: CoveringModel, start: Placement = ()) -> Placement | None:
    """A cover that grows from `start`, whatever the budget and the count. None at a dead end."""
    matrix = model.obligations.tocsc()
    supply = np.zeros(matrix.shape[0])
    holder: dict[int, int] = {}

    def entries(column: int) -> tuple[Ints, Floats]:
        span = slice(matrix.indptr[column], matrix.indptr[column + 1])
        return matrix.indices[span], matrix.data[span]

    def shift(column: int | None, sign: int) -> None:
        if column is not None:
            rows, shares = entries(column)
            supply[rows] += sign * shares

    def gain(column: int) -> float:
        rows, shares = entries(column)
        return float(np.minimum(shares, 1 - supply[rows])[~meets(supply[rows], 1.0)].sum())

    def worth(column: int) -> float:
        """The shortfall made up per unit of cost, net of the sensor that it would replace."""
        rival = holder.get(model.site[column])
        shift(rival, -1)
        net = gain(column) - (0.0 if rival is None else gain(rival))
        shift(rival, 1)
        return net / (float(model.cost[column]) + 1e-12) if net > 1e-12 else 0.0

    def install(column: int) -> None:
        shift(holder.get(model.site[column]), -1)
        shift(column, 1)
        holder[model.site[column]] = column

    for column in start:
        install(column)
    while not meets(supply, 1.0).all():
        useful = np.flatnonzero(~meets(supply, 1.0) @ matrix)
        queue = [(-value, int(column)) for column in useful if (value := worth(column))]
        if not queue:
            return None
        heapq.heapify(queue)
        while queue:
            _, column = heapq.heappop(queue)
            if (value := worth(column)) and queue and value < -queue[0][0]:
                heapq.heappush(queue, (-value, column))
            elif value:
                install(column)

    kept = []
    for column in sorted(holder.values(), key=lambda column: (-model.cost[column], column)):
        rows, shares = entries(column)
        if meets(supply[rows] - shares, 1.0).all():
            shift(column, -1)
        else:
            kept.append(column)
    return as_placement(kept)
