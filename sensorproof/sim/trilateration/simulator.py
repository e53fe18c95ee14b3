"""Plays positioning out: who is heard, what they report, and where that puts the target."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sensorproof.core.arrays import Floats, Ints
from sensorproof.core.errors import InputError, Notes
from sensorproof.core.metrics import Observation
from sensorproof.core.streams import Streams, entity_keys
from sensorproof.scenarios.sites import Placement
from sensorproof.scenarios.trilateration import Trilateration
from sensorproof.scenarios.trilateration.link_statistics import LinkStatistics
from sensorproof.sim.field import FieldSimulator, FieldWorld, Scene
from sensorproof.sim.history import History
from sensorproof.sim.simulator import Conditions
from sensorproof.sim.targets import Samples
from sensorproof.sim.targets.ground import in_space
from sensorproof.sim.trilateration.estimator import FIX, NO_FIX, Estimator, Fixes, Readings
from sensorproof.sim.trilateration.links import Links, SiteSeeds
from sensorproof.sim.trilateration.metrics import positioning_metrics, tracking_metrics
from sensorproof.sim.trilateration.noise import NoiseModel
from sensorproof.sim.trilateration.options import RangingOptions
from sensorproof.sim.trilateration.parts import NOISE_MODELS, NoiseByTechnique
from sensorproof.sim.trilateration.reach import NO_WALLS, WallCache, WallCounts
from sensorproof.sim.trilateration.scoring import Attempts, Scoring, position_errors
from sensorproof.sim.trilateration.system import Installation, PositioningSystem

_CHUNK_PAIRS = 2_000_000
"""Of samples and sites."""
_TRACKABLE = 2.0
"""Seconds between looks beyond which a walker's last position says little about the next."""


@dataclass(frozen=True, eq=False)
class RangingWorld(FieldWorld):
    seeds: SiteSeeds
    walls: WallCache | None


