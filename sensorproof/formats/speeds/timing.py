"""Putting all readings on one clock, and finding their time step."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sensorproof.core.arrays import Floats
from sensorproof.core.errors import Notes
from sensorproof.formats.speeds.clocks import FeedClock, parse_start, to_utc
from sensorproof.formats.speeds.keys import SpeedKeys
from sensorproof.formats.speeds.readings import SpeedReadings
from sensorproof.formats.tables.times import DAY

_FINEST_GRID = 60
"""A grid is at most this many times finer than the usual time between a station's readings."""


def on_one_clock(
    files: Sequence[SpeedReadings], keys: SpeedKeys, notes: Notes
) -> tuple[list[SpeedReadings], FeedClock]:
    start = 0.0
    if keys.start_time:
        start, dated, offset = parse_start(keys.start_time)
        if all(file.dated for file in files):
            notes.warn("`start_time` has no effect, since the speeds have dates.")
        files = [
            f if f.dated else _from_start(f, start, dated, offset, keys.time_zone) for f in files
        ]
    if not all(file.dated for file in files):
        if keys.time_zone:
            notes.warn("`time_zone` has no effect without dates. `start_time` gives them.")
        return list(files), FeedClock(origin=start)
    if keys.time_zone is None:
        offsets = {file.utc_offset for file in files}
        if len(offsets) > 1 and 0.0 in offsets:
            notes.warn("Some speed files are in UTC, and some are not. Set `time_zone`.")
        elif offsets == {0.0}:
            notes.tell("Days and hours are in UTC. `time_zone` gives the road's own.")
        return list(files), FeedClock(
            True, None, offsets.pop() if len(offsets) == 1 else None, origin=start
        )
    in_utc = [_in_utc(file, keys.time_zone, notes) for file in files]
    clock = FeedClock.starting(
        keys.time_zone, min(file.times.min(initial=np.inf) for file in in_utc)
    )
    notes.tell(f"Days and hours are those of {keys.time_zone}.")
    return [replace(file, times=file.times + (clock.offset or 0)) for file in in_utc], replace(
        clock, origin=start
    )


def _from_start(
    file: SpeedReadings, start: float, dated: bool, offset: float | None, zone: str | None
) -> SpeedReadings:
    if 0 < start % DAY <= file.times.min():  # they are times of day already
        return replace(file, times=file.times + start // DAY * DAY, dated=dated, utc_offset=offset)
    if dated and zone and offset is None:  # time since the start takes no notice of the clocks
        utc = to_utc(zone, np.array([start]), np.zeros(1, dtype=np.int64))[0]
        offset = None if np.isnan(utc) else float(start - utc)
    return replace(file, times=file.times + start, dated=dated, utc_offset=offset)


def _in_utc(file: SpeedReadings, zone: str, notes: Notes) -> SpeedReadings:
    if file.utc_offset is not None:
        return replace(file, times=file.times - file.utc_offset)
    times = to_utc(zone, file.times, file.station, file.by_lane)
    if (skipped := np.isnan(times)).all():
        return file
    if skipped.any():
        notes.warn(
            f"{file.label}: {skipped.sum():,} speeds are left out, since the clocks of {zone} "
            "skipped their time."
        )
    return replace(file, times=times).only(~skipped)


def usual_step(lapses: Floats) -> float | None:
    """From the times between each station's readings: the coarsest grid that nearly all lie on.
    Where there is none, their median."""
    lapses, counts = np.unique(lapses[lapses > 0].round(6), return_counts=True)
    if not len(lapses):
        return None
    median = float(lapses[np.searchsorted(counts.cumsum(), counts.sum() / 2)])
    for parts in range(1, _FINEST_GRID + 1):
        steps = lapses / (step := median / parts)
        if parts > 1 and step < 5:  # whole seconds are no sign of a grid
            break
        on_grid = (np.abs(steps - steps.round()) < 0.1 / parts) & (steps > 0.5)
        if counts[on_grid].sum() >= 0.9 * counts.sum():
            return round(step, 6)
    return median
