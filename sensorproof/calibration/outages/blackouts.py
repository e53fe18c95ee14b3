"""Finds the times when nearly the whole network is down.

They cannot be left to the mass outages. Those hold only the sites that fail together, so a site
that happened to be down already would be up when the event recurs, and the network with it.
"""

import math

import numpy as np
from scipy import special

from sensorproof.core.arrays import Bools, Floats, Ints
from sensorproof.sim.failures.calibrated import Event
from sensorproof.sim.failures.log import OutageLog

_NEARLY_ALL = 0.9
_BEYOND_CHANCE = 3.0
"""How many times longer than under independent failures they must last, all told."""


def down_counts(times: Floats, span: float) -> tuple[Floats, Ints]:
    """The moments of change, from 0 to `span`, and the outages under way from each to the next."""
    edges = np.unique(np.append(times, [0.0, span]))
    begun, ended = (np.sort(column).searchsorted(edges[:-1], "right") for column in times.T)
    return edges, begun - ended


def find_blackouts(log: OutageLog, sites: Ints, times: Floats) -> tuple[list[Event], Bools]:
    """The events, and which of the outages `times`, of `sites`, they have taken over whole.

    An outage that was under way long before is the site's own. The event only repeats its overlap.
    """
    taken, alive = np.zeros(len(times), dtype=bool), log.shares < 1
    rows, live = np.flatnonzero(alive[sites]), int(alive.sum())
    fewest = math.ceil(_NEARLY_ALL * live)
    edges, counts = down_counts(times[rows], log.span)
    spells = edges[np.diff(counts >= fewest, prepend=False, append=False)].reshape(-1, 2)
    by_chance = special.bdtrc(fewest - 1, live, log.shares[alive].mean())
    if live < 2 or np.diff(spells).sum() <= _BEYOND_CHANCE * by_chance * log.span:
        return [], taken
    events, moments = [], times[rows]
    for start, end in spells.tolist():
        own = rows[(moments[:, 0] < end) & (moments[:, 1] > start)]
        whole = ~taken[own] & (times[own, 0] >= start - (end - start))
        taken[own[whole]] = True
        parts = np.where(whole[:, None], times[own], times[own].clip(start, end))
        first = parts[:, 0].min()
        event: Event = {}
        for site, (begins, ends) in zip(sites[own].tolist(), parts.tolist(), strict=True):
            name = log.ids[site]
            event[name] = (*event.get(name, ()), (float(begins - first), ends - begins))
        events.append(event)
    return events, taken
