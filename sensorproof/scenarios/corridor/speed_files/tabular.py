"""Speeds in tables: long, wide, PeMS contour exports, and trajectories."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sensorproof.core.errors import InputError, Notes, Problems, listing
from sensorproof.formats.tables import Column, TableSource, read_layout
from sensorproof.formats.tables.cells import Block, CellReader
from sensorproof.formats.tables.headers import match_headers
from sensorproof.formats.tables.layout import Layout, find_layout, load_sheets
from sensorproof.formats.tables.numbers import parse_number
from sensorproof.scenarios.corridor.speed_files import pems
from sensorproof.scenarios.corridor.speed_files.keys import SpeedKeys
from sensorproof.scenarios.corridor.speed_files.readings import (
    POSITION_HEADERS,
    STATION_HEADERS,
    Direction,
    Readings,
    distinct,
    place_stations,
    position_ids,
    stated_position_unit,
)
from sensorproof.scenarios.corridor.speed_files.trajectories import Trajectories, average_cells

_TIME = Column("time", "time", ("interval start", "start time", "5 minutes", "seconds"))
_POSITION = Column("position", synonyms=(*POSITION_HEADERS, "pos", "distance", "x", "km", "mile"))
_SPEED = Column("speed", synonyms=("aggspeed",), blank_ok=True, reading=True)
_STATION = Column("station", "text", (*STATION_HEADERS, "id"), required=False)
_OBSERVED = Column("observed", "percent", ("% observed",), required=False, blank_ok=True)
_LANE = Column("lane", "text", ("lane id",), required=False, blank_ok=True)
_VEHICLE = Column("vehicle", "text", ("vehicle id", "veh", "veh id", "trajectory", "track", "trip"))
_ANY = (
    _TIME,
    *(replace(column, required=False) for column in (_POSITION, _SPEED, _VEHICLE, _STATION)),
)
_MARKER = re.compile(
    r"(mp|mm|pm|mile|km|x)?[ _=]*([-+0-9., ]*[0-9](?:e[-+]?[0-9]+)?)[ _]*(mi|km|m|ft)?"
)
_MARKER_UNITS = {"mp": "mi", "mm": "mi", "pm": "mi", "mile": "mi", "km": "km"}


def read_tabular(
    source: TableSource, keys: SpeedKeys, direction: Direction | None, notes: Notes
) -> Readings:
    sheets = load_sheets(source, _ANY)
    layout = find_layout(source, sheets, _ANY)
    named = {*layout.found, *source.columns}
    if "vehicle" in named:
        return _read_trajectories(layout, keys, direction, notes)
    if not named & {"position", "speed"}:
        return _read_wide(layout, keys, notes)
    readings = _read_long(layout, keys, notes)
    if "aggspeed" in (header.lower() for header in layout.headers):
        return pems.complete_contours(readings, sheets, notes)
    return readings


def _narrow(layout: Layout, columns: Sequence[Column]) -> Layout:
    return replace(layout, found=match_headers(layout.headers, columns, layout.source.columns))


def _read_long(layout: Layout, keys: SpeedKeys, notes: Notes) -> Readings:
    by_id = "station" in layout.found and "position" not in layout.found
    if by_id and keys.stations is None:
        raise InputError(
            "the speeds have stations, but no positions",
            file=layout.file,
            remedy="Add a column `position`, or set `stations` to a table of `id` and `position`",
        )
    if keys.stations and not by_id:
        notes.warn("`stations` is not used for tables of speeds that have their own positions.")
    position = replace(_POSITION, required=not by_id)
    columns = [_TIME, position, _SPEED, replace(_STATION, required=by_id), _OBSERVED, _LANE]
    table = read_layout(_narrow(layout, columns), columns, notes)
    places, at = np.unique(table.numbers("position", 0.0), return_inverse=True)
    names, name = distinct(table.texts("station"))
    pairs, station = np.unique(name * len(places) + at, return_inverse=True)
    positions = places[pairs % len(places)]
    ids = zip(pairs // len(places), position_ids(positions), strict=True)
    readings = Readings(
        table.file,
        "a long table",
        tuple(names[index] or fallback for index, fallback in ids),
        positions,
        station,
        table.numbers("time"),
        table.numbers("speed"),
        table.dated("time"),
        stated_position_unit(table),
        table.unit("speed"),
        observed=table.numbers("observed", 100.0) if "observed" in table else None,
        by_lane="lane" in table,
        place=table.place,
    )
    return place_stations(readings, keys.stations, notes) if by_id and keys.stations else readings


def _marker(header: str) -> re.Match[str] | None:
    return _MARKER.fullmatch(unicodedata.normalize("NFKC", header[:40]).lower())


def _header_positions(layout: Layout, notes: Notes) -> tuple[dict[int, float], str | None]:
    """The position that heads each column, from '58.7', '58.7 mi' or 'MP 58.7', and its unit."""
    markers = {
        place: marker for place in layout.others() if (marker := _marker(layout.headers[place]))
    }
    block = Block(list(markers), [m[2] for m in markers.values()], np.arange(len(markers))[None])
    header = CellReader(layout, np.array([layout.header_row]), [], Problems(), notes)
    stored = layout.sheet.row(layout.header_row)
    typed = all(isinstance(stored[place], float) for place in markers)
    decimal = "." if typed else header.decimal(block)
    numbers = {place: parse_number(marker[2], decimal) for place, marker in markers.items()}
    units = {m[3] or _MARKER_UNITS.get(m[1], "") for m in markers.values()} - {""}
    if len(units) > 1:
        raise InputError(
            f"the headers mix positions in {listing(sorted(units))}",
            file=layout.file,
            remedy="Use one unit",
        )
    return {place: at for place, at in numbers.items() if at is not None}, min(units, default=None)


def _read_wide(layout: Layout, keys: SpeedKeys, notes: Notes) -> Readings:
    layout = _narrow(layout, [_TIME])
    if not layout.found and "time" not in layout.source.columns and not _marker(layout.headers[0]):
        layout = replace(layout, found={"time": [0]})
    label = layout.source.label
    positions, unit = ({}, None) if keys.stations else _header_positions(layout, notes)
    if not keys.stations:
        if len(positions) < 2:
            raise InputError(
                f"the columns {listing(map(repr, layout.headers), 6)} are not a table of speeds",
                file=layout.file,
                place=layout.place(layout.header_row),
                remedy="Give `time`, `position` and `speed`; or `vehicle`, `time` and `position`; "
                "or `time` and a column for each position. Map other headers with `columns`, and "
                "set `stations` if the columns are headed by id",
            )
        dates = ("date", "day", layout.source.columns.get("date", "").lower())
        spare = {
            place
            for place in layout.others()
            if place not in positions and layout.headers[place].lower() not in dates
        }
        if spare:
            unused = listing(repr(layout.headers[place]) for place in sorted(spare))
            notes.warn(f"{label}: ignored, since the header is not a position: {unused}.")
        headers = ("" if place in spare else text for place, text in enumerate(layout.headers))
        layout = replace(layout, headers=tuple(headers))
        if all(at.is_integer() and at >= 300_000 for at in positions.values()):
            notes.warn(
                f"{label}: the headers are read as positions. If they are ids, set `stations`."
            )
    table = read_layout(layout, [_TIME], notes, wide=_SPEED)
    count = len(table.wide_headers)
    readings = Readings(
        table.file,
        "a wide table",
        table.wide_headers if keys.stations else position_ids(positions.values()),
        np.array(list(positions.values())),
        np.tile(np.arange(count), len(table)),
        np.repeat(table.numbers("time"), count),
        table.wide_values.ravel(),
        table.dated("time"),
        unit,
        place=lambda cell: table.place(cell // count, table.wide_headers[cell % count]),
    )
    return place_stations(readings, keys.stations, notes) if keys.stations else readings


def _read_trajectories(
    layout: Layout, keys: SpeedKeys, direction: Direction | None, notes: Notes
) -> Readings:
    columns = [_VEHICLE, _TIME, _POSITION]
    table = read_layout(_narrow(layout, columns), columns, notes)
    trajectories = Trajectories(
        table.file,
        distinct(table.texts("vehicle"))[1],
        table.numbers("time"),
        table.numbers("position"),
        stated_position_unit(table),
        table.place,
    )
    return replace(average_cells(trajectories, keys, direction, notes), dated=table.dated("time"))
