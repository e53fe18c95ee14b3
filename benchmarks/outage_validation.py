"""A month of real detector outages, beside the model fitted to it and an independent one.

The data is from Caltrans PeMS. Both models are played by the simulator's own processes.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.measurement import Measurement
from benchmarks.public_data import DATA, is_at_hand
from sensorproof.calibration.outages.checking import part_of
from sensorproof.calibration.outages.fitting import fit_outages
from sensorproof.core.arrays import Floats
from sensorproof.core.errors import Notes
from sensorproof.core.streams import Streams
from sensorproof.formats.tables import TableSource
from sensorproof.scenarios.sites import Sites
from sensorproof.sim.failures.base import Cause, Failures, Network
from sensorproof.sim.failures.log import OutageLog, read_log
from sensorproof.sim.failures.matching import FromLog
from sensorproof.sim.failures.renewal import LifeAndRepair, Renewals
from sensorproof.sim.failures.sampling import FailureMix, FailureSampler
from sensorproof.sim.history import History

HOUR, DAY = 3600.0, 86400.0

SHARE = "time down, %"
COUNT = "outages"
MEAN = "mean outage, h"
CLASSES = ("under 2 h, %", "2 h to 3 d, %", "3 d to 10 d, %", "over 10 d, %")
BURST = "most stations failing within 5 min"
PEAK = "most stations down at once"
CROWDED = "time with a third of the stations down, %"


def describe(history: History) -> dict[str, float]:
    down, edges = ~history.working, np.append(history.starts, history.duration)
    changes = np.diff(down, axis=0, prepend=False, append=False).T
    starts, ends = edges[np.nonzero(changes)[1]].reshape(-1, 2).T
    begun, counts = np.sort(starts[starts > 0]), down.sum(axis=1)
    classes = np.histogram(ends - starts, [0, 2 * HOUR, 3 * DAY, 10 * DAY, np.inf])[0]
    return {
        SHARE: 100 * history.mean_down / down.shape[1],
        COUNT: len(starts),
        MEAN: np.mean(ends - starts) / HOUR,
        **dict(zip(CLASSES, 100 * classes / len(starts), strict=True)),
        BURST: np.max(begun.searchsorted(begun + 299) - np.arange(len(begun))),
        PEAK: counts.max(),
        CROWDED: 100 * history.lengths[counts >= down.shape[1] / 3].sum() / history.duration,
    }


def compare(
    fitted_to: OutageLog, real: OutageLog, replications: int
) -> tuple[dict[str, float], dict[str, dict[str, Floats]]]:
    """The figures of `real`, and each model's in every replication, for stations that ever work."""
    rows = np.flatnonzero((fitted_to.shares < 1) | (real.shares < 1))
    ids, zeros = tuple(real.ids[row] for row in rows), np.zeros(len(rows))
    sites = Sites(ids, zeros[:, None], zeros, zeros)
    network = Network(sites, real.span)
    for sensor, row in enumerate(rows):
        for start, end in real.outages[row]:
            network.schedule([sensor], start, end)
    repair = np.diff(np.concatenate([fitted_to.outages[row] for row in rows])).mean()
    alone = [Cause(real.ids[row], fitted_to.shares[row], (n,)) for n, row in enumerate(rows)]
    models = {
        "calibrated": fit_outages(fitted_to).failures(sites, FromLog(), "the log", Notes()),
        "independent": Renewals(alone, LifeAndRepair(repair)),
    }
    played = {name: _play(model, sites, real.span, replications) for name, model in models.items()}
    return describe(network.history()), played


def _play(model: Failures, sites: Sites, span: float, replications: int) -> dict[str, Floats]:
    sampler = FailureSampler(FailureMix(sites, [model], False), np.arange(len(sites)))
    none_down = np.zeros(len(sites), dtype=bool)
    months = [
        describe(sampler.history(Streams(1, n), none_down, span)) for n in range(replications)
    ]
    return {figure: np.array([month[figure] for month in months]) for figure in months[0]}


def read_month(data: Path) -> OutageLog:
    return read_log(TableSource(path=data / "pems-i405-outages/percent_observed.csv.gz"), Notes())


def measure() -> Iterator[Measurement]:
    if not is_at_hand():
        return
    month = read_month(DATA)
    first, second = part_of(month, 0, 15 * DAY), part_of(month, 15 * DAY, month.span)
    for name, logs in {"Whole month": (month, month), "Held out": (first, second)}.items():
        real, models = compare(*logs, replications=200)
        for figure, value in real.items():
            detail = "; ".join(
                f"{model} {own[figure].mean():.3g} ({np.quantile(own[figure], 0.05):.3g} to "
                f"{np.quantile(own[figure], 0.95):.3g})"
                for model, own in models.items()
            )
            yield Measurement(f"{name}, real: {figure}", value, "", detail=detail)
        if logs[0] is month:
            for figure, most in ((SHARE, 5), (MEAN, 15), (BURST, 20), (PEAK, 20)):
                error = 100 * abs(models["calibrated"][figure].mean() / real[figure] - 1)
                yield Measurement(
                    f"{name}, error of the fit: {figure}", error, "%", "at most", most
                )
