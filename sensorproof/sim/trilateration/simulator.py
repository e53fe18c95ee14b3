"""Plays positioning out: who is heard, what they report, and where that puts the target."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from sensorproof.core.arrays import Floats, Ints
from sensorproof.core.errors import Notes
from sensorproof.core.metrics import Observation
from sensorproof.core.settings import Settings
from sensorproof.core.streams import Streams, entity_keys
from sensorproof.scenarios.sites import Placement
from sensorproof.scenarios.trilateration import Trilateration
from sensorproof.scenarios.trilateration.link_statistics import LinkStatistics
from sensorproof.sim.field import FieldSimulator, FieldWorld, Scene
from sensorproof.sim.history import History
from sensorproof.sim.simulator import Conditions
from sensorproof.sim.targets import Runs, Samples
from sensorproof.sim.targets.ground import in_space
from sensorproof.sim.trilateration.bound import cramer_rao
from sensorproof.sim.trilateration.calibrated import Calibrated
from sensorproof.sim.trilateration.estimator import AMBIGUOUS, FIX, NO_FIX, Fixes, Readings
from sensorproof.sim.trilateration.faults import Misreports
from sensorproof.sim.trilateration.links import Links, SiteSeeds
from sensorproof.sim.trilateration.metrics import STRICT_ERROR, positioning_metrics
from sensorproof.sim.trilateration.noise import Gaussian, NoiseModel, Rssi, Uwb, Venue
from sensorproof.sim.trilateration.options import RangingOptions
from sensorproof.sim.trilateration.reach import NO_WALLS, Heard, Reach, WallCache, WallCounts

_CHUNK_PAIRS = 2_000_000
"""Of samples and sites."""
_LEAST_SD = 0.001
"""Metres. The estimator trusts no range more than this, even in a world without noise."""
_ROUNDING = 1e-6
"""Metres. A smaller error is the arithmetic's, and counts as none."""


@dataclass(frozen=True, eq=False)
class RangingWorld(FieldWorld):
    seeds: SiteSeeds
    walls: WallCache | None


@dataclass(frozen=True, eq=False)
class Attempts:
    """One chunk of samples, from the truth to the estimate."""

    samples: Samples
    positions: Floats
    """The true ones, shape (samples, 3)."""
    heard: Heard
    readings: Readings
    fixes: Fixes


