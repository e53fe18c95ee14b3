"""A positioning system under one stress, and one design of it at work."""

from dataclasses import replace

import numpy as np

from sensorproof.core.arrays import Bools, Floats, Ints
from sensorproof.core.errors import Notes
from sensorproof.scenarios.field.floor import LOSS_STEPS
from sensorproof.scenarios.trilateration import Trilateration
from sensorproof.scenarios.trilateration.link_statistics import LinkStatistics
from sensorproof.scenarios.trilateration.synchronisation import SyncNetwork
from sensorproof.sim.history import History
from sensorproof.sim.targets import Samples
from sensorproof.sim.targets.ground import in_space
from sensorproof.sim.trilateration.assembly import assemble
from sensorproof.sim.trilateration.bound import least_variances
from sensorproof.sim.trilateration.clocks import METRES_PER_NANOSECOND, Clocks
from sensorproof.sim.trilateration.estimator import Readings
from sensorproof.sim.trilateration.faults import Misreports
from sensorproof.sim.trilateration.links import Links, SiteSeeds
from sensorproof.sim.trilateration.noise import NoiseModel
from sensorproof.sim.trilateration.options import RangingOptions
from sensorproof.sim.trilateration.reach import Heard, Reach, WallCounts
from sensorproof.sim.trilateration.receiver import Receiver
from sensorproof.sim.trilateration.scoring import Attempts

_EMISSION = 1000.0
"""Metres within which a signal's unknown time of emission falls."""
_REMEMBERED_NETWORKS = 16


class PositioningSystem:
    """Of a scenario that has one technique."""

    def __init__(
        self,
        scenario: Trilateration,
        options: RangingOptions,
        noise: NoiseModel | None,
        notes: Notes,
    ) -> None:
        self.scenario, self.sites = scenario, in_space(scenario.sites.coordinates)
        self.receiver: Receiver = assemble(scenario, options, noise, notes)
        self.model, self.noise = self.receiver.model, self.receiver.noise
        delayed = noise and noise.delayed_by_walls and self.model.quantity == "length"
        floor = scenario.floor if delayed else None
        self._delaying = floor if floor and any(m.excess for m in floor.materials) else None
        self.reach = Reach(scenario, options.anchors_per_fix(scenario))
        self.whole_reach = Reach(scenario, len(scenario.sites))
        self.unit = scenario.frame.metres if self.model.quantity == "length" else self.model.unit
        """Of a reading in a study, in the model's own."""
        self._sync, antennas = (
            scenario.techniques[0].synchronisation,
            scenario.techniques[0].antennas,
        )
        self.hop_sd = options.clock_error * METRES_PER_NANOSECOND * bool(self._sync)
        self._antennas = antennas if antennas and not antennas.sees_all_round else None
        self.drops_links = bool(self._antennas or (self.noise and self.noise.misses))
        """Whether an anchor that works and is in reach can be without a reading."""
        self._networks: dict[bytes, SyncNetwork] = {}

    def network(self, rows: Ints) -> SyncNetwork | None:
        if not self._sync:
            return None
        if (key := rows.tobytes()) not in self._networks:
            if len(self._networks) == _REMEMBERED_NETWORKS:
                self._networks.clear()
            self._networks[key] = SyncNetwork(
                self._sync, self.scenario.sites.coordinates, rows, self.scenario.floor
            )
        return self._networks[key]

    def received(self, links: Links) -> Bools:
        """Which links in reach give a reading."""
        return self._in_view(links) & (
            self.noise.heard(links) if self.noise and self.noise.misses else True
        )

    def readings(self, links: Links) -> Floats:
        values = self.noise.readings(links) if self.noise else links.exact
        return values + self._excess(links) if self._delaying else values

    def _excess(self, links: Links) -> Floats:
        """What the materials of the walls add to each link's length."""
        assert self._delaying
        return self._delaying.paired_excess(self.sites, links.site, links.positions[links.sample])

    def precision(self, anchors: Floats, heard: Heard, links: Links) -> tuple[Floats, Floats]:
        """Each attempt's least mean squared error, and its dilution of precision: the error per
        unit of a reading's, which for an angle is in metres a degree."""
        model, noise = self.model, self.noise
        information = noise.information(links) if noise else 1.0
        bounds, plain = least_variances(
            model, anchors, links.positions, heard.starts, heard.anchor, information
        )
        return bounds if noise else np.zeros(len(bounds)), np.sqrt(plain) * model.unit

    def statistics(self, links: Links) -> LinkStatistics:
        model, noise, heard = self.model, self.noise, self._in_view(links).astype(np.float64)
        bias = variance = believed = wild = np.zeros(len(links))
        if noise:
            heard, wild = heard * noise.heard_chance(links), noise.wild_chance(links)
            mean, variance = noise.moments(links)
            mean = mean + self._excess(links) if self._delaying else mean
            believed = noise.spread(links.exact + mean, links.site)
            bias, variance, believed = (
                values[:, 0] if model.parts > 1 else values for values in (mean, variance, believed)
            )
        slope, clock = model.per_metre(links.distance), self.hop_sd**2
        believed = np.maximum(np.sqrt(believed**2 + clock) / np.abs(slope), model.least_sd)
        return LinkStatistics(heard, bias / slope, (variance + clock) / slope**2, believed, wild)

    def _in_view(self, links: Links) -> Bools:
        if not self._antennas:
            return np.ones(len(links), np.bool_)
        return self._antennas.sees(links.offsets, links.site)


