"""A fitted outage model, played by the simulator and measured as the log is."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sensorproof.calibration.outages.blackouts import down_counts
from sensorproof.calibration.outages.fitting import fit_outages
from sensorproof.core.arrays import Floats
from sensorproof.core.errors import Notes
from sensorproof.core.streams import Streams
from sensorproof.scenarios.sites import Sites
from sensorproof.sim.failures.base import Failures
from sensorproof.sim.failures.calibrated import OutageModel
from sensorproof.sim.failures.log import OutageLog
from sensorproof.sim.failures.matching import FromLog
from sensorproof.sim.failures.sampling import FailureMix, FailureSampler

_PLAYED_OUTAGES = 60_000
"""In all replications together, which bounds the time that a check takes."""
_MOST_STATES = 20_000_000
"""Outages times sites, which bounds its memory."""
_REPLICATIONS = (3, 100)


@dataclass(frozen=True)
class Figure:
    """One figure of a log, beside the model's mean and its 5th and 95th percentiles."""

    label: str
    unit: str
    logged: float
    modelled: float
    usual: tuple[float, float]

    @property
    def as_modelled(self) -> bool:
        """Within the usual range, or a tenth of the model's mean."""
        near = abs(self.logged - self.modelled) <= 0.1 * self.modelled
        return near or self.usual[0] <= self.logged <= self.usual[1]


def part_of(log: OutageLog, start: float, end: float) -> OutageLog:
    cut = (np.clip(own, start, end) - start for own in log.outages)
    return replace(log, outages=tuple(own[own[:, 0] < own[:, 1]] for own in cut), span=end - start)


def reproduction(log: OutageLog, model: OutageModel) -> list[Figure]:
    """The log beside the model that was fitted to it. None if the log is too large to play."""
    return _compare(model, log, log.shares < 1)


def forecast(log: OutageLog) -> list[Figure]:
    """The second half beside a model of the first. None if no site fails and works in the first."""
    first, second = part_of(log, 0, log.span / 2), part_of(log, log.span / 2, log.span)
    if not ((first.shares > 0) & (first.shares < 1)).any():
        return []
    return _compare(fit_outages(first), second, log.shares < 1)


def played(model: Failures, sites: Sites, span: float, replications: int) -> Iterator[Floats]:
    """Each replication's outages, as rows of start and end."""
    sampler = FailureSampler(FailureMix(sites, [model], False), np.arange(len(sites)))
    for replication in range(replications):
        history = sampler.history(Streams(1, replication), np.zeros(len(sites), dtype=bool), span)
        changes = np.diff(~history.working, axis=0, prepend=False, append=False).T
        yield np.append(history.starts, span)[np.nonzero(changes)[1]].reshape(-1, 2)


def _compare(model: OutageModel, log: OutageLog, alive: np.ndarray) -> list[Figure]:
    rows = np.flatnonzero(alive)
    real = np.concatenate([log.outages[row] for row in rows])
    if len(real) * len(rows) > _MOST_STATES or len(real) > _PLAYED_OUTAGES:
        return []
    zeros = np.zeros(len(rows))
    sites = Sites(tuple(log.ids[row] for row in rows), zeros[:, None], zeros, zeros)
    failures = model.failures(sites, FromLog(), "the log", Notes())
    figures: list[list[float]] = []
    outages = 0
    for times in played(failures, sites, log.span, _REPLICATIONS[1]):
        figures.append(_figures(times, len(rows), log.span))
        outages += len(times)
        if outages > _PLAYED_OUTAGES and len(figures) >= _REPLICATIONS[0]:
            break
    low, high = np.quantile(figures, [0.05, 0.95], axis=0).tolist()
    columns = (_figures(real, len(rows), log.span), np.mean(figures, axis=0).tolist())
    return [
        Figure(*name, logged, modelled, usual)
        for name, logged, modelled, usual in zip(
            _NAMES, *columns, zip(low, high, strict=True), strict=True
        )
    ]


_NAMES = (
    ("time down", "%"),
    ("outages", ""),
    ("most sites down at once", ""),
    ("time with half the sites down", "%"),
    ("time with every site down", "%"),
)


def _figures(times: Floats, sites: int, span: float) -> list[float]:
    edges, counts = down_counts(times, span)
    shares = np.diff(edges) / span
    crowded = (float(shares @ (counts >= least)) for least in (sites / 2, sites))
    return [float(shares @ counts) / sites, len(times), int(counts.max()), *crowded]
