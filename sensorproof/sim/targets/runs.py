"""Runs of samples in which a target goes unserved, followed from chunk to chunk."""

from typing import NamedTuple

import numpy as np

from sensorproof.core.arrays import Bools, Floats, Ints, kernel
from sensorproof.core.metrics import Observation
from sensorproof.sim.targets.samples import Samples

_SERVED = 1.0
"""A target's phase once it has been served; 0 before."""
_PHASE, _SECONDS, _DEMAND = 0, 1, 2


class Durations(NamedTuple):
    """Lengths of time, each with its target's demand."""

    seconds: Floats
    weights: Floats

    def record(self, observation: Observation, series: str) -> None:
        """For a mean of the series, and for its quantiles."""
        observation.add(series, float(self.seconds @ self.weights), float(self.weights.sum()))
        observation.add_samples(series, self.seconds, self.weights)


class EndedRuns(NamedTuple):
    outages: Durations
    """Every unbroken run of unserved samples, including one that a target begins with."""
    waits: Durations
    """For each target, the time from its first sample to its first served one; 0 if the same."""


class Runs:
    """Give `add` each chunk in order, then call `finish`. Each returns the runs that it ends."""

    def __init__(self) -> None:
        self._state = np.zeros((0, 3))

    def add(self, samples: Samples, served: Bools) -> EndedRuns:
        if (known := len(self._state)) <= (last := int(samples.targets.max())):
            self._state = np.concatenate([self._state, np.zeros((max(last + 1 - known, known), 3))])
        ended = np.empty((len(samples), 3))
        flags = np.array(served, dtype=np.bool_)
        count = _follow(samples.targets, samples.lengths, samples.demand, flags, self._state, ended)
        return _sorted_out(ended[:count])

    def finish(self) -> EndedRuns:
        """Runs cut short by a target's leaving, or by the end. They count as far as they got."""
        return _sorted_out(self._state[self._state[:, _SECONDS] > 0])


def _sorted_out(rows: Floats) -> EndedRuns:
    outage, wait = rows[:, _SECONDS] > 0, rows[:, _PHASE] != _SERVED
    return EndedRuns(
        *(Durations(rows[kept, _SECONDS], rows[kept, _DEMAND]) for kept in (outage, wait))
    )


@kernel
def _follow(
    targets: Ints, lengths: Floats, demand: Floats, served: Bools, state: Floats, ended: Floats
) -> int:
    count = 0
    for row in range(len(targets)):
        target = targets[row]
        state[target, _DEMAND] = demand[row]
        if not served[row]:
            state[target, _SECONDS] += lengths[row]
        elif state[target, _SECONDS] > 0 or state[target, _PHASE] != _SERVED:
            for column in range(3):
                ended[count, column] = state[target, column]
            count += 1
            state[target, _PHASE], state[target, _SECONDS] = _SERVED, 0.0
    return count