class TrilaterationSimulator(FieldSimulator[Trilateration, RangingWorld]):
    options = RangingOptions
    deciding_metrics = ("within_tolerance", "p95_error")
    noise_models = NOISE_MODELS

    def __init__(self, scenario: Trilateration, conditions: Conditions, notes: Notes) -> None:
        options, noise, frame = conditions.options, conditions.noise, scenario.frame
        assert isinstance(options, RangingOptions)
        assert isinstance(noise, NoiseModel | None)
        self._systems = {
            name: PositioningSystem(scenario.of_type(name), options, noise, notes)
            for name in scenario.exclusive_types
        }
        self.system = self._systems[scenario.technique]
        """That of the first technique, which the methods that take no placement go by."""
        self._check(options, noise, notes)
        self.tolerance = options.tolerated(scenario)
        self.anchors_per_fix = options.anchors_per_fix(scenario)
        self._lost_distance = None if options.filter == "none" else options.lost_distance(scenario)
        self._limits = conditions.limits
        chunk_size = min(max(_CHUNK_PAIRS // len(scenario.sites), 256), 4096)
        noisy = bool(noise or self._lost_distance or options.clock_error)
        super().__init__(scenario, conditions, notes, noisy=noisy, chunk_size=chunk_size)
        self._sites = in_space(scenario.sites.coordinates)
        self._site_keys = entity_keys(scenario.sites.ids)
        self._floor = scenario.floor if noise or scenario.wall_factor != 1 else None
        self._point_walls = self._wall_cache()

        def spoken(length: float) -> str:
            return f"{length / frame.metres:.3g} {frame.unit}"

        self.metrics = positioning_metrics(spoken(self.tolerance))
        if self._lost_distance:
            self.metrics = tracking_metrics(spoken(self.tolerance), spoken(self._lost_distance))
            if self.targets.interval > _TRACKABLE:
                notes.warn(
                    f"Targets are looked at every {self.targets.interval:.3g} s, so the filter has "
                    "little to go on. Set simulation.sample_interval to the tags' own interval."
                )

    def _check(self, options: RangingOptions, noise: NoiseModel | None, notes: Notes) -> None:
        systems = self._systems.values()
        if options.clock_error and not any(system.hop_sd for system in systems):
            notes.warn("No anchor gets its clock over the air, so clock_error is not used.")
        quantities = sorted({system.model.quantity for system in systems})
        if noise and not isinstance(noise, NoiseByTechnique) and len(quantities) > 1:
            raise InputError(
                f"one noise cannot be that of {' and of '.join(f'{q}s' for q in quantities)}",
                place="noise",
                remedy='Write { model = "by-technique", ranging = { ... }, aoa = { ... } }',
            )

    @property
    def estimator(self) -> Estimator:
        return self.system.receiver.estimator

    def world(self, streams: Streams) -> RangingWorld:
        walls = self._point_walls if self.targets.at_points else self._wall_cache()
        return RangingWorld(self.targets.play(streams), SiteSeeds(streams, self._site_keys), walls)

    def observe(self, world: RangingWorld, placement: Placement, history: History) -> Observation:
        observation, dimensions = Observation(self._limits), self.estimator.dimensions
        scoring = Scoring(
            observation, self.targets, dimensions, self.tolerance, self._lost_distance
        )
        anchors = self._sites[self.scenario.site_rows(placement)]
        demand, system = self.scenario.points.demand.sum(), self._system_of(placement)
        for attempts in self.attempts(world, placement, history):
            weights, scores = (
                attempts.samples.weights,
                self.scenario.accuracy(attempts.heard.scored),
            )
            observation.add("accuracy", demand * (weights @ scores).sum(), weights.sum())
            scoring.add(attempts, *system.precision(anchors, attempts.heard, attempts.links))
        scoring.finish()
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
        installation = Installation(self._system_of(placement), rows, history, world.seeds)
        for samples in world.movement.chunks(history):
            yield installation.attempt(samples, self._walls(world, rows, samples))

    def link_statistics(self, positions: Floats, sample: Ints, site: Ints) -> LinkStatistics:
        """Of the links from `positions[sample]` to the scenario's sites in the rows `site`."""
        return self.system.statistics(self._links(Streams(0), positions, sample, site))

    def read_at(
        self, streams: Streams, rows: Ints, positions: Floats, numbers: Ints | None = None
    ) -> Floats:
        """What working anchors at the sites `rows` would report of targets at `positions`.

        The shape is (positions, sites), or (positions, sites, parts), with NaN where a link is out
        of reach or unheard. Samples with the same `numbers` have the same noise.
        """
        sample, column = np.divmod(np.arange(len(positions) * len(rows)), len(rows))
        links = self._links(streams, positions, sample, rows[column])
        if numbers is not None:
            links = replace(links, numbers=np.asarray(numbers, np.int64))
        values = np.array(self.system.readings(links))
        reached = np.isfinite(self.scenario.effective_distance(links.distance, links.walls))
        values[~(reached & self.system.received(links))] = np.nan
        return values.reshape(len(positions), len(rows), *values.shape[1:])

    def locate(
        self, rows: Ints, table: Floats, times: Floats | None = None, targets: Ints | None = None
    ) -> Fixes:
        """The stress's estimator on all the readings of a table like that of `read_at`.

        A filter needs each row's time, ascending for each target. By default there is one target.
        """
        heard = np.isfinite(table).reshape(len(table), len(rows), -1).all(axis=2)
        starts = np.concatenate([[0], np.cumsum(heard.sum(axis=1))])
        named = np.zeros(len(table), np.int64) if targets is None else targets
        readings = Readings(
            starts,
            np.ascontiguousarray(np.nonzero(heard)[1]),
            table[heard],
            times=times,
            targets=np.unique(named, return_inverse=True)[1],
        )
        return self.system.receiver.start().locate(self._sites[rows], rows, readings)

    def errors(self, fixes: Fixes, positions: Floats) -> Floats:
        """In the coordinates that are estimated. Every other tie goes to its second solution."""
        second = fixes.tied & (np.cumsum(fixes.tied) % 2 == 0)
        chosen = np.where(second[:, None], fixes.rival, fixes.position)
        return position_errors(chosen, in_space(positions), self.estimator.dimensions)

    def _system_of(self, placement: Placement) -> PositioningSystem:
        return self._systems[self.scenario.technique_of(placement).name]

    def _links(self, streams: Streams, positions: Floats, sample: Ints, site: Ints) -> Links:
        positions = in_space(positions)
        distance = np.linalg.norm(positions[sample] - self._sites[site], axis=1)
        walls = np.zeros(len(site))
        if self._floor:
            walls = self._floor.paired_walls(self._sites, site, positions[sample])
        seeds, model = SiteSeeds(streams, self._site_keys), self.system.receiver.model
        numbers = np.arange(len(positions))
        return Links(site, sample, distance, walls, positions, numbers, seeds, model, self._sites)

    def _wall_cache(self) -> WallCache | None:
        return WallCache(self._floor, self._sites, self.scenario.max_range) if self._floor else None

    def _walls(self, world: RangingWorld, rows: Ints, samples: Samples) -> WallCounts:
        if world.walls is None:
            return NO_WALLS
        if samples.points is None:
            return world.walls.counts(rows, samples.positions, samples.number)
        counts = world.walls.counts(rows, self.scenario.points.coordinates, 0)
        return counts.take(samples.points, axis=1)
