"""Starts for least squares, for a model that has no closed form to offer."""

import math

import numpy as np

from sensorproof.core.arrays import Floats, Ints, kernel, kernel_part
from sensorproof.sim.trilateration.estimator import Readings
from sensorproof.sim.trilateration.linearisation import (
    COLUMNS,
    MISFIT,
    WEIGHT,
    linearise,
    load_attempt,
    remove_offset,
)
from sensorproof.sim.trilateration.measurement import MeasurementModel, Response

_CELLS = 8
"""Along x and y, and half as many along z. Even, so that mirror images have a cell each."""
_STARTS = 4
_LEAST_MARGIN = 5.0
"""Metres by which the grid reaches beyond the anchors heard."""


def grid_starts(
    model: MeasurementModel, anchors: Floats, readings: Readings, box: Floats
) -> Floats:
    """The best-fitting cells of a grid over the anchors heard, no two of them neighbours."""
    guesses = np.full((len(readings), _STARTS, 3), np.nan)
    layers = _CELLS // 2 if model.space.dimensions == 3 else 1
    cells = np.ascontiguousarray(np.indices((_CELLS, _CELLS, layers)).reshape(3, -1).T)
    _search(
        model.compiled,
        anchors,
        readings.starts,
        readings.anchor,
        *readings.columns(),
        box,
        (model.period, model.shared_offset),
        cells,
        np.empty((len(cells), 4)),
        np.empty((len(anchors) * model.parts, COLUMNS)),
        guesses,
    )
    return guesses


@kernel
def _search(
    response: Response,
    anchors: Floats,
    starts: Ints,
    anchor: Ints,
    value: Floats,
    sd: Floats,
    box: Floats,
    form: tuple[float, bool],
    cells: Ints,
    tried: Floats,
    table: Floats,
    guesses: Floats,
) -> None:
    for attempt in range(len(guesses)):
        count = load_attempt(
            table, anchors, anchor, value, sd, starts[attempt], starts[attempt + 1]
        )
        if not count:
            continue
        for axis in range(3):
            low, high = math.inf, -math.inf
            for row in range(count):
                low, high = min(low, table[row, axis]), max(high, table[row, axis])
            margin = max(_LEAST_MARGIN, (high - low) / 4)
            low, high = max(low - margin, box[0, axis]), min(high + margin, box[1, axis])
            if not low < high:
                low = high = box[0, axis]
            for cell in range(len(cells)):
                share = (cells[cell, axis] + 0.5) / (cells[-1, axis] + 1)
                tried[cell, axis] = low + share * (high - low)
        for cell in range(len(cells)):
            at = (tried[cell, 0], tried[cell, 1], tried[cell, 2])
            linearise(response, table, count, at, form[0])
            if form[1]:
                remove_offset(table, count, math.inf)
            tried[cell, 3] = 0.0
            for row in range(count):
                tried[cell, 3] += table[row, WEIGHT] * table[row, MISFIT] ** 2
        _pick(cells, tried, guesses[attempt])


@kernel_part
def _pick(cells: Ints, tried: Floats, guesses: Floats) -> None:
    """Each pick rules out its neighbours, but for one that fits as well: its mirror image."""
    for guess in range(len(guesses)):
        best, least = -1, math.inf
        for cell in range(len(cells)):
            if tried[cell, 3] < least:
                best, least = cell, tried[cell, 3]
        if best < 0:
            return
        for axis in range(3):
            guesses[guess, axis] = tried[best, axis]
        for cell in range(len(cells)):
            steps = 0
            for axis in range(3):
                steps = max(steps, abs(cells[cell, axis] - cells[best, axis]))
            if steps == 0 or (steps == 1 and tried[cell, 3] > least * (1 + 1e-9)):
                tried[cell, 3] = math.inf
