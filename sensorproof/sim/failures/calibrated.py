"""Outages by a model fitted to a log, and the file that holds it.

Each site alternates between exponential lives and outages whose lengths are resampled from the
log. On top of that, each of the log's mass outages recurs as a Poisson process, once in the log's
span on average, and takes down the same sites for as long as it did. So does each blackout, a time
when nearly the whole network is down, whose sites may fail one after another. All start in their
exact steady state: an outage under way is drawn by length, and entered at a uniform moment.
"""

import math
from collections.abc import Iterator
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from sensorproof.core import limits
from sensorproof.core.arrays import Floats
from sensorproof.core.errors import Notes
from sensorproof.core.settings import InputPath, Settings
from sensorproof.core.streams import Streams, entity_keys
from sensorproof.scenarios.base import Scenario
from sensorproof.scenarios.sites import Sites
from sensorproof.sim.calibration import Calibration
from sensorproof.sim.failures.base import MOST_EVENTS, Failures, Network, Process
from sensorproof.sim.failures.matching import FromLog, Matching

_Length = Annotated[float, Field(gt=0, le=1e12)]
Event = dict[str, tuple[tuple[Annotated[float, Field(ge=0)], _Length], ...]]
"""For each site, its outages: how long after the event's start each begins, and its length."""


class SiteOutages(Settings):
    """A site's own outages."""

    down: float = Field(ge=0, le=1)
    """The share of time for which they alone would keep it down."""
    band: int | None = Field(None, ge=0)
    """Which list of `lengths` they are drawn from. None where `down` is 0 or 1."""


class OutageModel(Calibration):
    """The contents of a calibration file. Times are seconds."""

    called = "an outage calibration"
    fitted_to = "an outage log"
    most_bytes = 64 * 1024**2

    model: Literal["outages"]
    span: _Length
    """How long the log is."""
    complete: bool
    """Whether the log also names sites that never failed."""
    lengths: tuple[Annotated[tuple[_Length, ...], Field(min_length=1)], ...]
    """Equally likely lengths of an outage, for each band of sites whose outages are alike."""
    sites: dict[str, SiteOutages]
    mass_outages: tuple[Annotated[dict[str, _Length], Field(min_length=1)], ...]
    """For each, how long it keeps each of its sites down."""
    blackouts: tuple[Annotated[Event, Field(min_length=1)], ...] | None = None
    """The times when nearly every site was down."""

    @property
    def events(self) -> list[Event]:
        """Mass outages and blackouts in one form."""
        masses: list[Event] = [{s: ((0.0, own[s]),) for s in own} for own in self.mass_outages]
        return [*masses, *(self.blackouts or ())]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for site, record in self.sites.items():
            if 0 < record.down < 1 and record.band not in range(len(self.lengths)):
                raise ValueError(f"site '{site}' needs a band among the lengths")
        if all(record.down == 1 for record in self.sites.values()):
            raise ValueError("some site must work at times")
        for event in self.events:
            if not event.keys() <= self.sites.keys() or _length(event) > self.span * (1 + 1e-9):
                raise ValueError("a mass outage must be of known sites, and within the span")
        return self

    def shares(self) -> Floats:
        """Each site's share of time down, from all causes."""
        in_mass = dict.fromkeys(self.sites, 0.0)
        for event in self.events:
            for site, outages in event.items():
                in_mass[site] += sum(length for _, length in outages) / self.span
        own = np.array([record.down for record in self.sites.values()])
        return np.asarray(1 - (1 - own) * np.exp(-np.array(list(in_mass.values()))))

    def failures(self, sites: Sites, keys: FromLog, label: str, notes: Notes) -> Failures:
        logged = list(self.sites)
        return _Fitted(
            self, Matching(sites, logged, self.shares(), self.complete, keys, label, notes)
        )


def _length(event: Event) -> float:
    return max((sum(outage) for outages in event.values() for outage in outages), default=0.0)


class CalibratedOutages(FromLog):
    """Outages like those of a log, mass outages included."""

    file: InputPath
    """What `sensorproof calibrate` wrote."""

    def prepare(self, scenario: Scenario, notes: Notes) -> Failures:
        return OutageModel.read(self.file).failures(scenario.sites, self, self.file.name, notes)


class _Fitted(Failures):
    def __init__(self, model: OutageModel, matching: Matching) -> None:
        self._matching, self._span = matching, model.span
        self._records, self._ids = list(model.sites.values()), list(model.sites)
        self._lengths = [np.array(band) for band in model.lengths]
        self._summed = [band.cumsum() for band in self._lengths]
        self._events = model.events
        self._longest = max(map(_length, self._events), default=0.0)

    def start(self, network: Network, streams: Streams) -> None:
        pairs = self._matching.records(network.sensors, streams)
        levels = streams.uniforms("calibrated", entity_keys(network.sensors.ids))[0].tolist()
        for sensor, number in pairs:
            down, band = self._records[number].down, self._records[number].band
            if down == 1:
                network.take_down([sensor])
            elif down and band is not None:
                life = float(self._summed[band][-1]) / len(self._summed[band]) * (1 / down - 1)
                # One number says whether the site is down at first and, if not, when it fails.
                first = life * math.log((1 - down) / (1 - levels[sensor]))
                if first < network.duration:
                    random = streams.generator("calibrated", network.sensors.ids[sensor])
                    network.env.process(self._live(network, sensor, band, life, first, random))
        for start, event in self._recurrences(network.duration, streams):
            for sensor, number in pairs:
                for delay, length in event.get(self._ids[number], ()):
                    network.schedule([sensor], start + delay, start + delay + length)

    def _live(
        self,
        network: Network,
        sensor: int,
        band: int,
        life: float,
        start: float,
        random: np.random.Generator,
    ) -> Process:
        lengths, summed = self._lengths[band], self._summed[band]
        while start < network.duration:
            if start < 0:
                moment = random.random() * summed[-1]
                end = float(summed[summed.searchsorted(moment)] - moment)
            else:
                end = start + float(lengths[int(random.random() * len(lengths))])
            yield network.until(max(start, 0.0))
            outage = network.take_down([sensor])
            yield network.until(end)
            outage.end()
            start = end + random.exponential(life)

    def _recurrences(self, duration: float, streams: Streams) -> Iterator[tuple[float, Event]]:
        """Mass outages that may bear on the replication, each with its start."""
        if not self._events:
            return
        expected = len(self._events) * (self._longest + duration) / self._span
        remedy = "Shorten simulation.duration, or calibrate from a longer log"
        limits.refuse_above(expected, MOST_EVENTS, "mass outages in a replication", remedy)
        random = streams.generator("mass outages")
        for when, which in random.random((random.poisson(expected), 2)).tolist():
            start = when * (self._longest + duration) - self._longest
            yield start, self._events[int(which * len(self._events))]
