"""At each look, every sound sensor detects each target or misses it, by a draw of its own.

A target is detected if as many sensors detect it as its nearest point needs votes. A sensor that is
down detects nothing, whether or not anybody has noticed. Nor does one with a silent fault: pinned
to yes, it says the same without a target, so its answer is no detection.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sensorproof.core.arrays import Bools, Floats, Ints
from sensorproof.core.errors import InputError, Notes
from sensorproof.core.metrics import Metric, Observation
from sensorproof.core.streams import Streams, entity_keys
from sensorproof.scenarios.detection import DetectionScenario
from sensorproof.scenarios.sites import Placement
from sensorproof.sim.detection.kernels import draw_detections, fill_exponents
from sensorproof.sim.detection.noise import NOISE_MODELS, Degraded, DetectionNoise
from sensorproof.sim.false_alarms import FALSE_ALARM_METRICS, observe_false_alarms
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
    metrics: tuple[Metric, ...] = METRICS

    def __init__(self, scenario: DetectionScenario, conditions: Conditions, notes: Notes) -> None:
        assert isinstance(conditions.noise, DetectionNoise | None)
        self._noise = conditions.noise
        chunk_size = min(8192, max(64, _PAIRS_AT_ONCE // len(scenario.sites)))
        super().__init__(scenario, _timed(conditions), notes, noisy=True, chunk_size=chunk_size)
        self._keys = entity_keys(scenario.sites.ids)
        self._sites = in_space(scenario.sites.coordinates)
        self._middle = self._sites.mean(axis=0)
        self._last_reach: tuple[Placement, Any] | None = None
        self.metrics = METRICS + FALSE_ALARM_METRICS * bool(scenario.false_alarm)
        moved = self._noise and not (
            isinstance(self._noise, Degraded) and not self._noise.displacement
        )
        if moved and scenario.links and scenario.links.measure != "distance":
            raise InputError(
                "this noise changes distances, and the links give none",
                place="noise",
                remedy="Give the links a column `distance`, or use `degraded` with `miss` alone",
            )
        if scenario.links and not self.targets.at_points:
            notes.tell("A target between points has the links of the nearest point.")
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
        if (scenario := self.scenario).false_alarm:
            observe_false_alarms(
                observation,
                world.movement.streams,
                history,
                [sensor.site for sensor in scenario.sensors(placement)],
                self._reach(placement),
                chance=scenario.false_alarm,
                votes=scenario.needed_votes,
                demand=scenario.points.demand,
            )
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
            votes = self.scenario.votes
            needed = 1 if votes is None else votes[self.targets.nearest_points(samples)]
            yield samples, counts >= needed, degrees
            first += len(samples)

    def _reach(self, placement: Placement) -> Any:
        if self._last_reach is None or self._last_reach[0] != placement:
            self._last_reach = placement, self.scenario.reach(placement)
        return self._last_reach[1]

    def _linked_chances(self, world: DetectionWorld, sites: Ints, samples: Samples) -> Floats:
        links = self._reach(tuple(sites.tolist()))[self.targets.nearest_points(samples)]
        chances = np.ascontiguousarray(links.toarray().T)
        if not self._noise:
            return chances
        with np.errstate(divide="ignore"):
            return self._noisy(world, sites, samples, np.log(chances))

    def _noisy(
        self, world: DetectionWorld, sites: Ints, samples: Samples, exponents: Floats
    ) -> Floats:
        assert self._noise
        streams, ids = world.movement.streams, self.scenario.sites.ids
        generators = (streams.generator(f"noise {samples.number}", ids[site]) for site in sites)
        decay = self.scenario.decay * self.scenario.frame.metres
        return self._noise.chances(exponents / -decay, decay, generators)

    def _chances(self, world: DetectionWorld, sites: Ints, samples: Samples) -> Floats:
        """Sensors by looks, with every sensor sound."""
        if self.scenario.links:
            return self._linked_chances(world, sites, samples)
        decay = self.scenario.decay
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
            chances = self._noisy(world, sites, samples, chances)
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