class Installation:
    """Anchors at the sites `rows`, through one failure history. Give it each chunk in order."""

    def __init__(
        self, system: PositioningSystem, rows: Ints, history: History, seeds: SiteSeeds
    ) -> None:
        self._system, self._rows, self._history, self._seeds = system, rows, history, seeds
        self._anchors, self._receiver = system.sites[rows], system.receiver.start()
        network = system.network(rows)
        self._clocks = network and Clocks(network, rows, history, system.hop_sd, system.unit)
        parts = 0 if history.plain else system.model.parts
        # A bias or a drift is of the first part, as an anchor that has been turned errs in azimuth.
        self._misreports = [Misreports(history, system.unit * (not part)) for part in range(parts)]
        self._played = 0

    def attempt(self, samples: Samples, walls: WallCounts) -> Attempts:
        positions = in_space(samples.positions)
        heard = self._heard(samples.times, positions, walls)
        links = self._links(heard, positions)
        values, added_sd = self._reported(samples, heard, links, walls), None
        if self._clocks:
            values = values + self._clocks.errors(links, heard.anchor, samples.times)
            added_sd = self._clocks.believed_sd(links, heard.anchor, samples.times)
        if self._system.model.shared_offset:
            values = values + _EMISSION * links.of_sample("emission")
        raw = Readings(
            heard.starts, heard.anchor, values, times=samples.times, targets=samples.targets
        )
        readings = self._receiver.weighted(self._anchors, self._rows, raw, added_sd)
        self._played += len(samples)
        fixes = self._receiver.estimator.locate(self._anchors, readings)
        return Attempts(samples, heard, links, readings, fixes)

    def _heard(self, times: Floats, positions: Floats, walls: WallCounts) -> Heard:
        """The nearest anchors that give a reading. The paper's score goes by those that work."""
        system, anchors, history = self._system, self._anchors, self._history
        working = system.reach.heard(anchors, history, times, positions, walls)
        if self._clocks and not np.array_equal(self._clocks.history.trusted, history.trusted):
            history = self._clocks.history
        if system.drops_links:
            in_reach = system.whole_reach.heard(anchors, history, times, positions, walls)
            usable = np.zeros((len(times), len(anchors)), np.bool_)
            usable[in_reach.sample, in_reach.anchor] = system.received(
                self._links(in_reach, positions)
            )
            times = np.arange(float(len(times)))  # each sample has a span of its own
            history = History(times, len(times), usable, usable)
        if history is self._history:
            return working
        heard = system.reach.heard(anchors, history, times, positions, walls)
        return replace(heard, scored=working.scored)

    def _links(self, heard: Heard, positions: Floats) -> Links:
        return Links(
            self._rows[heard.anchor],
            heard.sample,
            heard.distance,
            heard.walls,
            positions,
            np.arange(self._played, self._played + len(positions)),
            self._seeds,
            self._system.model,
            self._system.sites,
        )

    def _reported(self, samples: Samples, heard: Heard, links: Links, walls: WallCounts) -> Floats:
        """The links' readings, with what silent faults make of them."""
        values = self._system.readings(links)
        if not (self._misreports and len(suspects := self._misreports[0].anchors)):
            return values
        crossed = walls[suspects].T / LOSS_STEPS if len(walls) else 0
        to_suspects = links.to_all(self._rows[suspects], self._anchors[suspects], crossed)
        sound = self._system.readings(to_suspects).reshape(len(samples), len(suspects), -1)
        column = self._misreports[0].column[heard.anchor]
        reported = values.reshape(len(values), sound.shape[2]).copy()
        for part, misreports in enumerate(self._misreports):
            wrong = misreports.reported(samples, sound[:, :, part])[heard.sample, column]
            reported[:, part] = np.where(column < 0, reported[:, part], wrong)
        return reported.reshape(values.shape)
