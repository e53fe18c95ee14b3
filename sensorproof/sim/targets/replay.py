"""Picks a few frames and targets out of a replication's chunks, for the report's replay."""

import numpy as np

from sensorproof.core.arrays import Bools, Floats, Ints
from sensorproof.sim.history import History
from sensorproof.sim.simulator import Footage
from sensorproof.sim.targets.samples import Samples
from sensorproof.sim.targets.targets import Movement

_TARGETS = 40


def _scatter(numbers: Floats | Ints) -> Floats:
    """Spreads consecutive numbers evenly over [0, 1)."""
    return np.asarray(numbers * 0.6180339887498949 % 1, dtype=np.float64)


class ReplayRecorder:
    """Give `add` each chunk of `movement.chunks(history)`, then call `footage`."""

    def __init__(self, movement: Movement, history: History, frames: int) -> None:
        targets = movement.targets
        starts = targets.span_starts(history) if targets.by_span else None
        looks = targets.looks if starts is None else len(starts)
        chosen = np.arange(0, looks, -(-looks // frames))
        self._times = (
            chosen.astype(np.float64) * targets.interval if starts is None else starts[chosen]
        )
        self._dimensions = targets.dimensions
        self._rows: list[Floats] = [np.empty((0, 3 + 2 * targets.dimensions))]
        self._estimated = False
        self._share = 5 * _TARGETS / targets.size
        """Of the targets, to choose from."""

    def add(self, samples: Samples, served: Bools, estimate: Floats | None = None) -> None:
        """`estimate` is like `samples.positions`, with NaN where there is none."""
        self._estimated |= estimate is not None
        believed = np.full_like(samples.positions, np.nan) if estimate is None else estimate
        rows = np.column_stack(
            [samples.times, samples.targets, served, samples.positions, believed]
        )
        wanted = np.isin(samples.times, self._times) & (_scatter(samples.targets) < self._share)
        self._rows.append(rows[wanted])

    def footage(self) -> Footage:
        rows = np.concatenate(self._rows)
        numbers, frames_in = np.unique(rows[:, 1], return_counts=True)
        # Those longest in view; among equals a scattered choice, so that not only one corner shows.
        shown = np.sort(numbers[np.lexsort([_scatter(numbers), -frames_in])[:_TARGETS]])
        rows = rows[np.isin(rows[:, 1], shown)]
        table = np.full((len(self._times), len(shown), rows.shape[1]), np.nan)
        table[np.searchsorted(self._times, rows[:, 0]), np.searchsorted(shown, rows[:, 1])] = rows
        truth, estimate = np.split(table[:, :, 3:], [self._dimensions], axis=2)
        return Footage(self._times, truth, table[:, :, 2], estimate if self._estimated else None)
