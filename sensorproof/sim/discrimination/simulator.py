"""Plays targets past the sensors, decodes what they report, and compares that with the truth."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from sensorproof.core.arrays import Floats, Ints
from sensorproof.core.errors import Notes
from sensorproof.core.metrics import Metric, Observation
from sensorproof.core.settings import Probability, Settings
from sensorproof.core.streams import EntityKeys, Streams, entity_keys
from sensorproof.scenarios.discrimination.scenario import DiscriminationScenario, regional
from sensorproof.scenarios.sites import Placement
from sensorproof.sim.discrimination.decoder import SILENCE, Codebook, RankedPoints, Strip
from sensorproof.sim.discrimination.nearest import NearestPoints
from sensorproof.sim.discrimination.sensing import hear, in_sight, with_errors
from sensorproof.sim.field import FieldSimulator, FieldWorld, Scene
from sensorproof.sim.history import History
from sensorproof.sim.jitter import GaussianDistanceNoise
from sensorproof.sim.simulator import Conditions
from sensorproof.sim.targets import Samples, SamplingOptions, yes_no_reports

_REPORTS_AT_ONCE = 30_000_000


class DecodingOptions(SamplingOptions):
    """Discrimination's own keys of `[simulation]`."""

    knows_outages: bool = True
    """Whether the decoder leaves out sensors known to be down. If not, it reads them as a no."""


class ReportErrors(Settings):
    """Each sensor gets each look wrong at random, independently."""

    miss: Probability = 0.0
    """The chance of a no, for a target in range."""
    false_alarm: Probability = 0.0
    """The chance of a yes, for a target out of range."""


class _Decoded(NamedTuple):
    samples: Samples
    truth: Ints
    named: Ints
    guesses: Floats


