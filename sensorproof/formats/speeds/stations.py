"""Tables that say where stations or segments are, and on which road."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sensorproof.core.arrays import Floats, Ints
from sensorproof.core.errors import InputError, Notes, listing
from sensorproof.core.units import METRES
from sensorproof.formats.speeds.readings import (
    POSITION_HEADERS,
    SEGMENT_HEADERS,
    STATION_HEADERS,
    Whereabouts,
    stated_position_unit,
)
from sensorproof.formats.speeds.roads import road_name
from sensorproof.formats.tables import Column, Table, TableSource, read_layout
from sensorproof.formats.tables.headers import as_unit, match_headers, plain
from sensorproof.formats.tables.layout import TableLayout, find_layout, load_sheets


def _optional(name: str, *synonyms: str, text: bool = False) -> Column:
    return Column(name, "text" if text else "number", synonyms, required=False, blank_ok=True)


ROAD_COLUMNS = (
    _optional("road", "fwy", "freeway", "highway", "route", "road num", "road name", text=True),
    _optional("direction", "dir", "direction of travel", "travel direction", "bearing", text=True),
    _optional("type", "lane type", text=True),
)
DEGREE_COLUMNS = (
    _optional("longitude", "lon", "lng", "long", "start longitude"),
    _optional("latitude", "lat", "start latitude"),
)
_ID = Column("id", "text", (*SEGMENT_HEADERS[:4], *STATION_HEADERS, *SEGMENT_HEADERS[4:]))
_POSITION = Column("position", synonyms=POSITION_HEADERS, blank_ok=True)
_SEGMENT_COLUMNS = (
    Column(
        "length", synonyms=("miles", "kilometers", "kilometres", "km"), minimum=0, blank_ok=True
    ),
    _optional("road_order"),
    _optional("end_longitude"),
    _optional("end_latitude"),
)
_ANY = (
    _ID,
    *(
        replace(column, required=False)
        for column in (_POSITION, *ROAD_COLUMNS, *DEGREE_COLUMNS, *_SEGMENT_COLUMNS)
    ),
)


@dataclass(frozen=True)
class Stations:
    label: str
    whereabouts: dict[str, Whereabouts]
    unit: str | None
    """Of the positions, if the tables state it."""
    postmiles: bool
    """Whether they are Caltrans's absolute postmiles, whose direction is certain."""


def present(layout: TableLayout, columns: Sequence[Column]) -> list[Column]:
    """Those of the optional `columns` that the table has, or that the study maps."""
    found = match_headers(layout.headers, columns, layout.source.columns)
    return [c for c in columns if c.name in found or c.name in layout.source.columns]


def narrow(layout: TableLayout, columns: Sequence[Column]) -> TableLayout:
    return replace(layout, found=match_headers(layout.headers, columns, layout.source.columns))


def _degrees(table: Table, longitude: str, latitude: str) -> Floats:
    degrees = np.column_stack([table.numbers(longitude), table.numbers(latitude)])
    if (wrong := (np.abs(degrees) > (180, 90)).any(axis=1)).any():
        raise InputError(
            "this is not a longitude and a latitude in degrees",
            file=table.file,
            place=table.place(int(wrong.argmax()), latitude),
            remedy="Check that the two columns are not swapped, nor in metres",
        )
    degrees[(degrees == 0).all(axis=1) | np.isnan(degrees).any(axis=1)] = np.nan
    return degrees


def whereabouts_in(table: Table, rows: Ints, length_unit: float = 1.0) -> list[Whereabouts]:
    roads, headings, types = (table.texts(column.name) for column in ROAD_COLUMNS)
    starts = _degrees(table, "longitude", "latitude")
    ends = _degrees(table, "end_longitude", "end_latitude")
    positions, lengths, orders = map(table.numbers, ("position", "length", "road_order"))
    return [
        Whereabouts(
            road_name(roads[row], headings[row]),
            types[row].upper(),
            float(positions[row]),
            (float(starts[row, 0]), float(starts[row, 1])),
            (float(ends[row, 0]), float(ends[row, 1])),
            float(lengths[row]) * length_unit,
            float(orders[row]),
        )
        for row in rows.tolist()
    ]


