"""The likeliest position under any measurement model, one instant at a time.

Levenberg-Marquardt descents within a box round the anchors, from the model's starts or from the
best cells of a grid. An attempt is ambiguous if a second minimum is less than 20 times as
unlikely, or if the position is less certain than its distance from the furthest anchor.
"""

import math
from dataclasses import dataclass

import numpy as np

from sensorproof.core.arrays import Bools, Floats, Ints, kernel, kernel_part
from sensorproof.core.symmetric import Symmetric, Vector, solve_symmetric
from sensorproof.sim.trilateration.estimator import (
    AMBIGUOUS,
    APART,
    FIX,
    HUBER,
    NO_FIX,
    RIVAL,
    Estimator,
    Fixes,
    Readings,
)
from sensorproof.sim.trilateration.grid_search import grid_starts
from sensorproof.sim.trilateration.linearisation import (
    COLUMNS,
    error_variance,
    linearise,
    load_attempt,
    normal_equations,
    quadratic,
    remove_offset,
)
from sensorproof.sim.trilateration.measurement import MeasurementModel, Response

_MOST_STEPS = 60
_SETTLED = 1e-4
"""A step that promises to lower the loss by less than this is the last."""
_TIE = 1e-3
"""Losses that differ by less are equal."""

_Form = tuple[float, bool, float]
"""The model's period and whether it has a shared offset, and Huber's threshold."""


@dataclass(frozen=True, eq=False)
class LeastSquares(Estimator):
    model: MeasurementModel
    robust: bool = False

    def locate(self, anchors: Floats, readings: Readings) -> Fixes:
        model, anchors = self.model, self.space.placed(anchors)
        fixes, box = Fixes.blank(len(readings)), self._box(anchors)
        guesses = model.starts(anchors, readings)
        _locate_all(
            model.compiled,
            anchors,
            readings.starts,
            readings.anchor,
            *readings.columns(),
            grid_starts(model, anchors, readings, box) if guesses is None else guesses,
            box,
            (model.period, model.shared_offset, HUBER if self.robust else math.inf),
            model.coarse,
            self.space.home,
            np.empty((len(anchors) * model.parts, COLUMNS)),
            fixes.position,
            fixes.outcome,
            fixes.rival,
            fixes.tied,
        )
        return fixes

    def _box(self, anchors: Floats) -> Floats:
        """The lowest and the highest corner. It is flat at a height that is not estimated."""
        margin = min(self.model.margin, self.space.reach)
        inside = anchors if len(anchors) else np.array([self.space.home])
        box = np.array([inside.min(axis=0) - margin, inside.max(axis=0) + margin])
        if self.dimensions == 2:
            box[:, 2] = self.space.home[2]
        return box


@kernel
def _locate_all(
    response: Response,
    anchors: Floats,
    starts: Ints,
    anchor: Ints,
    value: Floats,
    sd: Floats,
    guesses: Floats,
    box: Floats,
    form: _Form,
    coarse: bool,
    home: Vector,
    table: Floats,
    position: Floats,
    outcome: Ints,
    rival: Floats,
    tied: Bools,
) -> None:
    free_height = box[0, 2] < box[1, 2]
    unknowns = 2 + free_height + form[1]
    minima = np.empty((guesses.shape[1], 4))
    for attempt in range(len(outcome)):
        count = load_attempt(
            table, anchors, anchor, value, sd, starts[attempt], starts[attempt + 1]
        )
        best = other = _centre(table, count, home, free_height)
        least, information, found = math.inf, (0.0, 0.0, 0.0, 0.0, 0.0, 0.0), 0
        for guess in guesses[attempt]:
            if count < unknowns or math.isnan(guess[0] + guess[1] + guess[2]):
                continue
            at, loss, curvature = _descend(
                response, table, count, (guess[0], guess[1], guess[2]), box, form
            )
            minima[found, 0], minima[found, 1], minima[found, 2] = at
            minima[found, 3] = loss
            found += 1
            if loss < least:
                best, other, least, information = at, at, loss, curvature
        outcome[attempt] = FIX if least < math.inf else NO_FIX
        lead = _TIE if coarse else RIVAL
        for row in range(found):
            x, y, z, behind = minima[row, 0], minima[row, 1], minima[row, 2], minima[row, 3] - least
            gap = quadratic(information, x - best[0], y - best[1], z - best[2])
            if behind < lead and gap > (APART**2 if behind > _TIE else 0.1):
                other, lead = (x, y, z), behind
                outcome[attempt], tied[attempt] = AMBIGUOUS, behind <= _TIE
        if outcome[attempt] == FIX:
            variance = error_variance(information, free_height)
            if variance >= (math.inf if coarse else _furthest_squared(table, count, best)):
                outcome[attempt] = AMBIGUOUS
        for axis in range(3):
            position[attempt, axis], rival[attempt, axis] = best[axis], other[axis]


