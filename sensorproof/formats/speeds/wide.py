"""A column of speeds for each position or station, with or without a column of times."""

import re
import unicodedata
from dataclasses import replace

import numpy as np

from sensorproof.core.arrays import Floats
from sensorproof.core.errors import InputError, Notes, Problems, listing
from sensorproof.formats.speeds.clocks import stated_offset
from sensorproof.formats.speeds.keys import SpeedKeys
from sensorproof.formats.speeds.readings import (
    SPEED,
    TIME,
    SpeedReadings,
    Whereabouts,
    position_ids,
)
from sensorproof.formats.speeds.stations import Stations, narrow
from sensorproof.formats.tables import Table, read_layout
from sensorproof.formats.tables.cells import CellBlock, CellReader
from sensorproof.formats.tables.headers import match_headers
from sensorproof.formats.tables.layout import TableLayout
from sensorproof.formats.tables.numbers import parse_number

_MARKER = re.compile(
    r"(mp|mm|pm|mile|km|x)?[ _=]*([-+0-9., ]*[0-9](?:e[-+]?[0-9]+)?)[ _]*(mi|km|m|ft)?"
)
_MARKER_UNITS = {"mp": "mi", "mm": "mi", "pm": "mi", "mile": "mi", "km": "km"}


def read_wide(
    layout: TableLayout, keys: SpeedKeys, stations: Stations | None, notes: Notes
) -> SpeedReadings:
    layout, first = narrow(layout, [TIME]), layout.headers[0]
    timeless = False
    if not layout.found and "time" not in layout.source.columns:
        timeless = bool(_marker(first)) or (stations is not None and first in stations.whereabouts)
        layout = layout if timeless else replace(layout, found={"time": [0]})
    positions, unit = ({}, None) if stations else _header_positions(layout, notes)
    if not stations:
        layout = _positions_alone(layout, positions, timeless, notes)
    if timeless and keys.time_step is None:
        raise InputError(
            "the table has no column of times",
            file=layout.file,
            remedy='Add one, or set time_step = "5 min" and start_time = "2012-03-01 00:00"',
        )
    table = read_layout(layout, [] if timeless else [TIME], notes, wide=SPEED)
    count = len(table.wide_headers)
    ids = table.wide_headers if stations else position_ids(positions.values())
    return SpeedReadings(
        table.file,
        "a wide table",
        ids,
        np.full(count, np.nan),
        np.tile(np.arange(count), len(table)),
        np.repeat(_times(table, keys.time_step, layout.source.label, notes), count),
        table.wide_values.ravel(),
        table.dated("time"),
        unit,
        place=lambda cell: table.place(cell // count, table.wide_headers[cell % count]),
        whereabouts=tuple(
            Whereabouts(position=at) for at in positions.values() or [np.nan] * count
        ),
        utc_offset=stated_offset(table),
    )


def _times(table: Table, step: float | None, label: str, notes: Notes) -> Floats:
    if "time" not in table:
        assert step
        # An empty row is a time with no speeds, unless all rows are set apart like that.
        lines = np.diff(table.lines)
        steps = np.append(0, np.cumsum(lines // lines.min(initial=lines.max(initial=1))))
        notes.tell(f"{label} has no times: its rows are {step:g} s apart.")
        if empty := int(steps[-1]) + 1 - len(steps):
            notes.warn(
                f"{label}: each empty row counts as a time with no speeds ({empty:,} in all)."
            )
        return np.asarray(steps * step, dtype=np.float64)
    times = table.numbers("time")
    counted = times[0] in (0, 1) and (np.diff(times) == 1).all() and not table.unit("time")
    steps = np.diff(times)
    in_order = (steps > 0).all() or (steps < 0).all()
    unnamed = not match_headers([table.header("time")], [TIME], {})
    if (
        step
        and unnamed
        and not in_order
        and ":" not in table.written(0, "time")
        and not table.dated("time")
    ):
        raise InputError(
            f"the first column, '{table.header('time')}', holds neither times nor a listed station",
            file=table.file,
            remedy="Head it `time`, or with the id of its station",
        )
    if step and step != 1 and counted:
        notes.tell(f"{label}: the first column numbers the rows, which are {step:g} s apart.")
        return np.asarray((times - times[0]) * step)
    return times


def _positions_alone(
    layout: TableLayout, positions: dict[int, float], timeless: bool, notes: Notes
) -> TableLayout:
    """Without the columns whose header is not a position."""
    label = layout.source.label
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
        notes.warn(f"{label}: the headers are read as positions. If they are ids, set `stations`.")
    steps = np.diff(list(positions.values()))
    if timeless and not ((steps > 0).all() or (steps < 0).all()):
        raise InputError(
            "the first row is not a header of positions in order",
            file=layout.file,
            remedy="Set `stations` if it holds ids. If it holds speeds, give the table a `header`",
        )
    return layout


def _marker(header: str) -> re.Match[str] | None:
    return _MARKER.fullmatch(unicodedata.normalize("NFKC", header[:40]).lower())


def _header_positions(layout: TableLayout, notes: Notes) -> tuple[dict[int, float], str | None]:
    """The position that heads each column, from '58.7', '58.7 mi' or 'MP 58.7', and its unit."""
    markers = {
        place: marker for place in layout.others() if (marker := _marker(layout.headers[place]))
    }
    block = CellBlock(
        list(markers), [m[2] for m in markers.values()], np.arange(len(markers))[None]
    )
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
