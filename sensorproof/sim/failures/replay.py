"""An outage log, played as it happened from a random moment on."""

from pydantic import Field

from sensorproof.core.errors import Notes
from sensorproof.core.streams import Streams
from sensorproof.formats.tables import TableSource
from sensorproof.scenarios.base import Scenario
from sensorproof.sim.failures.base import Failures, Network
from sensorproof.sim.failures.common import MeanTime
from sensorproof.sim.failures.log import OutageLog, read_log
from sensorproof.sim.failures.matching import FromLog, Matching


class ReplayedOutages(FromLog):
    """The log's end is joined to its start, so that every moment of it is played as often."""

    file: TableSource
    """A table of `site`, `start` and `end`, or of `time` and each site's percent observed."""
    down_at: float = Field(0.0, ge=0, lt=100)
    """The percent observed at or below which a site is down."""
    step: MeanTime | None = None
    """Average percent observed over this long first, such as "1 d"."""

    def prepare(self, scenario: Scenario, notes: Notes) -> Failures:
        log, label = read_log(self.file, notes, self.down_at, self.step), self.file.label
        matching = Matching(scenario.sites, log.ids, log.shares, log.complete, self, label, notes)
        return _Replayed(log, matching)


class _Replayed(Failures):
    def __init__(self, log: OutageLog, matching: Matching) -> None:
        self._log, self._matching = log, matching

    def start(self, network: Network, streams: Streams) -> None:
        log = self._log
        opening = streams.generator("replay").random() * log.span
        for sensor, record in self._matching.records(network.sensors, streams):
            outages, lap = log.outages[record], 0
            while len(outages) and lap * log.span < opening + network.duration:
                earliest = opening - lap * log.span
                first = outages[:, 1].searchsorted(earliest, side="right")
                last = outages[:, 0].searchsorted(earliest + network.duration)
                for start, end in (outages[first:last] + lap * log.span - opening).tolist():
                    network.schedule([sensor], start, end)
                lap += 1