def _read(source: TableSource, unit: str | None, notes: Notes) -> tuple[Table, float]:
    """The table, and the metres in its unit of length."""
    layout = find_layout(source, load_sheets(source, _ANY), _ANY)
    named = {*layout.found, *source.columns}
    id_header = plain(layout.headers[layout.found["id"][0]]) if "id" in layout.found else ""
    columns = [replace(_ID, unique=True), *present(layout, ROAD_COLUMNS)]
    if "position" in named or layout.guessed:
        columns.append(_POSITION)
    elif "road_order" in named or id_header in map(plain, SEGMENT_HEADERS):
        # A segment has a row for each year in which it was defined.
        columns[0] = _ID
        columns += [_SEGMENT_COLUMNS[0], *present(layout, _SEGMENT_COLUMNS[1:] + DEGREE_COLUMNS)]
    elif named & {"longitude", "latitude"}:
        columns += [replace(column, required=True) for column in DEGREE_COLUMNS]
    elif not named & {"road", "direction"}:
        columns.append(_POSITION)
    if _POSITION in columns and len(degrees := present(layout, DEGREE_COLUMNS)) == 2:
        with contextlib.suppress(InputError):  # beside positions they are only a help
            trial = read_layout(narrow(layout, columns + degrees), columns + degrees, Notes())
            _degrees(trial, "longitude", "latitude")
            columns += degrees
    table = read_layout(narrow(layout, columns), columns, notes)
    stated = as_unit(table.header("length")) or table.unit("length") or unit
    if "length" in table and stated not in METRES:
        raise InputError(
            f"the column '{table.header('length')}' states no unit of length",
            file=table.file,
            remedy="Head it `miles` or `length (m)`, or set `position_unit`",
        )
    return table, METRES.get(stated or "m", 1.0)


def read_stations(sources: Sequence[TableSource], unit: str | None, notes: Notes) -> Stations:
    """Of a station that is listed again, the last entry counts. `unit` is the study's."""
    known: dict[str, Whereabouts] = {}
    units: dict[str, str] = {}
    changed: dict[str, None] = {}
    postmiles = False
    for source in sources:
        table, length_unit = _read(source, unit, notes)
        if "position" in table and (stated := stated_position_unit(table)):
            units[stated] = source.label
        postmiles |= "abs" in plain(table.header("position"))
        entries = whereabouts_in(table, np.arange(len(table)), length_unit)
        for name, entry in zip(table.texts("id"), entries, strict=True):
            if any(
                key in table and np.isnan(getattr(entry, key)) for key in ("position", "length")
            ):
                entry = Whereabouts(entry.road, entry.lane_type)
            if earlier := known.get(name):
                road = entry.road or earlier.road
                entry = replace(entry if entry.located else earlier, road=road)
                moved = not np.allclose(_place(earlier), _place(entry), 0, 1e-5, equal_nan=True)
                if (moved and earlier.located) or earlier.road not in ("", road):
                    changed[name] = None
            known[name] = entry
    if len(units) > 1:
        raise InputError(
            f"the positions differ in unit: {listing(f'{f} is in {u}' for u, f in units.items())}",
            place="scenario.stations",
            remedy="Convert them to one unit",
        )
    if changed:
        notes.warn(
            f"Listed more than once, and not alike: {listing(changed)}. The last entry counts."
        )
    label = listing((source.label for source in sources), 3)
    return Stations(label, known, min(units, default=None), postmiles)


def _place(entry: Whereabouts) -> tuple[float, ...]:
    measures = (entry.position, entry.length)
    return entry.start if np.isnan(measures).all() else measures
