"""Graded coverage, played out: at each look, the working sensors' signals at the target add up."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from sensorproof.core.arrays import Bools, Floats, Ints, kernel
from sensorproof.core.errors import InputError, Notes
from sensorproof.core.metrics import Metric, Observation
from sensorproof.core.settings import Settings
from sensorproof.core.streams import Streams
from sensorproof.scenarios.coverage import CoverageScenario
from sensorproof.scenarios.sites import Placement
from sensorproof.scenarios.tolerance import meets
from sensorproof.sim.false_alarms import FALSE_ALARM_METRICS, observe_false_alarms
from sensorproof.sim.field import FieldSimulator, FieldWorld, Scene
from sensorproof.sim.history import History
from sensorproof.sim.jitter import GaussianDistanceNoise
from sensorproof.sim.simulator import Conditions
from sensorproof.sim.targets import Samples

_KEPT_SIGHTS = 32_000_000
"""Bytes of lines of sight that a world remembers."""
_NO_WALLS = np.zeros((0, 0), dtype=np.bool_)


@dataclass(eq=False)
class LinesOfSight:
    """Which looks each site has a clear line to, by chunk number and site."""

    known: dict[tuple[int, int], Bools] = field(default_factory=dict)
    size: int = 0


@dataclass(frozen=True, eq=False)
class CoverageWorld(FieldWorld):
    sights: LinesOfSight
    required: dict[int, Floats] = field(default_factory=dict)
    """What each look at a moving target needs, by chunk number, if the looks are few."""


class CoverageSimulator(FieldSimulator[CoverageScenario, CoverageWorld]):
    """A sensor that is down or faulty gives nothing, whether or not anyone has noticed.

    A target between points needs what the nearest point needs. The requirement breaks at the first
    look that misses it; if none does, the time to that counts as the whole duration.
    """

    noise_models: ClassVar[Mapping[str, type[Settings]]] = {"gaussian": GaussianDistanceNoise}
    metrics: tuple[Metric, ...] = (
        Metric(
            "covered_share", "share of time with enough coverage", "%", "higher", "share", poor=0.8
        ),
        Metric(
            "worst_point", "covered share at the worst place", "%", "higher", "worst", "covered"
        ),
        Metric("mean_coverage", "mean total coverage", "", "higher"),
        Metric("unbroken_share", "share of runs with no break in coverage", "%", "higher", "share"),
        Metric("time_to_break", "time to the first break, at most the duration", "s", "higher"),
    )

    def __init__(self, scenario: CoverageScenario, conditions: Conditions, notes: Notes) -> None:
        super().__init__(scenario, conditions, notes)
        assert isinstance(conditions.noise, GaussianDistanceNoise | None)
        self._jitter = conditions.noise
        self._uniform = not np.ptp(scenario.required)
        self._point_sights = LinesOfSight()
        self._last_supply: tuple[Placement, Any] | None = None
        if scenario.links and self._jitter and scenario.links.measure != "distance":
            raise InputError(
                "this noise changes distances, and the links give none",
                place="noise",
                remedy="Give the links a column `distance`, or remove the noise",
            )
        if scenario.links and not self.targets.at_points:
            notes.tell("A target between points has the links of the nearest point.")
        if scenario.false_alarm:
            self.metrics, self.repeats_world = self.metrics + FALSE_ALARM_METRICS, False

    def world(self, streams: Streams) -> CoverageWorld:
        sights = self._point_sights if self.targets.at_points else LinesOfSight()
        return CoverageWorld(self.targets.play(streams), sights)

    def observe(self, world: CoverageWorld, placement: Placement, history: History) -> Observation:
        observation, first_break = Observation(), np.inf
        for samples, levels, covered in self._looks(world, placement, history):
            weight = float(samples.weights.sum())
            missed = np.flatnonzero(~covered)
            observation.add("covered_share", weight - samples.weights[missed].sum(), weight)
            observation.add("mean_coverage", float(samples.weights @ levels), weight)
            self.targets.record_by_place(observation, "covered", samples, covered)
            if len(missed):
                first_break = min(first_break, samples.times[missed[0]])
        observation.add("unbroken_share", first_break == np.inf)
        observation.add("time_to_break", min(first_break, world.duration))
        if (scenario := self.scenario).false_alarm:
            observe_false_alarms(
                observation,
                world.movement.streams,
                history,
                [sensor.site for sensor in scenario.sensors(placement)],
                self._supply(placement),
                chance=scenario.false_alarm,
                votes=scenario.votes,
                demand=scenario.points.demand,
            )
        return observation

    def scenes(
        self, world: CoverageWorld, placement: Placement, history: History
    ) -> Iterator[Scene]:
        for samples, _, covered in self._looks(world, placement, history):
            yield samples, covered, None

    def _looks(
        self, world: CoverageWorld, placement: Placement, history: History
    ) -> Iterator[tuple[Samples, Floats, Bools]]:
        scenario = self.scenario
        sites = scenario.site_rows(placement)
        sources, ranges = scenario.sites.coordinates[sites], scenario.ranges[list(placement)]
        starts, live = history.sound_spans()
        for samples in world.movement.chunks(history):
            cuts = np.append(np.searchsorted(samples.times, starts), len(samples))
            levels = np.zeros(len(samples))
            walls = scenario.floor and not scenario.links
            clear = self._clear(world.sights, samples, sites) if walls else _NO_WALLS
            if scenario.by_range and not self._jitter:
                axes = np.ascontiguousarray(samples.positions.T)
                _add_signals(axes, sources, ranges, cuts, live, clear, levels)
            elif scenario.links and not self._jitter:
                supply, points = self._supply(placement), self.targets.nearest_points(samples)
                _add_links(supply.indptr, supply.indices, supply.data, points, cuts, live, levels)
            else:
                spans = np.searchsorted(starts, samples.times, side="right") - 1
                for sensor, signals in enumerate(self._signals(world, placement, samples)):
                    signals *= live[spans, sensor]
                    levels += signals * clear[sensor] if len(clear) else signals
            yield samples, levels, meets(levels, self._required(world, samples))

    def _supply(self, placement: Placement) -> Any:
        if self._last_supply is None or self._last_supply[0] != placement:
            self._last_supply = placement, self.scenario.supply(placement)
        return self._last_supply[1]

    def _signals(
        self, world: CoverageWorld, placement: Placement, samples: Samples
    ) -> Iterator[Floats]:
        """Of each sensor in turn, at every look. A site errs alike in every design."""
        scenario = self.scenario
        points = self.targets.nearest_points(samples) if scenario.links else None
        for candidate in placement:
            site, number = divmod(candidate, len(scenario.offers))
            offer = scenario.offers[number]
            if scenario.links:
                distances = scenario.links.at_points(site, len(scenario.points), number)[points]
            else:
                offsets = samples.positions - scenario.sites.coordinates[site]
                distances = np.sqrt(np.einsum("ij,ij->i", offsets, offsets))
            if self._jitter:
                purpose, name = f"jitter {samples.number}", scenario.sites.ids[site]
                random = world.movement.streams.generator(purpose, name)
                distances = self._jitter.perturbed(distances, random, scenario.frame.metres)
            signals = offer.type.at_distance(distances)
            if offer.aimed:
                near = np.flatnonzero(signals)
                signals[near] *= offer.in_view(offsets[near])
            yield signals

    def _required(self, world: CoverageWorld, samples: Samples) -> Floats | float:
        if self._uniform:
            return float(self.scenario.required[0])
        if (required := world.required.get(samples.number)) is None:
            required = self.scenario.required[self.targets.nearest_points(samples)]
            if self.targets.small and not self.targets.at_points:
                world.required[samples.number] = required
        return required

    def _clear(self, sights: LinesOfSight, samples: Samples, sites: Ints) -> Bools:
        """Shape (sensors, looks)."""
        scenario = self.scenario
        assert scenario.floor
        standing = samples.points is not None
        number = 0 if standing else samples.number
        positions = scenario.points.coordinates if standing else samples.positions
        rows = {site: sights.known.get((number, site)) for site in sites.tolist()}
        if new := [site for site, row in rows.items() if row is None]:
            found = ~scenario.floor.blocked(scenario.sites.coordinates[new], positions)
            rows.update(zip(new, found, strict=True))
            if sights.size + found.size <= _KEPT_SIGHTS:
                sights.size += found.size
                sights.known.update(zip(((number, site) for site in new), found, strict=True))
        clear = np.array(list(rows.values()), dtype=np.bool_).reshape(len(sites), len(positions))
        return clear if samples.points is None else clear.take(samples.points, axis=1)


@kernel
def _add_links(
    starts: Ints, sensors: Ints, amounts: Floats, points: Ints, cuts: Ints, live: Bools, out: Floats
) -> None:
    """The first three are a CSR array, points by sensors. `points` holds each look's point."""
    for span in range(len(live)):
        for look in range(cuts[span], cuts[span + 1]):
            for link in range(starts[points[look]], starts[points[look] + 1]):
                out[look] += amounts[link] * live[span, sensors[link]]


