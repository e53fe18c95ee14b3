"""Detectors close their intervals and send reports, on one clock with failures and repairs."""

import math
from collections.abc import Generator
from functools import lru_cache

import numpy as np
import simpy

from sensorproof.core.arrays import Floats
from sensorproof.sim.history import History

_Process = Generator[simpy.Event, None, None]


class Reporting:
    """Plays the intervals that begin at `opens`. Arrays have a row for each.

    A detector reports an interval only if it worked throughout. A failure at the very end of an
    interval, or a repair at its very start, does not touch it.
    """

    def __init__(self, opens: Floats, length: float, delay: float, history: History) -> None:
        self.arrivals = np.empty(len(opens))
        """When each round of reports can be used."""
        self.lost = np.zeros((len(opens), history.working.shape[1]), dtype=np.bool_)
        """Whose report is not in that round."""
        self.left_out = self.lost.copy()
        """Who is known to have failed. Where a loss goes unnoticed, the last report stands."""
        self._env = env = simpy.Environment()
        self._down_until, self._known_until = np.full((2, self.lost.shape[1]), -math.inf)
        self._next_change = 0.0
        env.process(self._fail_and_repair(history))
        env.process(self._close_intervals(opens, opens + length, delay))
        env.run()

    def _fail_and_repair(self, history: History) -> _Process:
        ends = [*history.starts[1:].tolist(), math.inf]
        for working, trusted, end in zip(history.working, history.trusted, ends, strict=True):
            self._down_until[~working] = self._known_until[~trusted] = self._next_change = end
            if end < math.inf:
                yield self._env.timeout(max(end - self._env.now, 0.0))
                yield self._env.timeout(0)  # an interval that ends at this instant closes first

    def _close_intervals(self, opens: Floats, closes: Floats, delay: float) -> _Process:
        first = 0
        while first < len(opens):
            # One event closes all the intervals that end before the next failure or repair.
            last = max(int(closes.searchsorted(self._next_change, "right")), first + 1)
            yield self._env.timeout(max(closes[last - 1] - self._env.now, 0.0))
            rows = slice(first, last)
            self.lost[rows] = self._down_until > opens[rows, None]
            self.left_out[rows] = self._known_until > opens[rows, None]
            self._env.process(self._send(rows, closes[last - 1] - closes[rows], delay))
            first = last

    def _send(self, rows: slice, earlier: Floats, delay: float) -> _Process:
        yield self._env.timeout(delay)
        self.arrivals[rows] = self._env.now - earlier


@lru_cache(maxsize=64)
def report_arrivals(intervals: int, length: float, delay: float) -> Floats:
    """When the reports of a period's intervals arrive, which no failure changes."""
    nobody = History.constant(np.zeros(0, dtype=np.bool_), intervals * length)
    return Reporting(
        np.arange(intervals, dtype=np.float64) * length, length, delay, nobody
    ).arrivals
