"""The model's own traffic: evenly spaced vehicles, grouped by where and when they are counted."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sensorproof.core.arrays import Bools, Floats, Ints
from sensorproof.formats.speeds.field import Period
from sensorproof.scenarios.corridor.roadway import Roadway

_BLOCK = 2_000_000
"""Passages of a vehicle at a node that are held at once."""


@dataclass(frozen=True, eq=False)
class IntervalBlock:
    """Consecutive reporting intervals, and the vehicles that pass any node in them."""

    times: Floats
    """Shape (vehicles, nodes): when each passes."""
    firsts: Ints
    """Shape (intervals, nodes). Nobody overtakes, so an interval's vehicles are a run from this
    one. An empty interval takes the next run."""
    lasts: Ints
    """One past the end of each run."""
    empty: Bools
    readings: Floats
    """The mean spot speed of each run; free flow at the two ends."""


class ModelTraffic:
    """The vehicles that get through one period."""

    def __init__(self, roadway: Roadway, distances: Floats, period: Period) -> None:
        self._roadway, self._period = roadway, period
        self._route = route = roadway.route(distances)
        span = route.intervals(period)
        slots = np.arange(round(len(span) * roadway.interval / roadway.headway)) + 0.5
        entries = span.start * roadway.interval + slots * roadway.headway
        self.entries, self.exits = route.through(np.array([0, -1])).drive(period, entries)[0].T

    def blocks(self) -> Iterator[IntervalBlock]:
        """Every interval up to the last in which one of them enters."""
        if not len(self.entries):
            return
        length = self._roadway.interval
        count = int(self.entries[-1] // length) + 1
        size = max(1, int(_BLOCK / len(self._route.nodes) * self._roadway.headway / length))
        for first in range(0, count, size):
            yield self._block(np.arange(first, min(first + size, count)))

    def _block(self, intervals: Ints) -> IntervalBlock:
        length = self._roadway.interval
        following = np.searchsorted(self.entries, (intervals[-1] + 1) * length)
        until = self.exits[min(int(following), len(self.exits) - 1)] + length
        earliest = max(int(np.searchsorted(self.exits, intervals[0] * length)) - 1, 0)
        entries = self.entries[earliest : np.searchsorted(self.entries, until)]
        times, speeds = self._route.drive(self._period, np.ascontiguousarray(entries))
        nodes, passed_in = np.arange(times.shape[1]), np.floor(times / length)
        firsts = np.column_stack([np.searchsorted(column, intervals) for column in passed_in.T])
        lasts = np.column_stack(
            [np.searchsorted(c, c[f], "right") for c, f in zip(passed_in.T, firsts.T, strict=True)]
        )
        sums = running_sums(speeds)
        readings = (sums[lasts, nodes] - sums[firsts, nodes]) / (lasts - firsts)
        readings[:, [0, -1]] = self._roadway.free_flow_speed
        return IntervalBlock(
            times, firsts, lasts, passed_in[firsts, nodes] > intervals[:, None], readings
        )


def running_sums(values: Floats) -> Floats:
    """Row i is the sum of the rows before i."""
    sums = np.zeros((len(values) + 1, values.shape[1]))
    np.cumsum(values, axis=0, out=sums[1:])
    return sums
