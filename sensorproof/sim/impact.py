"""Events, played out: each begins at some time, and reaches each of its sites a while later.

A sensor notices an event if it is working, and free of faults, at the moment the event reaches it.
Each event happens once in a replication and counts by its weight, so that no rare one is missed.
"""

from collections.abc import Generator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import simpy

from sensorproof.core.arrays import Floats, Ints
from sensorproof.core.errors import Notes
from sensorproof.core.metrics import Metric, Observation
from sensorproof.core.settings import PositiveDuration, Probability, Settings
from sensorproof.core.streams import EntityKeys, Streams, entity_keys, splitmix
from sensorproof.scenarios.impact import ImpactScenario
from sensorproof.scenarios.sites import Placement
from sensorproof.sim.history import History
from sensorproof.sim.simulator import Conditions, Footage, Places, Simulator

_MOST_ARRIVALS = 500
"""Of more events, several begin together."""
_FILMED_EVENTS = 40


class ImpactOptions(Settings):
    """The keys of `[simulation]` for impact."""

    duration: PositiveDuration = 30 * 86_400.0
    """The period in which a replication's events begin. By default 30 days."""


class MissedEvents(Settings):
    """A working sensor sometimes lets an event pass."""

    miss: Probability
    """The chance of that, anew for each sensor and event."""


@dataclass(frozen=True, eq=False)
class ImpactWorld:
    streams: Streams
    events: EntityKeys
    period: float
    duration: float
    """Until the last event can have reached its last site."""

    @cached_property
    def beginnings(self) -> Floats:
        """Of each event. They are played only once some sensor's state changes with time."""
        env, began = simpy.Environment(), np.empty(len(self.events))
        due = self.period * self.streams.uniforms("events", self.events)[0]
        order, size = np.argsort(due), -(-len(due) // _MOST_ARRIVALS)

        def arrivals() -> Generator[simpy.Event, Any, None]:
            for first in range(0, len(order), size):
                yield env.timeout(max(due[order[first]] - env.now, 0.0))
                began[order[first : first + size]] = env.now

        env.run(env.process(arrivals()))
        return began


class ImpactSimulator(Simulator[ImpactScenario, ImpactWorld]):
    options: ClassVar[type[Settings]] = ImpactOptions
    noise_models: ClassVar[Mapping[str, type[Settings]]] = {"misses": MissedEvents}

    def __init__(self, scenario: ImpactScenario, conditions: Conditions, notes: Notes) -> None:
        super().__init__(scenario, conditions, notes)
        assert isinstance(conditions.options, ImpactOptions)
        assert isinstance(conditions.noise, MissedEvents | None)
        self._period = conditions.options.duration
        self._miss = conditions.noise.miss if conditions.noise else 0.0
        self._events, self._sites = (
            entity_keys(scenario.points.ids),
            entity_keys(scenario.sites.ids),
        )
        times = scenario.link_time
        self._delays = np.zeros(len(scenario.link_site)) if times is None else times
        self._duration = self._period + float(self._delays.max())
        self.metrics = _metrics(scenario)
        self.places = Places(scenario.points.ids, scenario.points.coordinates)
        self.repeats_world = not self._miss

    def world(self, streams: Streams) -> ImpactWorld:
        return ImpactWorld(streams, self._events, self._period, self._duration)

    def observe(self, world: ImpactWorld, placement: Placement, history: History) -> Observation:
        scenario, links = self.scenario, self._noticing(world, placement, history)
        events, weights = scenario.link_event[links], scenario.weights
        impacts, waits = scenario.undetected.copy(), np.full(len(weights), np.inf)
        np.minimum.at(impacts, events, scenario.link_impact[links])
        np.minimum.at(waits, events, self._delays[links])
        detected, counted = np.isfinite(waits), (weights > 0).astype(np.float64)
        observation, share = Observation(), float(weights[detected].sum())
        observation.add("impact", float(weights @ impacts))
        observation.add("detected_share", share)
        observation.add("time_to_detection", float(weights[detected] @ waits[detected]), share)
        observation.add_by_place("impact", impacts * counted, counted)
        observation.add_tail("impact_cvar", impacts, weights, float(scenario.undetected.max()))
        return observation

    def _noticing(self, world: ImpactWorld, placement: Placement, history: History) -> Ints:
        """The links by which an event is noticed."""
        scenario, links = self.scenario, self.scenario.links_of(placement)
        events, sites = scenario.link_event[links], scenario.link_site[links]
        starts, sound = history.sound_spans()
        spans = np.zeros(len(links), np.int64)
        if len(starts) > 1:
            reached = world.beginnings[events] + self._delays[links]
            spans = np.searchsorted(starts, reached, side="right") - 1
        noticed = sound[spans, np.searchsorted(placement, sites)]
        if self._miss:
            pairs = splitmix(self._events[events], self._sites[sites])
            noticed &= world.streams.uniforms("misses", pairs)[0] >= self._miss
        return np.asarray(links[noticed])

    def film(
        self, world: ImpactWorld, placement: Placement, history: History, frames: int
    ) -> Footage | None:
        """Each event appears when it begins, and counts as served once it is noticed."""
        scenario, links = self.scenario, self._noticing(world, placement, history)
        if not scenario.dimensions:
            return None
        waits = np.full(len(scenario.points), np.inf)
        np.minimum.at(waits, scenario.link_event[links], self._delays[links])
        shown = np.argsort(self._events)[:_FILMED_EVENTS]
        times = np.linspace(0, world.duration, frames)
        ages = times[:, None] - world.beginnings[shown]
        truth = np.where(ages[:, :, None] >= 0, scenario.points.coordinates[shown], np.nan)
        return Footage(times, truth, (ages >= waits[shown]).astype(np.float64))


def _metrics(scenario: ImpactScenario) -> tuple[Metric, ...]:
    unit, tail = scenario.impact_unit, scenario.tail
    time = Metric(
        "time_to_detection", "mean time to detection", "s", "lower", counted_by="detected_share"
    )
    worst = f"mean of the worst {100 * tail:g}% of impacts"
    return (
        Metric("impact", "mean impact", unit, "lower"),
        Metric("detected_share", "share of events detected", "%", "higher", "share"),
        *[time] * (scenario.link_time is not None),
        Metric("worst_impact", "mean impact of the worst event", unit, "lower", "worst", "impact"),
        Metric("impact_cvar", worst, unit, "lower", "tail", level=1 - tail),
    )