@kernel_part
def _centre(table: Floats, count: int, home: Vector, free_height: bool) -> Vector:
    if not count:
        return home
    x = y = z = 0.0
    for row in range(count):
        x, y, z = x + table[row, 0], y + table[row, 1], z + table[row, 2]
    return x / count, y / count, z / count if free_height else home[2]


@kernel_part
def _furthest_squared(table: Floats, count: int, at: Vector) -> float:
    furthest = 0.0
    for row in range(count):
        x, y, z = at[0] - table[row, 0], at[1] - table[row, 1], at[2] - table[row, 2]
        furthest = max(furthest, x * x + y * y + z * z)
    return furthest


@kernel_part
def _within(box: Floats, x: float, y: float, z: float) -> Vector:
    return (
        min(max(x, box[0, 0]), box[1, 0]),
        min(max(y, box[0, 1]), box[1, 1]),
        min(max(z, box[0, 2]), box[1, 2]),
    )


@kernel_part
def _is_free(box: Floats, axis: int, at: float, downhill: float) -> float:
    """0 where the box stops a coordinate from going downhill, else 1."""
    free = at > box[0, axis] if downhill < 0 else at < box[1, axis]
    return 1.0 if free else 0.0


@kernel_part
def _descend(
    response: Response, table: Floats, count: int, start: Vector, box: Floats, form: _Form
) -> tuple[Vector, float, Symmetric]:
    """The local minimum below `start`, its loss and its information."""
    period, shared_offset, huber = form
    best = trial = _within(box, start[0], start[1], start[2])
    loss, damping, promised = math.inf, 0.0, 0.0
    downhill, information = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    for _ in range(_MOST_STEPS):
        linearise(response, table, count, trial, period)
        if shared_offset:
            remove_offset(table, count, huber)
        trial_loss, trial_downhill, trial_information = normal_equations(table, count, huber)
        gained = loss - trial_loss
        if gained > 0:
            best, loss, downhill, information = trial, trial_loss, trial_downhill, trial_information
        if not gained > promised / 4:
            damping = max(5 * damping, 1e-3)
        elif gained > promised / 2:
            damping /= 5
        xx, xy, xz, yy, yz, zz = information
        a, b = _is_free(box, 0, best[0], downhill[0]), _is_free(box, 1, best[1], downhill[1])
        c = _is_free(box, 2, best[2], downhill[2])
        size = a * xx + b * yy + c * zz
        if not size > 0:
            break
        held = (xx + size * (1 - a), a * b * xy, a * c * xz, yy + size * (1 - b), b * c * yz)
        _, (x, y, z) = solve_symmetric(
            (held[0], held[1], held[2], held[3], held[4], zz + size * (1 - c)),
            size * (damping + 1e-12),
            (a * downhill[0], b * downhill[1], c * downhill[2]),
        )
        promised = x * downhill[0] + y * downhill[1] + z * downhill[2]
        if not promised > (_SETTLED if damping < 1e-4 else _SETTLED / 100):
            if promised > 0 and x * x + y * y + z * z < 1e-2:
                best = _within(box, best[0] + x, best[1] + y, best[2] + z)
            break
        trial = _within(box, best[0] + x, best[1] + y, best[2] + z)
    return best, loss, information
