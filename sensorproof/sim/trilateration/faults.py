"""What anchors report while they are faulty, or down without anyone knowing."""

import numpy as np

from sensorproof.core.arrays import Bools, Floats, Ints, kernel
from sensorproof.sim.history import History
from sensorproof.sim.targets import Samples


class Misreports:
    """Follows the suspect anchors from chunk to chunk.

    An anchor that is stuck, or down unnoticed, repeats for each target the last reading that it
    took of that target; for a target that it never heard, the first that it would have.
    """

    def __init__(self, history: History, unit: float) -> None:
        """`unit` converts a fault's size to the unit of the readings."""
        self._history, self._unit = history, unit
        unnoticed = history.trusted & ~history.working
        suspect = np.asarray(unnoticed.any(axis=0))
        suspect[[fault.sensor for fault in history.faults]] = True
        self.anchors: Ints = np.flatnonzero(suspect)
        self.column: Ints = np.where(suspect, np.cumsum(suspect) - 1, -1)
        """Each anchor's place among the suspects, or -1."""
        self._unnoticed = unnoticed[:, self.anchors]
        self._last = np.zeros((0, len(self.anchors)))

    def reported(self, samples: Samples, ranges: Floats) -> Floats:
        """In place of sound `ranges`, shape (samples, suspect anchors)."""
        reported, times = ranges.copy(), samples.times
        frozen = np.array(self._unnoticed[self._history.span_at(times)], order="C")
        for fault in self._history.faults:
            if fault.end > times[0] and fault.start <= times[-1]:
                active, column = fault.active(times), self.column[fault.sensor]
                frozen[active, column] |= fault.stuck
                drifted = fault.drift * (times[active] - fault.start) if fault.drift else 0.0
                reported[active, column] += self._unit * (fault.bias + drifted)
        if (short := int(samples.targets.max()) + 1 - len(self._last)) > 0:
            unseen = np.full((max(short, len(self._last)), len(self.anchors)), np.nan)
            self._last = np.concatenate([self._last, unseen])
        _hold(samples.targets, frozen, self._last, reported)
        return reported


@kernel
def _hold(targets: Ints, frozen: Bools, last: Floats, reported: Floats) -> None:
    for sample in range(len(targets)):
        for column in range(frozen.shape[1]):
            if frozen[sample, column] and not np.isnan(last[targets[sample], column]):
                reported[sample, column] = last[targets[sample], column]
            else:
                last[targets[sample], column] = reported[sample, column]
