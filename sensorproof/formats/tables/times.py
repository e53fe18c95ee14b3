"""Dates and clock times in their usual spellings."""

import datetime
import functools
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from sensorproof.core.arrays import Floats

DAY = 86400.0
_SERIAL_OF_EPOCH = 25569
_EPOCH = datetime.date(1970, 1, 1)
_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_CLOCK = re.compile(
    r"(?:^|(?<=[\s,_t]))(?P<hour>\d{1,5})"
    r"(?:[:h](?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?|(?=\s*[ap]\.?m))"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?\s*"
    r"(?P<zone>z|utc|gmt)?\s*(?:(?P<sign>[+-])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?)?$"
)
_COMPACT = re.compile(r"^(\d{8})[t _]?(\d\d)(\d\d)(\d\d)?(?=$|[z+.-])")
_STAMP = re.compile(r"((?:19|20)\d{6})(?:\d{4}|\d{6})?")
_DOTTED_CLOCK = re.compile(r"(?<=\d{4} )(\d\d?)\.(\d\d)(?:\.(\d\d))?$")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s*")
_YEAR_LAST = re.compile(r"(\d\d?)([/.-]) ?(\d\d?)\2 ?(\d{4}|\d\d)\.?")
_YEAR_FIRST = re.compile(r"(\d{4})[/.-](\d\d?)[/.-](\d\d?)|(\d{4})(\d\d)(\d\d)")


@dataclass(frozen=True)
class Moment:
    """A cell taken apart. The date stays text until the order of day and month is known."""

    date: str
    clock: float
    offset: float | None
    """Seconds ahead of UTC, where the cell says."""


def split_moment(cell: str) -> Moment | None:
    text = unicodedata.normalize("NFKC", cell[:80]).lower().removeprefix("'")
    text = _WEEKDAY.sub("", text)
    text = _COMPACT.sub(lambda found: "{} {}:{}:{}".format(*found.groups("00")), text)
    text = _DOTTED_CLOCK.sub(lambda found: ":".join(filter(None, found.groups())), text)
    clock = _CLOCK.search(text)
    if not clock:
        return Moment(text, 0.0, None)
    date = text[: clock.start()].removesuffix(" at ").rstrip(" ,_t")
    hour, minute = int(clock["hour"]), int(clock["minute"] or 0)
    second = float((clock["second"] or "0").replace(",", "."))
    if minute > 59 or second > 60 or (date and hour > 24) or (clock["half"] and hour > 12):
        return None
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"] == "p")
    offset = 0.0 if clock["zone"] else None
    if clock["sign"]:
        offset = int(clock["hours"]) * 3600.0 + int(clock["minutes"] or 0) * 60
        offset *= -1 if clock["sign"] == "-" else 1
    return Moment(date, hour * 3600 + minute * 60 + second, offset)


def order_evidence(dates: Iterable[str]) -> tuple[bool | None, str | None]:
    """Whether most dates prove that the day comes first, and a date that fits either order."""
    votes = {True: 0, False: 0}
    doubtful = []
    for date in dates:
        if parts := _YEAR_LAST.fullmatch(date):
            first, second = int(parts[1]), int(parts[3])
            if max(first, second) > 12:
                votes[first > second] += 1
            elif first != second:
                doubtful.append(date)
    proven = max(votes, key=votes.__getitem__) if any(votes.values()) else None
    return proven, min(doubtful, default=None)


@functools.lru_cache(maxsize=4096)
def midnight(date: str, day_first: bool) -> float | None:
    """Seconds from 1970 to the start of a date; None if it is not one."""
    if parts := _YEAR_FIRST.fullmatch(date):
        year, month, day = filter(None, parts.groups())
    elif parts := _YEAR_LAST.fullmatch(date):
        day, month, year = parts.group(1, 3, 4) if day_first else parts.group(3, 1, 4)
    else:
        words = re.findall(r"[a-z]+", re.sub(r"(?<=\d)(?:st|nd|rd|th)\b", "", date))
        digits = re.findall(r"\d+", date)
        months = [n for n, name in enumerate(_MONTHS, 1) for word in words if name.startswith(word)]
        if len(words) != 1 or len(months) != 1 or len(digits) != 2:
            return None
        month = str(months[0])
        day, year = digits[::-1] if len(digits[0]) == 4 else digits
    century = 0 if len(year) > 2 else 2000 if int(year) < 70 else 1900
    try:
        return (datetime.date(century + int(year), int(month), int(day)) - _EPOCH).days * DAY
    except (ValueError, OverflowError):
        return None


def is_stamp(text: str) -> bool:
    """Whether digits spell a date, with or without a time: 20240517, or 202405170630."""
    stamp = _STAMP.fullmatch(text)
    return bool(stamp and midnight(stamp[1], day_first=False) is not None)


def look_like_clocks(values: Floats) -> bool:
    """Whether sorted numbers step through the hour as a clock does: 650, 655, 700, 705."""
    if len(values) < 4 or values[0] < 0 or values[-1] > 2400 or (values % 100 > 59).any():
        return False
    steps, new_hour = np.diff(from_clocks(values)), np.diff(values // 100) > 0
    within = steps[~new_hour]
    return bool(len(within) and not (values % 1).any() and within.min() in steps[new_hour])


def from_clocks(values: Floats) -> Floats:
    return values // 100 * 3600 + values % 100 * 60


def look_like_serials(values: Floats) -> bool:
    """Whether sorted numbers are a spreadsheet's days: as seconds they would be a brief burst."""
    recent = values[0] > 35_000 and values[-1] < 55_000
    return bool(recent and np.ptp(values) < 100 and (np.diff(values) < 0.05).any())


def from_serials(days: Floats) -> Floats:
    return np.round((days - _SERIAL_OF_EPOCH) * DAY)


def iso_date(seconds: float) -> str:
    return (_EPOCH + datetime.timedelta(days=seconds // DAY)).isoformat()


def time_text(seconds: float, dated: bool) -> str:
    """A time for a message."""
    if not dated:
        return f"{seconds:.10g} s"
    return f"{iso_date(seconds)} {datetime.timedelta(seconds=int(seconds % DAY))}"
