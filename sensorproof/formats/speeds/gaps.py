"""From scattered readings to a field without holes.

A time with no data anywhere, for longer than `longest_gap`, ends a period. Within a period, a
station's gap up to that long is interpolated in time, and what remains along the road.
"""

import numpy as np

from sensorproof.core import limits
from sensorproof.core.arrays import Floats, Ints
from sensorproof.core.errors import Notes, listing
from sensorproof.formats.speeds.clocks import FeedClock
from sensorproof.formats.speeds.field import SLOWEST, Period, SpeedField
from sensorproof.formats.speeds.merge import MergedReadings
from sensorproof.formats.tables.times import DAY, iso_date

_LONE_STEP = 300.0
"""For data with one time only."""


def _stretches(times: Floats, local: Floats, step: float, longest_gap: float) -> list[Ints]:
    """The readings of each period. Data that runs on for more than a day is cut at midnights."""
    order = np.argsort(times, kind="stable")
    breaks = np.flatnonzero(np.diff(times[order]) - step > max(longest_gap + 1e-6, step / 2)) + 1
    stretches = []
    for stretch in np.split(order, breaks):
        days = local[stretch] // DAY
        long = times[stretch[-1]] - times[stretch[0]] >= DAY > step
        stretches += np.split(stretch, np.flatnonzero(np.diff(days)) + 1) if long else [stretch]
    return stretches


def _fill_in_time(speeds: Floats, most_rows: float) -> None:
    for column in speeds.T:
        known, holes = np.flatnonzero(~np.isnan(column)), np.flatnonzero(np.isnan(column))
        if len(known) > 1 and len(holes):
            holes = holes[(holes > known[0]) & (holes < known[-1])]
            after = np.searchsorted(known, holes)
            holes = holes[known[after] - known[after - 1] - 1 <= most_rows]
            column[holes] = np.interp(holes, known, column[known])


def _fill_along_road(speeds: Floats, positions: Floats) -> None:
    holes = np.isnan(speeds)
    for row in np.flatnonzero(holes.any(axis=1) & ~holes.all(axis=1)):
        known = ~holes[row]
        speeds[row, ~known] = np.interp(positions[~known], positions[known], speeds[row, known])


def _average(record: MergedReadings, readings: Ints, rows: Ints) -> Floats:
    cells = rows * len(record.ids) + record.column[readings]
    size = (int(rows[-1]) + 1) * len(record.ids)
    weights = record.weights[readings]
    totals = np.bincount(cells, weights, size)
    speeds = np.bincount(cells, record.speeds[readings] * weights / totals[cells], size)
    return np.where(totals > 0, speeds, np.nan).reshape(-1, len(record.ids))


def build_field(
    record: MergedReadings, clock: FeedClock, longest_gap: float, notes: Notes
) -> SpeedField:
    step = record.step or _LONE_STEP
    if record.step is None:
        notes.warn(f"Each station has one speed only; it is taken to hold for {step:g} s.")
    local = clock.local(record.times)
    stretches = _stretches(record.times, local, step, longest_gap)
    length = sum(np.ptp(record.times[stretch]) / step + 1 for stretch in stretches)
    remedy = "Use fewer days or positions, or longer intervals"
    limits.refuse_above(length * len(record.ids), limits.SPEED_CELLS, "speed cells", remedy)
    first_day = record.times.min() // DAY
    periods = []
    missing = np.zeros(len(record.ids))
    along_road = raised = shifted = 0
    for stretch in stretches:
        start = float(record.times[stretch[0]])
        exact = (record.times[stretch] - start) / step
        rows = np.floor(exact + 0.5).astype(np.int64)
        shifted += int((np.abs(exact - rows) > 0.1).sum())
        speeds = _average(record, stretch, rows)
        raised += int((speeds < SLOWEST).sum())
        speeds = np.maximum(speeds, SLOWEST)
        missing += np.isnan(speeds).sum(axis=0)
        _fill_in_time(speeds, longest_gap / step + 1e-6)
        along_road += int(np.isnan(speeds).sum())
        _fill_along_road(speeds, record.positions)
        _fill_in_time(speeds, np.inf)
        shown = float(local[stretch[0]])
        day = iso_date(shown) if clock.dated else str(int(start // DAY - first_day) + 1)
        periods.append(Period(day, float(start - first_day * DAY), step, speeds, shown - start))
    if shifted:
        notes.warn(
            f"{shifted:,} speeds fall between the usual steps of {step:g} s. Each is moved to the "
            "nearest step, and averaged with any other there."
        )
    if raised:
        notes.tell(f"Speeds below {SLOWEST:g} m/s are raised to that floor ({raised:,} in all).")
    _tell_filled(record, missing, sum(len(p.speeds) for p in periods), along_road, notes)
    return SpeedField(record.positions, record.ids, tuple(periods), record.edges)


def _tell_filled(
    record: MergedReadings, missing: Floats, rows: int, along_road: int, notes: Notes
) -> None:
    total, cells = int(missing.sum()), rows * len(missing)
    if total:
        (notes.warn if total > cells / 10 else notes.tell)(
            f"{total:,} of {cells:,} speed cells ({100 * total / cells:.2g}%) were missing and "
            f"are filled: {total - along_road:,} in time, {along_road:,} along the road."
        )
    if sparse := [record.ids[column] for column in np.flatnonzero(missing > rows / 2)]:
        notes.warn(f"Speeds are mostly interpolated, not measured, at {listing(sparse)}.")