class TrilaterationSimulator(FieldSimulator[Trilateration, RangingWorld]):
    options = RangingOptions
    deciding_metrics = ("within_tolerance", "p95_error")
    noise_models: ClassVar[Mapping[str, type[Settings]]] = {
        "gaussian": Gaussian,
        "rssi": Rssi,
        "uwb": Uwb,
        "calibrated": Calibrated,
    }

    def __init__(self, scenario: Trilateration, conditions: Conditions, notes: Notes) -> None:
        options, model, frame = conditions.options, conditions.noise, scenario.frame
        assert isinstance(options, RangingOptions)
        assert isinstance(model, NoiseModel | None)
        venue = Venue(frame.metres, has_floor=scenario.floor is not None)
        self.estimator = options.estimator(scenario, notes)
        self._noise = model.prepare(venue, notes) if model else None
        self.tolerance = venue.length(options.tolerance, 1.0)
        self.anchors_per_fix = options.anchors_per_fix(scenario)
        self._limits = conditions.limits
        self._reach = Reach(scenario, self.anchors_per_fix)
        chunk_size = min(max(_CHUNK_PAIRS // len(scenario.sites), 256), 4096)
        super().__init__(scenario, conditions, notes, chunk_size=chunk_size)
        self._sites = in_space(scenario.sites.coordinates)
        self._site_keys = entity_keys(scenario.sites.ids)
        self._floor = scenario.floor if model or scenario.wall_factor != 1 else None
        self._point_walls = self._wall_cache()
        self.metrics = positioning_metrics(f"{self.tolerance / frame.metres:.3g} {frame.unit}")

    def world(self, streams: Streams) -> RangingWorld:
        walls = self._point_walls if self.targets.at_points else self._wall_cache()
        return RangingWorld(self.targets.play(streams), SiteSeeds(streams, self._site_keys), walls)

    def observe(self, world: RangingWorld, placement: Placement, history: History) -> Observation:
        observation, runs = Observation(self._limits), Runs()
        anchors = self._sites[self.scenario.site_rows(placement)]
        for attempts in self.attempts(world, placement, history):
            self._record(attempts, anchors, observation)
            ended = runs.add(attempts.samples, attempts.fixes.outcome == FIX)
            ended.outages.record(observation, "outage")
        runs.finish().outages.record(observation, "outage")
        return observation

    def scenes(
        self, world: RangingWorld, placement: Placement, history: History
    ) -> Iterator[Scene]:
        for attempts in self.attempts(world, placement, history):
            fixes = attempts.fixes
            shown = np.where(fixes.outcome[:, None] == NO_FIX, np.nan, fixes.position)
            yield attempts.samples, fixes.outcome == FIX, shown[:, : self.scenario.dimensions]

    def attempts(
        self, world: RangingWorld, placement: Placement, history: History
    ) -> Iterator[Attempts]:
        """Every attempt at a fix, in time order."""
        rows = self.scenario.site_rows(placement)
        anchors, first = self._sites[rows], 0
        misreports = None if history.plain else Misreports(history, self.scenario.frame.metres)
        for samples in world.movement.chunks(history):
            positions = in_space(samples.positions)
            numbers = np.arange(first, first := first + len(samples))
            walls = self._walls(world, rows, samples)
            heard = self._reach.heard(anchors, history, samples.times, positions, walls)
            links = Links(
                rows[heard.anchor],
                heard.sample,
                heard.distance,
                heard.walls,
                positions,
                numbers,
                world.seeds,
            )
            ranges = self._ranges(links)
            if misreports and len(suspects := misreports.anchors):
                crossed = walls[suspects].T if len(walls) else 0
                sound = self._ranges(links.to_all(rows[suspects], anchors[suspects], crossed))
                reported = misreports.reported(samples, sound.reshape(len(samples), -1))
                column = misreports.column[heard.anchor]
                ranges = np.where(column < 0, ranges, reported[heard.sample, column])
            ranges = np.maximum(ranges, 0.0)
            spread = self._noise.spread(ranges) if self._noise else np.zeros(len(ranges))
            readings = Readings(heard.starts, heard.anchor, ranges, np.maximum(spread, _LEAST_SD))
            yield Attempts(
                samples, positions, heard, readings, self.estimator.locate(anchors, readings)
            )

    def link_statistics(self, positions: Floats, sample: Ints, site: Ints) -> LinkStatistics:
        """Of the links from `positions[sample]` to the scenario's sites in the rows `site`."""
        distance = np.linalg.norm(in_space(positions)[sample] - self._sites[site], axis=1)
        nothing, always = np.zeros(len(site)), np.ones(len(site))
        if not self._noise:
            return LinkStatistics(always, nothing, nothing, nothing + _LEAST_SD)
        walls = np.zeros(len(site), dtype=np.int64)
        if self._floor:
            walls += self._floor.paired_crossings(self._sites, site, positions[sample])
        bias, variance = self._noise.moments(distance, walls)
        believed = np.maximum(self._noise.spread(distance + bias), _LEAST_SD)
        return LinkStatistics(always, bias, variance, believed)

    def _wall_cache(self) -> WallCache | None:
        return WallCache(self._floor, self._sites) if self._floor else None

    def _walls(self, world: RangingWorld, rows: Ints, samples: Samples) -> WallCounts:
        if world.walls is None:
            return NO_WALLS
        if samples.points is None:
            return world.walls.counts(rows, samples.positions, samples.number)
        counts = world.walls.counts(rows, self.scenario.points.coordinates, 0)
        return counts.take(samples.points, axis=1)

    def _ranges(self, links: Links) -> Floats:
        return self._noise.ranges(links) if self._noise else links.distance

    def _errors(self, estimates: Floats, truth: Floats) -> Floats:
        misses = (estimates - truth)[:, : self.estimator.dimensions]
        errors = np.sqrt(np.einsum("ij,ij->i", misses, misses))
        return np.where(errors < _ROUNDING, 0.0, errors)

    def _record_errors(self, attempts: Attempts, errors: Floats, observation: Observation) -> None:
        """A receiver picks either of two equally good solutions, so each counts for half."""
        samples, fixes, counted = attempts.samples, attempts.fixes, [errors]
        if (ambiguous := fixes.outcome == AMBIGUOUS).any():
            twins = self._errors(fixes.twin, attempts.positions)
            counted.append(np.where(ambiguous, twins, errors))
            samples = replace(samples, weights=samples.weights / 2, lengths=samples.lengths / 2)
        for values in counted:
            self.targets.record_samples(observation, "error", samples, values)
            self.targets.record_by_place(observation, "error", samples, values)
            strict = np.where(fixes.outcome == NO_FIX, np.inf, values)
            self.targets.record_samples(observation, STRICT_ERROR, samples, strict)

    def _record(self, attempts: Attempts, anchors: Floats, observation: Observation) -> None:
        samples, fixes, heard = attempts.samples, attempts.fixes, attempts.heard
        weights, total = samples.weights, samples.weights.sum()
        scores = self.scenario.accuracy(heard.scored)
        demand = self.scenario.points.demand.sum()
        observation.add("accuracy", demand * (weights @ scores).sum(), total)

        errors, fixed = self._errors(fixes.position, attempts.positions), fixes.outcome == FIX
        squares, within = errors**2, fixed & (errors <= self.tolerance)
        for series, happened in (
            ("fix_share", fixed),
            ("ambiguous_share", fixes.outcome == AMBIGUOUS),
            ("no_fix_share", fixes.outcome == NO_FIX),
            ("within_tolerance", within),
        ):
            observation.add(series, (weights * happened).sum(), total)
        self._record_errors(attempts, errors, observation)
        self.targets.record_by_place(observation, "fix_share", samples, fixed)
        self.targets.record_by_place(observation, "within_tolerance", samples, within)

        bounds = np.zeros(len(samples))
        if self._noise:
            information = self._noise.information(heard.distance, heard.walls)
            free_height = self.estimator.dimensions == 3
            bounds = cramer_rao(
                anchors, attempts.positions, heard.starts, heard.anchor, information, free_height
            )
        compared = fixed & np.isfinite(bounds)
        counted = weights * compared
        observation.add("rms_error", counted @ squares, counted.sum())
        observation.add("cramer_rao", counted @ np.where(compared, bounds, 0.0), counted.sum())
