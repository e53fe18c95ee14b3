"""From an outage log to a failure model that a study can use."""

import json
import math
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from sensorproof.analysis import wording
from sensorproof.calibration.outages.checking import Figure, forecast, reproduction
from sensorproof.calibration.outages.fitting import fit_outages
from sensorproof.calibration.sources import TableLike, table_source
from sensorproof.calibration.summary import CalibrationSummary, aligned
from sensorproof.core.errors import InputError, Notes, listing
from sensorproof.sim.failures.calibrated import OutageModel
from sensorproof.sim.failures.common import spoken_time
from sensorproof.sim.failures.log import OutageLog, read_log

_ENOUGH_OUTAGES = 30


def calibrate_outages(
    log: TableLike, out: str | os.PathLike[str], *, down_at: float = 0.0, step: float | None = None
) -> CalibrationSummary:
    """Fit failures and repairs to an outage log, and check the fit against it.

    Args:
        log: A path, a data frame or a table's keys: `site`, `start` and `end`, or `time` and a
            column of percent observed for each site.
        out: The JSON file to write.
        down_at: A site is down at this percent observed or less.
        step: Seconds over which percent observed is averaged first.
    """
    if not 0 <= down_at < 100:
        remedy = "Give a percentage from 0 up to 100"
        raise InputError(f"{down_at:g} cannot be used", place="down_at", remedy=remedy)
    if step is not None and not 1 <= step < math.inf:
        raise InputError(f"{step:g} s cannot be used", place="step", remedy="Give 1 s or more")
    notes, source, out = Notes(), table_source(log, "log"), Path(out)
    logged = read_log(source, notes, down_at, step)
    alive = logged.shares < 1
    lengths = np.diff(np.concatenate([logged.outages[site] for site in np.flatnonzero(alive)]))
    if not lengths.size:
        remedy = "Give a longer log, or a higher down_at"
        problem = "has no outage of a site that ever works"
        raise InputError(problem, file=source.path or source.label, remedy=remedy)
    model = fit_outages(logged)
    model.write(out)
    _warn(logged, lengths.size, notes)
    ahead = forecast(logged)
    lines = (
        *notes.facts,
        f"{len(logged.ids):,} sites over {spoken_time(logged.span)}.",
        f"The {alive.sum():,} that ever work are down {100 * logged.shares[alive].mean():.3g}% of "
        f"the time, in {lengths.size:,} outages.",
        f"An outage lasts {spoken_time(lengths.mean())} on average: the median is "
        f"{spoken_time(float(np.median(lengths)))}, and the longest {spoken_time(lengths.max())}.",
        _shared_outages(model),
        *_table("The whole log, beside the model:", reproduction(logged, model)),
        *_table("The second half, beside a forecast from the first half alone:", ahead),
        _forecast_verdict(ahead),
        f'In a stress: failures = {{ model = "calibrated", file = {json.dumps(out.as_posix())} }}',
    )
    checks = {figure.label: (figure.logged, figure.modelled) for figure in ahead}
    return CalibrationSummary(out, lines, tuple(notes.warnings), checks)


def _shared_outages(model: OutageModel) -> str:
    sizes = sorted(map(len, model.mass_outages), reverse=True)
    masses = f"Mass outages: {len(sizes):,}, of {listing(sizes)} sites." if sizes else ""
    if not model.blackouts:
        return masses or "No mass outage."
    times = wording.counted(len(model.blackouts), "time")
    return f"Nearly the whole network is down {times}. {masses}".rstrip()


def _table(title: str, figures: Sequence[Figure]) -> list[str]:
    def shown(value: float, figure: Figure) -> str:
        return wording.quantity(value, "%") if figure.unit else f"{value:,.0f}"

    rows = [
        (
            wording.sentence(own.label),
            shown(own.logged, own),
            shown(own.modelled, own),
            " to ".join(shown(end, own) for end in own.usual),
        )
        for own in figures
    ]
    return [title, *aligned([("", "Log", "Model", "9 times in 10"), *rows])] if rows else []


def _forecast_verdict(figures: Sequence[Figure]) -> str:
    if not figures:
        return "No forecast is checked: the log is too large to play, or its first half is quiet."
    if missed := [figure.label for figure in figures if not figure.as_modelled]:
        return (
            f"The first half does not forecast the second in {listing(missed)}. Failures change "
            "over time here, so read the model as this log's past, or give a longer log."
        )
    return "The first half forecasts the second in every figure."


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
