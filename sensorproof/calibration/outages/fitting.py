"""Fits the `calibrated` model to an outage log."""

import math
from collections import defaultdict

import numpy as np
from scipy import special

from sensorproof.calibration.outages.blackouts import find_blackouts
from sensorproof.core.arrays import Floats, Ints
from sensorproof.sim.calibration import slice_means
from sensorproof.sim.failures.calibrated import OutageModel, SiteOutages
from sensorproof.sim.failures.log import OutageLog

_TOGETHER = 300.0
"""Outages that begin less than this many seconds apart begin together."""
_FALSE_ALARMS = 0.05
"""Mass outages that a whole log of independent failures may be expected to show by chance."""
_BAND_WIDTH = 4.0
"""Sites pool their outage lengths where their means are within one power of this."""
_MOST_LENGTHS = 200


def fit_outages(log: OutageLog) -> OutageModel:
    """Each site keeps its share of time down. Outages cut by the log's ends count as seen."""
    sites = np.repeat(np.arange(len(log.ids)), [len(own) for own in log.outages])
    times = np.concatenate(log.outages)
    blackouts, taken = find_blackouts(log, sites, times)
    lengths, alone, rest = times[:, 1] - times[:, 0], ~taken, np.flatnonzero(~taken)
    mass_outages, shared = [], dict.fromkeys(log.ids, 0.0)
    for found in _mass_outages(log, sites[rest], times[rest]):
        alone[rows := rest[found]] = False
        mass_outages.append({log.ids[sites[row]]: float(lengths[row]) for row in rows})
        for name, length in mass_outages[-1].items():
            shared[name] += length
    for blackout in blackouts:
        for name, outages in blackout.items():
            shared[name] += sum(length for _, length in outages)
    pools: dict[int, list[Floats]] = defaultdict(list)
    fitted: list[tuple[float, int | None]] = []
    ends = np.searchsorted(sites, np.arange(len(log.ids) + 1))
    for site, share in enumerate(log.shares.tolist()):
        if not 0 < share < 1:
            fitted.append((min(share, 1.0), None))
            continue
        seen, own = lengths[ends[site] : ends[site + 1]], alone[ends[site] : ends[site + 1]]
        sample = seen[own] if own.any() else seen
        power = math.floor(math.log(sample.mean(), _BAND_WIDTH))
        pools[power].append(sample)
        fitted.append(
            (max(1 - (1 - share) * math.exp(shared[log.ids[site]] / log.span), 0.0), power)
        )
    powers = sorted(pools)
    return OutageModel(
        format=1,
        model="outages",
        span=log.span,
        complete=log.complete,
        lengths=tuple(_slices(np.concatenate(pools[power])) for power in powers),
        sites={
            site: SiteOutages(down=down, band=None if power is None else powers.index(power))
            for site, (down, power) in zip(log.ids, fitted, strict=True)
        },
        mass_outages=tuple(mass_outages),
        blackouts=tuple(blackouts) or None,
    )


def _mass_outages(log: OutageLog, sites: Ints, times: Floats) -> list[Ints]:
    """Sets of outages that begin together, at more sites than chance would explain.

    They also take in a tenth of the sites that ever work, or ten of them, and at least three.
    """
    begun = np.flatnonzero(times[:, 0] > 0)
    if not len(begun):
        return []
    begun = begun[np.argsort(times[begun, 0], kind="stable")]
    starts, together = times[begun, 0], min(_TOGETHER, log.span / 1000)
    moments = log.span / max(together, float(np.diff(np.unique(times)).min()))
    fewest = max(3, min(math.ceil(np.count_nonzero(log.shares < 1) / 10), 10))
    while moments * special.pdtrc(fewest - 1, len(starts) / moments) > _FALSE_ALARMS:
        fewest += 1
    found, taken = [], 0
    beyond = np.searchsorted(starts, starts + together)
    for first in np.flatnonzero(beyond - np.arange(len(starts)) >= fewest).tolist():
        rows = begun[first : beyond[first]]
        rows = rows[np.unique(sites[rows], return_index=True)[1]]
        if first >= taken and len(rows) >= fewest:
            found.append(rows)
            taken = int(beyond[first])
    return found


def _slices(lengths: Floats) -> tuple[float, ...]:
    """The lengths themselves or, of many, the means of equally likely slices."""
    ordered = np.sort(lengths)
    if len(ordered) > _MOST_LENGTHS:
        ordered = slice_means(ordered, _MOST_LENGTHS)
    return tuple(ordered.tolist())
