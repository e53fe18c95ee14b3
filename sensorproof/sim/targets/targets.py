"""What every field simulator looks at: the targets of a stress, and of one replication."""

import itertools
import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from sensorproof.core import limits
from sensorproof.core.arrays import Bools, Floats, Ints, kernel
from sensorproof.core.errors import Notes
from sensorproof.core.metrics import Observation
from sensorproof.core.streams import Streams
from sensorproof.scenarios.field import FieldScenario
from sensorproof.scenarios.sites import require_coordinates
from sensorproof.sim.history import History
from sensorproof.sim.simulator import Conditions, Places
from sensorproof.sim.targets.models import SamplingOptions, Still, TargetModel
from sensorproof.sim.targets.motion import MotionLog, TargetProcess
from sensorproof.sim.targets.raster import Raster
from sensorproof.sim.targets.samples import Samples
from sensorproof.sim.targets.sampling import sample_legs

CHUNK_SIZE = 8192
_LOOKS = 120
_SAMPLES = 1800
"""About as many as a replication has by default."""
_CACHED_SAMPLES = 100_000
_MOST_LOOKS = 10**9
_LEGS_AT_ONCE = 20_000
_MOST_ARRIVALS = 250_000
"""Between two looks, where all are held in memory at once."""


class PreparedTargets(TargetModel):
    """Targets whose files have been read and whose routes have been found."""

    process: Any

    def prepare(self, scenario: FieldScenario, notes: Notes) -> Any:
        return self.process


