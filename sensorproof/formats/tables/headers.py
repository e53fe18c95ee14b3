"""What a reader asks of a table, and how that is matched with the headers that people write."""

import functools
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from sensorproof.formats.tables.sheet import as_text
from sensorproof.formats.tables.source import Cell

ColumnType = Literal["text", "number", "probability", "percent", "time"]

USUAL_SYNONYMS: dict[str, tuple[str, ...]] = {
    "id": ("site id", "point id", "sensor id", "station id", "site", "point", "station", "name"),
    "x": ("x coordinate", "x coord", "pos x", "easting"),
    "y": ("y coordinate", "y coord", "pos y", "northing"),
    "z": ("z coordinate", "z coord", "pos z", "height"),
    "position": ("pos", "postmile", "abs pm", "milepost", "mile marker", "chainage"),
    "cost": ("price", "installation cost"),
    "p_fail": ("failure probability", "probability of failure", "failure prob", "fail prob"),
    "demand": ("weight",),
    "region": ("zone",),
    "time": ("timestamp", "date time", "time of day", "t", "date"),
    "speed": ("velocity", "avg speed", "average speed", "mean speed", "v"),
}

_UNITS = {
    spelling: unit
    for unit, spellings in {
        "m": "m metre metres meter meters",
        "km": "km kilometre kilometres kilometer kilometers",
        "cm": "cm centimetre centimetres centimeter centimeters",
        "mm": "mm millimetre millimetres millimeter millimeters",
        "mi": "mi mile miles",
        "ft": "ft foot feet",
        "in": "in inch inches",
        "yd": "yd yds yard yards",
        "m/s": "mps mpers mpersec metrespersecond meterspersecond",
        "km/h": "kmh kph kmph kmperh kmperhr kmperhour kilometresperhour kilometersperhour",
        "mph": "mph miperh miperhr miperhour milesperhour mileshour mileshr milesh",
        "ft/s": "fts ftsec ftpers feetpersecond",
        "knots": "knots kts",
        "ms": "ms msec millisecond milliseconds",
        "s": "s sec secs second seconds",
        "min": "min mins minute minutes",
        "h": "h hr hrs hour hours",
        "d": "days",
        "%": "percent pct",
        "deg": "deg degrees",
    }.items()
    for spelling in spellings.split()
}
UNSUPPORTED_UNITS = ("yd", "ft/s", "knots")
"""Known only so that they are refused, and not taken for a remark."""


@dataclass(frozen=True)
class Column:
    """A column that a reader wants. A `percent` reads both 15 and 15% as 15."""

    name: str
    type: ColumnType = "number"
    synonyms: Sequence[str] = field(default=(), hash=False)
    """Tried in order, before the usual ones for this name."""
    required: bool = True
    minimum: float | None = None
    unique: bool = False
    blank_ok: bool = False
    """Otherwise a blank is an error in a required column, and a warning in an optional one."""
    reading: bool = False
    """Whether it holds measurements. If any column does, `missing` numbers apply to those alone."""


def _words(header: str) -> list[str]:
    text = unicodedata.normalize("NFKD", header).casefold().replace("%", " percent ")
    text = re.sub(r"\b(k?m|mi)/(?=[sh])", r"\1per", text.replace("_", " "))
    return re.findall(r"\w+", "".join(c for c in text if not unicodedata.combining(c)))


@functools.lru_cache(maxsize=4096)
def plain(header: str) -> str:
    """A header without letter case, spacing, accents and punctuation."""
    return "".join(_words(header))


@functools.lru_cache(maxsize=4096)
def split_unit(header: str) -> tuple[str, str | None]:
    """The plain header without a unit or a bracketed remark at its end, and that unit."""
    if remark := re.search(r"[(\[]([^(\[]*)[)\]]\s*$", header):
        words = _words(remark[1])
        # As in "(in decimal hours)", or "(minutes after midnight)".
        spans = words[-3:], words[-2:], words[-1:], [word for word in words if word != "in"][:1]
        units = filter(None, (_UNITS.get("".join(span)) for span in spans))
        return plain(header[: remark.start()]), next(units, None)
    words = _words(header)
    for count in (3, 2, 1):
        if len(words) > count and (unit := _UNITS.get("".join(words[-count:]))):
            stem = words[:-count]
            return "".join(stem[:-1] if stem[1:] and stem[-1] == "in" else stem), unit
    return "".join(words), None


def as_unit(text: str) -> str | None:
    return _UNITS.get(plain(text))


def _by_position(wanted: str, headers: Sequence[str]) -> list[int]:
    number = int(wanted) if wanted.isdecimal() and len(wanted) < 6 else 0
    return [number - 1] if 1 <= number <= len(headers) else []


def match_headers(
    row: Sequence[Cell], columns: Sequence[Column], own: Mapping[str, str]
) -> dict[str, list[int]]:
    """For each column found, the cells that fit it best: several only if they fit equally well.

    The study's own names come first, then the columns' names, then synonyms in order.
    """
    headers = [as_text(cell).strip()[:200] for cell in row]
    whole: dict[str, list[int]] = {}
    stems: dict[str, list[int]] = {}
    for place, header in enumerate(headers):
        whole.setdefault(plain(header), []).append(place)
        stems.setdefault(split_unit(header)[0], []).append(place)
    wishes: list[tuple[int, str, list[int]]] = []
    for column in columns:
        if (wanted := own.get(column.name)) is not None:
            exact = [place for place, header in enumerate(headers) if header == wanted]
            named = exact or whole.get(plain(wanted) or wanted, [])
            wishes.append((-1, column.name, named or _by_position(wanted, headers)))
            continue
        names = (column.name, *column.synonyms, *USUAL_SYNONYMS.get(column.name, ()))
        for rank, name in enumerate(names):
            wishes += [(rank, column.name, index.get(plain(name), [])) for index in (whole, stems)]
    found: dict[str, list[int]] = {}
    taken: set[int] = set()
    for rank, name, places in sorted(wishes, key=lambda wish: wish[0]):
        free = [place for place in places if rank < 0 or place not in taken]
        if free and name not in found:
            found[name] = free
            taken.update(free)
    return found