class DiscriminationSimulator(FieldSimulator[DiscriminationScenario, FieldWorld]):
    """A target is located when the decoder names one point, and that is the nearest to it."""

    options = DecodingOptions
    noise_models: ClassVar[Mapping[str, type[Settings]]] = {
        "errors": ReportErrors,
        "gaussian": GaussianDistanceNoise,
    }

    def __init__(
        self, scenario: DiscriminationScenario, conditions: Conditions, notes: Notes
    ) -> None:
        assert isinstance(conditions.options, DecodingOptions)
        assert isinstance(conditions.noise, ReportErrors | GaussianDistanceNoise | None)
        self._knows_outages, self._noise = conditions.options.knows_outages, conditions.noise
        self._limits = conditions.limits
        chunk_size = min(8192, _REPORTS_AT_ONCE // len(scenario.sites))
        super().__init__(scenario, conditions, notes, chunk_size=chunk_size)
        self._regions = tuple(scenario.measured_regions)
        self._region_of = np.full(len(scenario.points), len(self._regions))
        for number, rows in enumerate(scenario.measured_regions.values()):
            self._region_of[rows] = number
        self._ranking = RankedPoints.of(scenario.points.coordinates)
        self._strips: dict[int, Strip] = {}
        self.metrics = _metrics(self._regions)

    def world(self, streams: Streams) -> FieldWorld:
        return FieldWorld(self.targets.play(streams))

    def observe(self, world: FieldWorld, placement: Placement, history: History) -> Observation:
        observation = Observation(self._limits)
        for samples, truth, named, guesses in self._decode(world, placement, history):
            offsets, weights, located = guesses - samples.positions, samples.weights, named == truth
            errors, total = np.sqrt(np.einsum("ij,ij->i", offsets, offsets)), weights.sum()
            observation.add("heard_share", weights @ (named != SILENCE), total)
            observation.add("misplaced_share", weights @ ((named >= 0) & ~located), total)
            self.targets.record_samples(observation, "error_distance", samples, errors)
            for series, values in (("located_share", located), ("error_distance", errors)):
                observation.add(series, weights @ values, total)
                self.targets.record_by_place(observation, series, samples, values)
                if self._regions:
                    region, size = self._region_of[truth], len(self._regions)
                    sums = (np.bincount(region, w, size) for w in (weights * values, weights))
                    for name, amount, count in zip(self._regions, *sums, strict=False):
                        observation.add(regional(series, name), amount, count)
        return observation

    def scenes(self, world: FieldWorld, placement: Placement, history: History) -> Iterator[Scene]:
        for samples, truth, named, guesses in self._decode(world, placement, history):
            yield samples, named == truth, np.where(named[:, None] == SILENCE, np.nan, guesses)

    def _decode(
        self, world: FieldWorld, placement: Placement, history: History
    ) -> Iterator[_Decoded]:
        scenario, rows = self.scenario, self.scenario.site_rows(placement)
        codebook = Codebook(self._ranking, [*map(self._strip, placement)])
        sensors, reach = scenario.sites.coordinates[rows], scenario.reach[list(placement)]
        trusted = history.trusted if self._knows_outages else np.ones_like(history.trusted)
        looks = 0
        for samples in world.movement.chunks(history):
            if isinstance(self._noise, GaussianDistanceNoise):
                heard = np.empty((len(samples), len(rows)), dtype=np.bool_)
                sensed = self._noise.distances(scenario, rows, samples, world.movement.streams)
                for sensor, distances in enumerate(sensed):
                    heard[:, sensor] = distances <= reach[sensor]
                heard = in_sight(heard, samples.positions, sensors, scenario.floor)
            elif samples.points is None:
                heard = hear(samples.positions, sensors, reach, scenario.floor)
            else:
                heard = codebook.at_points(samples.points)
            if isinstance(errors := self._noise, ReportErrors):
                draws = world.movement.streams.uniforms("reports", self._site_keys[rows])[0]
                seeds = (draws * 2.0**53).astype(np.int64)
                heard = with_errors(heard, seeds, looks, errors.miss, errors.false_alarm)
            looks += len(samples)
            reported, _ = yes_no_reports(history, samples.times, heard)
            named, guesses = codebook.decode(reported, trusted, history.span_at(samples.times))
            yield _Decoded(samples, self._truth(samples), named, guesses)

    def _truth(self, samples: Samples) -> Ints:
        if samples.points is not None:
            return samples.points
        return self._nearest.find(samples.positions, samples.places)

    @cached_property
    def _nearest(self) -> NearestPoints:
        return NearestPoints(self.scenario.points.coordinates, self.targets.places.coordinates)

    def _strip(self, candidate: int) -> Strip:
        """Found as a survey would find them: by sensing a target at each point."""
        if candidate not in self._strips:
            scenario = self.scenario
            sensor = scenario.sites.coordinates[scenario.candidates.site[[candidate]]]
            reach = scenario.reach[[candidate]]
            heard = hear(self._ranking.coordinates, sensor, reach, scenario.floor)
            self._strips[candidate] = Strip.of(heard[:, 0])
        return self._strips[candidate]

    @cached_property
    def _site_keys(self) -> EntityKeys:
        return entity_keys(self.scenario.sites.ids)


def _metrics(regions: tuple[str, ...]) -> tuple[Metric, ...]:
    located = Metric("located_share", "share of targets located", "%", "higher", "share", poor=0.5)
    error = Metric("error_distance", "mean error distance", "m", "lower")
    return (
        located,
        error,
        Metric(
            "error_distance_p95",
            "95th percentile of error distance",
            "m",
            "lower",
            "quantile",
            error.name,
            0.95,
        ),
        Metric(
            "worst_error_distance",
            "mean error distance at the worst place",
            "m",
            "lower",
            "worst",
            error.name,
        ),
        Metric("heard_share", "targets heard", "%", "higher", "share"),
        Metric("misplaced_share", "targets put at a wrong point", "%", "lower", "share"),
        *(
            Metric(
                regional(m.name, region), f"{m.label} in {region}", m.unit, m.better, m.statistic
            )
            for m in (located, error)
            for region in regions
        ),
    )