@kernel
def _add_signals(
    axes: Floats,
    sources: Floats,
    ranges: Floats,
    cuts: Ints,
    live: Bools,
    clear: Bools,
    out: Floats,
) -> None:
    """Span s holds the looks from `cuts[s]` to `cuts[s + 1]`. `clear` is empty without walls."""
    upright = 1.0 if len(axes) == 3 else 0.0
    for span in range(len(live)):
        first, last = cuts[span], cuts[span + 1]
        if first == last:
            continue
        xs, ys, zs, levels = (
            axes[0, first:last],
            axes[1, first:last],
            axes[-1, first:last],
            out[first:last],
        )
        for sensor in range(len(sources)):
            if not live[span, sensor]:
                continue
            x, y, z = sources[sensor, 0], sources[sensor, 1], sources[sensor, -1]
            fade = 1 / ranges[sensor]
            # Two copies of the loop, because a test for walls inside it would stop vectorisation.
            if len(clear):
                seen = clear[sensor, first:last]
                for i in range(len(levels)):
                    square = (xs[i] - x) ** 2 + (ys[i] - y) ** 2 + upright * (zs[i] - z) ** 2
                    levels[i] += seen[i] * max(0.0, 1 - np.sqrt(square) * fade)
            else:
                for i in range(len(levels)):
                    square = (xs[i] - x) ** 2 + (ys[i] - y) ** 2 + upright * (zs[i] - z) ** 2
                    levels[i] += max(0.0, 1 - np.sqrt(square) * fade)