class Targets:
    """Built once for a stress. `conditions.options` must extend `SamplingOptions`.

    `noisy` says whether two looks at one unchanged scene can differ; by default, whether the
    stress has noise. If not, targets that stand at the points are looked at once in each span of
    the failure history. No chunk has more than `chunk_size` samples.
    """

    def __init__(
        self,
        scenario: FieldScenario,
        conditions: Conditions,
        notes: Notes,
        *,
        noisy: bool | None = None,
        chunk_size: int = CHUNK_SIZE,
    ) -> None:
        model, options = conditions.targets or Still(), conditions.options
        assert isinstance(model, TargetModel)
        assert isinstance(options, SamplingOptions)
        if not isinstance(model, Still):
            what, tables = "a target away from the points", "sites and points"
            require_coordinates(scenario.points.coordinates, what, "targets", tables)
        self._points, self._chunk_size = scenario.points, chunk_size
        self._crowd = crowd = model.prepare(scenario, notes)
        self.dimensions = scenario.dimensions
        self.at_points = crowd is None
        """Whether target number i stands at point i throughout."""
        self.by_span = self.at_points and not (
            conditions.noise is not None if noisy is None else noisy
        )
        """Whether looks follow the history's spans. Then every replication has the same world."""
        self.duration, self.interval = _timing(options, crowd, len(scenario.points))
        limits.refuse_above(
            self.duration / self.interval,
            _MOST_LOOKS,
            "looks in a replication",
            "Shorten simulation.duration, or lengthen simulation.sample_interval",
        )
        self.looks = max(1, math.ceil(self.duration / self.interval - 1e-9))
        self.size = crowd.size if crowd else len(self._points)
        """The mean number of targets present."""
        self.small = self.looks * self.size <= _CACHED_SAMPLES
        """Whether a replication's chunks are kept, once made."""
        self.places = Places(self._points.ids, self._points.coordinates)
        if crowd:
            self._raster = Raster.over(crowd.haunts)
            self.places = self._raster.places(self.dimensions)
            # Looks further apart than this are independent: the time between them
            # need not all be played.
            self._step = min(self.interval, 2 * crowd.memory)
            limits.refuse_above(
                crowd.arrival_rate * self._step,
                _MOST_ARRIVALS,
                "arrivals between two looks",
                "Lengthen the targets' stay, lower their arrivals_per_hour, "
                "or shorten simulation.sample_interval",
            )
            if (legs := self.looks * crowd.size * self._step / crowd.leg_time) > 200_000:
                notes.warn(
                    f"Targets make about {legs:,.0f} trips in each replication, which is slow. "
                    "Use few replications, fewer targets or a shorter duration."
                )

    def prepared(self) -> TargetModel:
        """A model that gives these same targets at once, whatever the sites."""
        return PreparedTargets(process=self._crowd) if self._crowd else Still()

    def play(self, streams: Streams) -> "Movement":
        return Movement(self, streams)

    def record_by_place(
        self, observation: Observation, series: str, samples: Samples, values: Floats | Bools
    ) -> None:
        """Weighted by time alone, so that points without demand are mapped too."""
        sums = np.zeros((2, len(self.places.ids)))
        _sum_by_place(samples.places, values.astype(np.float64, copy=False), samples.lengths, sums)
        observation.add_by_place(series, *(sums / self.look_length))

    @property
    def look_length(self) -> float:
        """The seconds that count as one look, in sums by place."""
        return self.duration if self.by_span else self.interval

    def record_samples(
        self, observation: Observation, series: str, samples: Samples, values: Floats
    ) -> None:
        """For quantiles, over the whole field and place by place."""
        places = samples.places, len(self.places.ids)
        observation.add_samples(series, values, samples.weights, places)

    def nearest_points(self, samples: Samples) -> Ints:
        """The row of the scenario's point that each sample is nearest to."""
        if samples.points is not None:
            return samples.points
        return np.asarray(self._point_tree.query(samples.positions)[1], dtype=np.int64)

    @cached_property
    def _point_tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self._points.coordinates)

    def span_starts(self, history: History | None) -> Floats:
        """The times at which what sensors report of a still scene can change."""
        if history is None:
            return np.zeros(1)
        starts, _ = history.sound_spans()
        if any(fault.drift for fault in history.faults):
            starts = np.union1d(starts, np.linspace(0, self.duration, _LOOKS, endpoint=False))
        return starts[starts < self.duration]

    def _by_span(self, history: History | None) -> Iterator[Samples]:
        starts = self.span_starts(history)
        lengths = np.diff(starts, append=self.duration)
        for number, spans, rows in self._standing(len(starts)):
            shares = lengths[spans] / self.duration
            yield self._at_points(number, rows, starts[spans], lengths[spans], shares)

    def _by_interval(self) -> Iterator[Samples]:
        for number, looks, rows in self._standing(self.looks):
            lengths = np.full(len(rows), self.interval)
            yield self._at_points(number, rows, looks * lengths, lengths, 1.0)

    def _standing(self, looks: int) -> Iterator[tuple[int, Ints, Ints]]:
        """Each chunk's number, and the look and the point of each of its samples."""
        total = looks * len(self._points)
        for number, first in enumerate(range(0, total, self._chunk_size)):
            samples = np.arange(first, min(first + self._chunk_size, total))
            yield number, samples // len(self._points), samples % len(self._points)

    def _at_points(
        self, number: int, rows: Ints, times: Floats, lengths: Floats, shares: Floats | float
    ) -> Samples:
        demand = self._points.demand[rows] / self._points.demand.mean()
        positions = self._points.coordinates[rows]
        return Samples(number, times, rows, positions, lengths, demand, demand * shares, rows, rows)

    @cached_property
    def _unchanging(self) -> list[Samples]:
        return list(self._by_span(None) if self.by_span else self._by_interval())

    def _moving(self, crowd: TargetProcess, streams: Streams) -> Iterator[Samples]:
        motion, numbers = MotionLog(streams, self.looks * self._step), itertools.count()
        for process in crowd.processes(motion):
            motion.env.process(process)
        most = min(8 * self._chunk_size, _LEGS_AT_ONCE * crowd.leg_time / self._step)
        window = max(1, int(most / max(crowd.size, 0.1)))
        for first in range(0, self.looks, window):
            looks = np.arange(first, min(first + window, self.looks), dtype=np.float64)
            if not (played := motion.advance(float(looks[-1] + 1) * self._step)):
                continue
            counts, targets, positions, places = sample_legs(
                played, looks * self._step, self._raster, self.dimensions
            )
            times = np.repeat(looks * self.interval, counts)
            ones = np.ones(min(len(times), self._chunk_size))
            lengths = ones * self.interval
            for begin in range(0, len(times), self._chunk_size):
                rows = slice(begin, begin + self._chunk_size)
                size = len(times[rows])
                yield Samples(
                    next(numbers),
                    times[rows],
                    targets[rows],
                    positions[rows],
                    lengths[:size],
                    ones[:size],
                    ones[:size],
                    places[rows],
                )

    def sample(self, streams: Streams, history: History | None) -> Iterator[Samples]:
        """A replication's chunks. `Movement.chunks` does the same, and keeps a few."""
        if self._crowd:
            return self._moving(self._crowd, streams)
        if self.by_span and history and (len(history.starts) > 1 or history.faults):
            return self._by_span(history)
        return iter(self._unchanging) if self.small or self.by_span else self._by_interval()


@kernel
def _sum_by_place(places: Ints, values: Floats, lengths: Floats, sums: Floats) -> None:
    for row in range(len(places)):
        sums[0, places[row]] += values[row] * lengths[row]
        sums[1, places[row]] += lengths[row]


def _timing(
    options: SamplingOptions, crowd: TargetProcess | None, points: int
) -> tuple[float, float]:
    """The duration and the sample interval."""
    if crowd and crowd.duration:
        duration = options.duration or crowd.duration
        return duration, options.sample_interval or min(1.0, duration / _LOOKS)
    duration = options.duration or _LOOKS * (options.sample_interval or 1.0)
    looks = _LOOKS if crowd else min(max(_SAMPLES // points, 4), _LOOKS)
    return duration, min(options.sample_interval or duration / looks, duration)


class Movement:
    """One replication's targets: a `World`, or the main part of one."""

    def __init__(self, targets: Targets, streams: Streams) -> None:
        self.targets, self.streams, self.duration = targets, streams, targets.duration
        self._kept: list[Samples] | None = None

    def chunks(self, history: History | None = None) -> Iterator[Samples]:
        """In time order, none empty. The history matters only if `targets.by_span`."""
        if self.targets.at_points or not self.targets.small:
            return self.targets.sample(self.streams, history)
        if self._kept is None:
            self._kept = list(self.targets.sample(self.streams, history))
        return iter(self._kept)
