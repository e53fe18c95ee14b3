"""At each look, every sound sensor detects each target or misses it, by a draw of its own.

A target is detected if any sensor detects it. A sensor that is down detects nothing, whether or not
anybody has noticed. Nor does one with a silent fault: pinned to yes, it says the same without a
target, so its answer is no detection.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from sensorproof.core.arrays import Bools, Floats, Ints
from sensorproof.core.errors import Notes
from sensorproof.core.metrics import Metric, Observation
from sensorproof.core.streams import Streams, entity_keys
from sensorproof.scenarios.detection import DetectionScenario
from sensorproof.scenarios.sites import Placement
from sensorproof.sim.detection.kernels import draw_detections, fill_exponents
from sensorproof.sim.detection.noise import NOISE_MODELS, Noise
from sensorproof.sim.field import FieldSimulator, FieldWorld, Scene
from sensorproof.sim.history import History
from sensorproof.sim.simulator import Conditions
from sensorproof.sim.targets import Runs, Samples, SamplingOptions
from sensorproof.sim.targets.ground import in_space
from sensorproof.sim.targets.models import Still

_WAIT = "time_to_first_detection"

METRICS = (
    Metric("detection_probability", "detection probability", "%", "higher", "share", poor=0.5),
    Metric(
        "worst_point",
        "detection probability at the worst place",
        "%",
        "higher",
        "worst",
        "detection_probability",
    ),
    Metric("mean_detectability", "mean detectability", "", "higher"),
    Metric("minimum_detectability", "minimum detectability", "", "higher"),
    Metric(_WAIT, "mean time to first detection", "s", "lower"),
    Metric("never_detected_share", "targets never detected", "%", "lower", "share"),
)

_STILL_LOOKS = 30
_PAIRS_AT_ONCE = 2_000_000
_CACHED_SIGHTLINES = 300


@dataclass(frozen=True, eq=False)
class DetectionWorld(FieldWorld):
    seeds: NDArray[np.uint64]
    """For each site."""
    in_sight: dict[tuple[int, int], Bools] = field(default_factory=dict)
    """By chunk and site: tracing walls is the one slow step, so some answers are kept."""


class DetectionSimulator(FieldSimulator[DetectionScenario, DetectionWorld]):
    noise_models = NOISE_MODELS
    metrics = METRICS

    def __init__(self, scenario: DetectionScenario, conditions: Conditions, notes: Notes) -> None:
        assert isinstance(conditions.noise, Noise | None)
        self._noise = conditions.noise
        chunk_size = min(8192, max(64, _PAIRS_AT_ONCE // len(scenario.sites)))
        super().__init__(scenario, _timed(conditions), notes, noisy=True, chunk_size=chunk_size)
        self._keys = entity_keys(scenario.sites.ids)
        self._sites = in_space(scenario.sites.coordinates)
        self._middle = self._sites.mean(axis=0)
        notes.tell(
            f"Sensors look every {self.targets.interval:.3g} s. In the time to first detection, "
            "a target that is never detected counts for as long as it is there."
        )

    def world(self, streams: Streams) -> DetectionWorld:
        seeds = (streams.uniforms("detection", self._keys)[0] * 2.0**64).astype(np.uint64)
        return DetectionWorld(self.targets.play(streams), seeds)

    def observe(self, world: DetectionWorld, placement: Placement, history: History) -> Observation:
        observation, runs, weakest = Observation(), Runs(), _WeakestTarget()
        targets = 0.0
        for samples, detected, degrees in self._looks(world, placement, history):
            weights, total = samples.weights, samples.weights.sum()
            observation.add("detection_probability", float(weights @ detected), total)
            observation.add("mean_detectability", float(weights @ degrees), total)
            self.targets.record_by_place(observation, "detection_probability", samples, detected)
            weakest.add(samples.times, degrees)
            waits = runs.add(samples, detected).waits
            waits.record(observation, _WAIT)
            targets += waits.weights.sum()
        cut_off = runs.finish().waits
        cut_off.record(observation, _WAIT)
        missed = cut_off.weights.sum()
        observation.add("never_detected_share", missed, targets + missed)
        observation.add("minimum_detectability", weakest.total, weakest.looks)
        return observation

    def scenes(
        self, world: DetectionWorld, placement: Placement, history: History
    ) -> Iterator[Scene]:
        for samples, detected, _ in self._looks(world, placement, history):
            yield samples, detected, None

    def _looks(
        self, world: DetectionWorld, placement: Placement, history: History
    ) -> Iterator[tuple[Samples, Bools, Floats]]:
        """Each chunk, with whether each target was detected and its detectability."""
        sites, first = np.array(placement, dtype=np.int64), 0
        for samples in world.movement.chunks(history):
            chances = self._chances(world, sites, samples)
            _silence(chances, history, samples.times)
            counts, degrees = draw_detections(chances, world.seeds[sites], first)
            yield samples, counts > 0, degrees
            first += len(samples)

    def _chances(self, world: DetectionWorld, sites: Ints, samples: Samples) -> Floats:
        """Sensors by looks, with every sensor sound."""
        decay, metres = self.scenario.decay, self.scenario.frame.metres
        # Single precision is twice as fast. Only at the points is there an exact value to match.
        precision = np.float64 if self._noise or self.targets.at_points else np.float32
        # In units of 1 / decay, and from the field's middle so that far origins lose no digits.
        looks: Floats = np.zeros((3, len(samples)), precision)
        for axis, along in enumerate(samples.positions.T):
            np.multiply(along - self._middle[axis], decay, out=looks[axis], casting="same_kind")
        sensors = ((self._sites[sites] - self._middle) * decay).astype(precision)
        chances: Floats = np.empty((len(sites), len(samples)), precision)
        fill_exponents(sensors, looks, chances)
        if self._noise:
            generators = (
                world.movement.streams.generator(
                    f"noise {samples.number}", self.scenario.sites.ids[s]
                )
                for s in sites
            )
            distances = chances / (-decay * metres)
            chances = self._noise.chances(distances, decay * metres, generators)
        else:
            np.exp(chances, out=chances)
        if self.scenario.floor:
            for row, site in zip(chances, sites.tolist(), strict=True):
                row *= self._in_sight(world, site, samples)
        return chances

    def _in_sight(self, world: DetectionWorld, site: int, samples: Samples) -> Bools:
        floor = self.scenario.floor
        assert floor
        if samples.points is not None:
            return np.isfinite(self.scenario.distances[:, site])[samples.points]
        key = (samples.number, site)
        if (clear := world.in_sight.get(key)) is None:
            clear = ~floor.blocked(self._sites[site : site + 1], samples.positions)[0]
            if len(world.in_sight) < _CACHED_SIGHTLINES:
                world.in_sight[key] = clear
        return clear


def _timed(conditions: Conditions) -> Conditions:
    """A look a second unless the study says otherwise, so that waits compare between stresses."""
    options = conditions.options
    assert isinstance(options, SamplingOptions)
    if options.duration is not None:
        return conditions
    interval = options.sample_interval or 1.0
    still = isinstance(conditions.targets, Still | None)
    timing = {"sample_interval": interval, "duration": _STILL_LOOKS * interval if still else None}
    return replace(conditions, options=options.model_copy(update=timing))


def _silence(chances: Floats, history: History, times: Floats) -> None:
    """Take away every chance of a sensor while it is down or faulty."""
    if len(history.starts) == 1:
        chances[~history.working[0]] = 0.0
    else:
        chances *= history.working[history.span_at(times)].T
    for fault in history.faults:
        chances[fault.sensor, fault.active(times)] = 0.0


class _WeakestTarget:
    """Sums, over the looks, the least detectability of any target. A look may span two chunks."""

    def __init__(self) -> None:
        self.total, self.looks = 0.0, 0
        self._time, self._least = np.nan, 0.0

    def add(self, times: Floats, degrees: Floats) -> None:
        starts = np.flatnonzero(np.append(True, times[1:] != times[:-1]))
        least = np.minimum.reduceat(degrees, starts)
        if times[0] == self._time:
            least[0] = min(least[0], self._least)
            self.total, self.looks = self.total - self._least, self.looks - 1
        self.total, self.looks = self.total + float(least.sum()), self.looks + len(least)
        self._time, self._least = times[-1], least[-1]
