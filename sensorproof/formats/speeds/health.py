"""How well each station reports: how much is measured, and which are dead or stuck."""

from collections.abc import Sequence

import numpy as np

from sensorproof.core.arrays import Floats
from sensorproof.core.errors import Notes, listing
from sensorproof.formats.speeds.field import Station
from sensorproof.formats.speeds.readings import Pool

_ENOUGH_TO_VARY = 12


def assess(pool: Pool, ids: Sequence[str], positions: Floats, step: float | None) -> list[Station]:
    """`pool` has the readings that have a speed."""
    counts = np.bincount(pool.station, minlength=len(ids))
    observed = np.bincount(pool.station, pool.observed, len(ids)) / np.maximum(counts, 1) / 100
    steps = np.floor((pool.times - pool.times.min(initial=np.inf)) / (step or 1) + 0.5)
    fresh = (np.diff(steps, prepend=-1) != 0) | (np.diff(pool.station, prepend=-1) != 0)
    shares = observed * np.bincount(pool.station, fresh, len(ids)) / max(len(np.unique(steps)), 1)
    top, least = np.zeros(len(ids)), np.full(len(ids), np.inf)
    np.maximum.at(top, pool.station, pool.speeds)
    np.minimum.at(least, pool.station, pool.speeds)
    # A made-up queue has two speeds, and leaves the stations that it never reaches unchanged.
    between = (pool.speeds > least[pool.station]) & (pool.speeds < top[pool.station])
    most_vary = (np.bincount(pool.station, between, len(ids)) > 0).mean() >= 0.5
    most_vary |= (top == least).sum() == 1 < len(ids) - 1
    unchanging = (top == least) & (top > 0) & (counts >= _ENOUGH_TO_VARY) & most_vary
    return [
        Station(
            ids[s], float(positions[s]), float(shares[s] * (top[s] > 0)), not top[s], bool(same)
        )
        for s, same in enumerate(unchanging)
    ]


def warn_of_faults(stations: Sequence[Station], pool: Pool, notes: Notes) -> None:
    counts = np.bincount(pool.station, minlength=len(stations))
    observed = np.bincount(pool.station, pool.observed, len(stations)) / np.maximum(counts, 1)
    order = sorted(range(len(stations)), key=lambda s: stations[s].position)
    if blank := [stations[s].id for s in order if not counts[s]]:
        notes.warn(f"Taken to be dead, with no speed at any time: stations {listing(blank)}.")
    if zero := [stations[s].id for s in order if counts[s] and stations[s].silent]:
        notes.warn(
            f"Stations {listing(zero)} only ever report 0, so they are taken to be dead. "
            "The speeds there are interpolated."
        )
    if imputed := [s for s in order if counts[s] and observed[s] < 50]:
        shares = (f"{stations[s].id} ({observed[s]:.0f}%)" for s in imputed)
        notes.warn(
            "Speeds are mostly imputed, not measured, at these stations (share observed): "
            f"{listing(shares, 40)}."
        )
    if stuck := [stations[s].id for s in order if stations[s].unchanging]:
        notes.warn(
            f"The speed never changes at stations {listing(stuck)}, which may be stuck. "
            "If that speed is a code for no reading, name it with `missing`."
        )
