"""The clocks of anchors that are synchronised over the air, through one failure history."""

from dataclasses import replace

import numpy as np

from sensorproof.core.arrays import Floats, Ints
from sensorproof.scenarios.trilateration.synchronisation import SyncNetwork
from sensorproof.sim.history import History
from sensorproof.sim.trilateration.links import Links, normal

METRES_PER_NANOSECOND = 0.299792458


class Clocks:
    """Each hop adds an error, which the anchors beyond it share. So does a relay's silent fault.

    `rows` are the design's sites, `hop_sd` is in metres, and `unit` is that of a fault's size.
    """

    def __init__(
        self, network: SyncNetwork, rows: Ints, history: History, hop_sd: float, unit: float
    ) -> None:
        self._rows, self._hop_sd, self._unit = rows, hop_sd, unit
        by_state = {state.tobytes(): state for state in history.working}
        trees = {key: network.tree(state) for key, state in by_state.items()}
        by_span = [trees[state.tobytes()] for state in history.working]
        self._hops = np.array([tree.hops for tree in by_span])
        self._source = np.array([tree.source for tree in by_span])
        synchronised = self._hops >= 0
        self.history = replace(history, working=synchronised, trusted=synchronised)
        """In which only the anchors that have the master's clock work."""

    def errors(self, links: Links, anchor: Ints, times: Floats) -> Floats | float:
        """Metres by which each link's anchor is off the master's clock. `times` are by sample."""
        faults = [fault for fault in self.history.faults if fault.bias or fault.drift]
        if not (self._hop_sd or faults):
            return 0.0
        errors, link = np.zeros(len(anchor)), np.arange(len(anchor))
        span, when = self.history.span_at(times)[links.sample], times[links.sample]
        while (relayed := self._source[span[link], anchor] >= 0).any():
            link, anchor = link[relayed], anchor[relayed]
            if self._hop_sd:
                hop = replace(links, site=self._rows[anchor], sample=links.sample[link])
                errors[link] += self._hop_sd * normal(hop.fresh("clock"))
            anchor = self._source[span[link], anchor]
            for fault in faults:
                led = link[(anchor == fault.sensor) & fault.active(when[link])]
                drifted = fault.drift * (when[led] - fault.start) if fault.drift else 0.0
                errors[led] += self._unit * (fault.bias + drifted)
        return errors

    def believed_sd(self, links: Links, anchor: Ints, times: Floats) -> Floats | None:
        """What the estimator allows for. Hops that all of a fix's anchors have cancel."""
        if not self._hop_sd:
            return None
        hops = self._hops[self.history.span_at(times)[links.sample], anchor]
        fewest = np.full(len(times), len(self._rows))
        np.minimum.at(fewest, links.sample, hops)
        return np.asarray(self._hop_sd * np.sqrt(hops - np.maximum(fewest - 1, 0)[links.sample]))
