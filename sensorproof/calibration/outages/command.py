"""From an outage log to a failure model that a study can use."""

import json
import math
from pathlib import Path

import numpy as np

from sensorproof.calibration.outages.fitting import fit_outages
from sensorproof.core.errors import InputError, Notes, listing
from sensorproof.formats.tables import TableSource
from sensorproof.sim.failures.common import spoken_time
from sensorproof.sim.failures.log import OutageLog, read_log

_ENOUGH_OUTAGES = 30


def calibrate_outages(
    log: Path, out: Path, notes: Notes, *, down_at: float = 0.0, step: float | None = None
) -> list[str]:
    """Fit the log's outages, write them to the JSON file `out`, and describe them.

    A log of percent observed is averaged over each `step` seconds, and a site is down at
    `down_at` percent or less.
    """
    if not 0 <= down_at < 100:
        remedy = "Give a percentage from 0 up to 100"
        raise InputError(f"{down_at:g} cannot be used", place="down_at", remedy=remedy)
    if step is not None and not 1 <= step < math.inf:
        raise InputError(f"{step:g} s cannot be used", place="step", remedy="Give 1 s or more")
    logged = read_log(TableSource(path=log), notes, down_at, step)
    alive = logged.shares < 1
    lengths = np.diff(np.concatenate([logged.outages[site] for site in np.flatnonzero(alive)]))
    if not lengths.size:
        remedy = "Give a longer log, or a higher down_at"
        raise InputError("has no outage of a site that ever works", file=log, remedy=remedy)
    model = fit_outages(logged)
    model.write(out)
    _warn(logged, lengths.size, notes)
    sizes = sorted(map(len, model.mass_outages), reverse=True)
    return [
        f"{len(logged.ids):,} sites over {spoken_time(logged.span)}.",
        f"The {alive.sum():,} that ever work are down {100 * logged.shares[alive].mean():.3g}% of "
        f"the time, in {lengths.size:,} outages.",
        f"An outage lasts {spoken_time(lengths.mean())} on average: the median is "
        f"{spoken_time(float(np.median(lengths)))}, and the longest {spoken_time(lengths.max())}.",
        f"Mass outages: {len(sizes):,}, of {listing(sizes)} sites." if sizes else "No mass outage.",
        f'In a stress: failures = {{ model = "calibrated", file = {json.dumps(out.as_posix())} }}',
    ]


def _warn(log: OutageLog, outages: int, notes: Notes) -> None:
    if outages < _ENOUGH_OUTAGES:
        notes.warn(f"The log has too few outages ({outages}) for more than a rough fit.")
    if dead := np.count_nonzero(log.shares >= 1):
        notes.warn(
            f"Sites that never work in the log ({dead:,}) are always down in the model, and lend "
            "their records to no other site."
        )
    if sound := np.count_nonzero(log.shares == 0):
        notes.warn(
            f"Sites that never fail in the log ({sound:,}) never fail in the model, which a longer "
            "log might correct."
        )
