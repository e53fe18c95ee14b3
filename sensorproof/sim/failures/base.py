"""What a failure model is, and the network of sensors that it acts on."""

from collections import defaultdict
from collections.abc import Generator, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import simpy

from sensorproof.core import limits
from sensorproof.core.arrays import Floats
from sensorproof.core.errors import Notes
from sensorproof.core.settings import Settings
from sensorproof.core.streams import Streams
from sensorproof.scenarios.base import Scenario
from sensorproof.scenarios.sites import Sites
from sensorproof.sim.history import Fault, History

Process = Generator[simpy.Event, None, None]

MOST_EVENTS = 100_000
"""Outages and faults in one replication of one design."""
_MOST_STATES = 20_000_000
_FEWER_EVENTS = "Lengthen the failure model's times, or shorten simulation.duration"
_SELDOM = 0.002
"""Below this share of time down, 1,000 short replications of 10 sensors see under 20 outages."""


@dataclass(frozen=True)
class Cause:
    """Something that, independently of all else, is broken for a whole replication or not."""

    name: str
    """Names its random stream, so it must not depend on the design or on row order."""
    probability: float
    sites: tuple[int, ...]
    """Rows of the scenario's sites that it takes down."""


class Outage:
    """Sensors held down by one event until `end` is called. Outages may overlap."""

    def __init__(self, env: simpy.Environment, sensors: list[int], noticed: bool) -> None:
        self._env = env
        self.sensors = sensors
        self.began = float(env.now)
        self.noticed_at = self.began if noticed else np.inf
        self.ended = np.inf

    def notice(self) -> None:
        """From now on, the sensors are known to be down."""
        self.noticed_at = min(self.noticed_at, self._env.now)

    def end(self) -> None:
        """From now on, the sensors work again."""
        self.ended = min(self.ended, self._env.now)


class Network:
    """A design's sensors on a SimPy clock. Measurement runs from time 0 to `duration`.

    The clock starts earlier where a model asks for a warm-up. Events at one instant all take
    effect before a measurement at that instant, and their order among themselves cannot matter:
    a sensor is down while any outage holds it.
    """

    def __init__(self, sensors: Sites, duration: float, warm_up: float = 0.0) -> None:
        self.env = simpy.Environment(initial_time=-warm_up)
        self.sensors = sensors
        """The installed sites. A sensor's number is its row here."""
        self.duration = duration
        self._outages: list[Outage] = []
        self._faults: list[Fault] = []
        self._events = 0

    def until(self, time: float) -> simpy.Event:
        """An event at that time on the clock, or now if it has passed."""
        return self.env.timeout(max(time - self.env.now, 0.0))

    def take_down(self, sensors: Iterable[int], *, noticed: bool = True) -> Outage:
        """Stop some `sensors` now, until the outage that is returned is ended."""
        self._count_event()
        self._outages.append(Outage(self.env, list(sensors), noticed))
        return self._outages[-1]

    def schedule(self, sensors: Iterable[int], start: float, end: float) -> None:
        """An outage whose times are known beforehand."""
        if max(start, 0.0) < min(end, self.duration):
            self._count_event()
            self.env.process(self._hold(list(sensors), self.until(start), self.until(end)))

    def _hold(self, sensors: list[int], start: simpy.Event, end: simpy.Event) -> Process:
        yield start
        self._outages.append(outage := Outage(self.env, sensors, noticed=True))
        yield end
        outage.end()

    def _count_event(self) -> None:
        self._events += 1
        limits.refuse_above(self._events, MOST_EVENTS, "failures in a replication", _FEWER_EVENTS)

    def corrupt(self, fault: Fault) -> None:
        """Make a sensor report wrongly for the span of a `fault`."""
        self._count_event()
        if fault.end > 0 and fault.start < self.duration:
            self._faults.append(fault)

    def history(self) -> History:
        """Run the clock to the end, and return what happened from time 0 on."""
        self.env.run(until=self.duration)
        changes: dict[float, list[tuple[int, list[int], int]]] = defaultdict(list, {0.0: []})
        for outage in self._outages:
            for layer, began in enumerate((outage.began, outage.noticed_at)):
                if outage.sensors and max(began, 0.0) < outage.ended:
                    changes[max(began, 0.0)].append((layer, outage.sensors, 1))
                    changes[outage.ended].append((layer, outage.sensors, -1))
        starts = sorted(time for time in changes if time < self.duration)
        states = len(starts) * len(self.sensors)
        limits.refuse_above(states, _MOST_STATES, "sensor states in a replication", _FEWER_EVENTS)
        holds = np.zeros((2, len(starts), len(self.sensors)), dtype=np.int32)
        for span, time in enumerate(starts):
            for layer, sensors, step in changes[time]:
                holds[layer, span, sensors] += step
        working, trusted = holds.cumsum(axis=1, out=holds) == 0
        return History(np.array(starts), self.duration, working, trusted, tuple(self._faults))


class Failures:
    """A failure model made ready for one scenario, with its files read. Override what it needs."""

    causes: tuple[Cause, ...] = ()
    """Failures that last a whole replication. Rare ones are sampled by importance."""
    warm_up: float = 0.0
    """Seconds for which processes run before measurement starts."""

    def start(self, network: Network, streams: Streams) -> None:
        """Start SimPy processes on `network.env`. Name each stream by a site's id."""


class Lasting(Failures):
    """Failures that hold for a whole replication, from independent causes."""

    def __init__(self, causes: Iterable[Cause]) -> None:
        self.causes = tuple(causes)


Struck = Sequence[tuple[int, list[int]]]
"""Causes by their place in a model's `causes`, each with the design's sensors that it reaches."""


class TimedFailures(Failures):
    """Causes that come and go in time, or that act only together.

    The sampler draws which of them strike at all, so that rare ones are still sampled by
    importance. The model then plays out when, for how long, and to what effect.
    """

    def chances(self, duration: float) -> Floats:
        """For each cause, the chance that it is ever broken before the replication ends."""
        raise NotImplementedError

    def unfold(self, network: Network, streams: Streams, struck: Struck) -> None:
        """Start SimPy processes for these causes, given that each strikes."""
        raise NotImplementedError


def warn_if_idle(probabilities: Floats, model: str, notes: Notes) -> None:
    if not probabilities.any():
        notes.warn(
            f"Nothing fails under the {model} model, because every p_fail is 0. "
            "Give p_fail in the scenario or in the model."
        )


def warn_if_seldom(share_down: float, what: str, notes: Notes) -> None:
    """For processes whose failures cannot be forced."""
    if 0 < share_down < _SELDOM:
        notes.warn(
            f"Under {what}, a sensor is down {100 * share_down:.2g}% of the time. A run may see "
            "too few outages, and its intervals would then be too narrow. Use at least "
            f"{10 / share_down:,.0f} replications, or a duration that spans many outages."
        )


class FailureModel(Settings):
    """A way for sensors to break. Its fields are its keys in a stress's `failures` table."""

    def prepare(self, scenario: Scenario, notes: Notes) -> Failures:
        """Read any files and check against the scenario. The result is sent to workers."""
        raise NotImplementedError
