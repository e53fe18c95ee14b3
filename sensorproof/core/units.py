"""Metres and seconds inside; these convert at the edge."""

import re
from typing import Any, Literal

LengthUnit = Literal["m", "km", "cm", "mm", "mi", "ft", "in"]
SpeedUnit = Literal["m/s", "km/h", "kph", "mph"]

METRES: dict[str, float] = {
    "m": 1.0,
    "km": 1000.0,
    "cm": 0.01,
    "mm": 0.001,
    "mi": 1609.344,
    "ft": 0.3048,
    "in": 0.0254,
}
METRES_PER_SECOND: dict[str, float] = {"m/s": 1.0, "km/h": 1 / 3.6, "kph": 1 / 3.6, "mph": 0.44704}

_SECONDS = {
    name: seconds
    for names, seconds in {
        ("s", "sec", "second"): 1.0,
        ("min", "minute"): 60.0,
        ("h", "hr", "hour"): 3600.0,
        ("d", "day"): 86400.0,
        ("w", "week"): 7 * 86400.0,
        ("y", "year"): 365.25 * 86400.0,
    }.items()
    for name in names
}


def parse_duration(value: Any) -> Any:
    """Seconds from text such as "90 min"; anything else passes through."""
    if not isinstance(value, str):
        return value
    match = re.fullmatch(r"\s*(\d*\.?\d+(?:e[+-]?\d+)?)\s*([a-z]+?)s?\s*", value.lower())
    if not match or match[2] not in _SECONDS:
        raise ValueError('write seconds, or a number with s, min, h, d, w or y, such as "90 min"')
    return float(match[1]) * _SECONDS[match[2]]
