"""One unbroken clock for all times, whatever their zone, and through changes of the clocks."""

import datetime
import zoneinfo
from dataclasses import dataclass

import numpy as np

from sensorproof.core.arrays import Bools, Floats, Ints
from sensorproof.core.errors import suggestion
from sensorproof.formats.tables import Table
from sensorproof.formats.tables.times import is_stamp, midnight, split_moment

_QUARTER = 900.0
"""Clocks change only on a quarter of an hour."""
_EPOCH = datetime.datetime(1970, 1, 1)


def zone_named(name: str) -> zoneinfo.ZoneInfo:
    try:
        return zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        near = suggestion(name, sorted(zoneinfo.available_timezones()))
        advice = near if near.endswith("?") else 'Name one such as "America/Los_Angeles"'
        raise ValueError(f"this is not a known time zone. {advice}") from None


def parse_start(text: str) -> tuple[float, bool, float | None]:
    """Seconds, whether they count from 1970, and the UTC offset if one is written."""
    moment = split_moment(text.strip())
    if moment and text.strip() and not moment.date:
        return moment.clock, False, None
    days = {midnight(moment.date, order) for order in (True, False)} - {None} if moment else set()
    if not moment or len(days) != 1:
        raise ValueError('write a date and time such as "2012-03-01 00:00", or a time of day')
    return (days.pop() or 0.0) + moment.clock, True, moment.offset


def stated_offset(table: Table, column: str = "time") -> float | None:
    """Seconds by which a table's times are ahead of UTC, if it says."""
    if not table.dated(column):
        return None
    times = table.numbers(column)
    cell = table.written(row := int(np.nanargmin(times)), column)
    if (moment := split_moment(cell)) and moment.offset is not None:
        return moment.offset
    unix = cell[:10].isdecimal() and cell.startswith(f"{times[row]:.0f}"[:8]) and not is_stamp(cell)
    return 0.0 if unix or "utc" in table.header(column).lower() else None


def _offsets(zone: str, times: Floats, fold: int | None) -> Floats:
    """At UTC `times`; or at local ones, on their first (0) or second (1) occurrence."""
    info = zoneinfo.ZoneInfo(zone)
    quarters, which = np.unique(times // _QUARTER, return_inverse=True)
    moments = (_EPOCH + datetime.timedelta(seconds=q * _QUARTER) for q in quarters.tolist())
    local = (
        moment.replace(tzinfo=datetime.UTC).astimezone(info)
        if fold is None
        else moment.replace(tzinfo=info, fold=fold)
        for moment in moments
    )
    return np.array([(at.utcoffset() or datetime.timedelta()).total_seconds() for at in local])[
        which
    ]


def to_utc(zone: str, times: Floats, series: Ints, repeats: bool = False) -> Floats:
    """From local times in a file's order. NaN for those that the clocks skipped.

    The hour that comes twice is told by that order, within each of the `series`. With `repeats`, a
    series may have several readings at one time.
    """
    first, second = (_offsets(zone, times, fold) for fold in (0, 1))
    later = np.zeros(len(times), dtype=np.bool_)
    doubtful = np.flatnonzero(first > second)[:: 1 if times[0] <= times[-1] else -1]
    nights = series[doubtful] + (series.max() + 1) * (times[doubtful] // 86400)
    for night in np.unique(nights):
        rows = doubtful[nights == night]
        later[rows] = _second_time_round(times[rows], repeats)
    return np.where(first < second, np.nan, times - np.where(later, second, first))


def _second_time_round(times: Floats, repeats: bool) -> Bools:
    steps = np.diff(times, prepend=-np.inf)
    return np.asarray(np.logical_or.accumulate(steps < 0) | ((steps == 0) & (not repeats)))


@dataclass(frozen=True)
class FeedClock:
    """The clock of a speed field: local time as it was at the first reading."""

    dated: bool = False
    """Whether its seconds count from 1970."""
    zone: str | None = None
    offset: float | None = None
    """Seconds ahead of UTC, where known."""
    midnight: float = 0.0
    """The start of the first day, from which periods count."""
    origin: float = 0.0
    """The `start_time`, from which the times in the speed files count."""

    @classmethod
    def starting(cls, zone: str, utc: float) -> "FeedClock":
        return cls(True, zone, float(_offsets(zone, np.array([utc]), None)[0]))

    def local(self, times: Floats) -> Floats:
        """What local clocks showed."""
        if self.zone is None or self.offset is None:
            return times
        return times - self.offset + _offsets(self.zone, times - self.offset, None)
