"""What happened to a design's sensors during one playing."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sensorproof.core.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Fault:
    """A sensor that goes on reporting, wrongly, from `start` (possibly before 0) until `end`.

    `bias` and `drift` are in the user's unit of a reading (a speed, a range). Where a reading is
    yes or no, any fault pins the answer: to yes if `high`, else to no.
    """

    sensor: int
    start: float
    end: float
    stuck: bool = False
    bias: float = 0.0
    drift: float = 0.0
    """Per second since `start`."""
    high: bool = False

    def active(self, times: Floats) -> Bools:
        """Whether the fault acts at each of some `times`."""
        return (times >= self.start) & (times < self.end)


@dataclass(frozen=True, eq=False)
class History:
    """Sensor states, constant within each span. Columns follow the placement's order.

    A change at time t holds for a measurement at t. A sensor that is down but still `trusted` has
    an outage that nobody has noticed yet: whoever reads it sees its last value, or no detection.
    """

    starts: Floats
    """When each span begins; the first at 0."""
    duration: float
    working: Bools
    """Shape (spans, sensors)."""
    trusted: Bools
    """Shape (spans, sensors): believed to be working. True wherever `working` is."""
    faults: tuple[Fault, ...] = ()

    @classmethod
    def constant(cls, working: Bools, duration: float) -> "History":
        """The sensors that are `working` stay so for the whole `duration`, and the rest down."""
        state = working[None, :]
        return cls(np.zeros(1), duration, state, state)

    @property
    def visible(self) -> bool:
        """Whether every sensor that is trusted reports the truth."""
        same = self.trusted is self.working or bool((self.trusted == self.working).all())
        return same and not self.faults

    @property
    def plain(self) -> bool:
        """Whether one visible state holds throughout, so that `working[0]` says everything."""
        return len(self.starts) == 1 and self.visible

    @property
    def mean_down(self) -> float:
        """The number of sensors that are down, averaged over time."""
        if len(self.starts) == 1:
            return float(self.working.size - np.count_nonzero(self.working))
        return float(np.sum((~self.working).sum(axis=1) * self.lengths)) / self.duration

    @property
    def lengths(self) -> Floats:
        """Of the spans, in seconds."""
        return np.concatenate((self.starts[1:], [self.duration])) - self.starts

    def span_at(self, times: Floats) -> Ints:
        """The number of the span that holds each of some `times`."""
        return np.maximum(np.searchsorted(self.starts, times, side="right") - 1, 0)

    def sound_spans(self) -> tuple[Floats, Bools]:
        """When each span begins once faults cut them too, and which sensors work without one."""
        starts = self.starts
        if self.faults:
            edges = [edge for fault in self.faults for edge in (fault.start, fault.end)]
            starts = np.union1d(starts, [edge for edge in edges if 0 < edge < self.duration])
        sound = self.working[self.span_at(starts)]
        for fault in self.faults:
            sound[fault.active(starts), fault.sensor] = False
        return starts, sound

    def split(self, times: Floats) -> Iterator[tuple[int, slice]]:
        """Each span that holds some of the ascending `times`, with its slice of them."""
        cuts = [0, *np.searchsorted(times, self.starts[1:]).tolist(), len(times)]
        for span in range(len(self.starts)):
            if cuts[span] < cuts[span + 1]:
                yield span, slice(cuts[span], cuts[span + 1])

    def distort(self, times: Floats, readings: Floats, unit: float = 1.0) -> Floats:
        """What sensors report in place of true `readings`, shape (ascending times, sensors).

        A stuck or unnoticed-down sensor repeats its last good reading, or its first if there is
        none. `unit` converts a fault's size to the unit of the readings.
        """
        if self.visible:
            return readings
        reported, frozen = readings.copy(), (self.trusted & ~self.working)[self.span_at(times)]
        for fault in self.faults:
            active = fault.active(times)
            frozen[active, fault.sensor] |= fault.stuck
            age = times[active] - fault.start
            reported[active, fault.sensor] += unit * (fault.bias + fault.drift * age)
        last_good = np.maximum.accumulate(np.where(frozen, 0, np.arange(len(times))[:, None]))
        return np.take_along_axis(reported, last_good, axis=0)
