"""Exports of the Caltrans Performance Measurement System (PeMS): miles and miles an hour."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from sensorproof.core.errors import InputError, Notes
from sensorproof.formats.speeds.codes import denies_codes
from sensorproof.formats.speeds.keys import SpeedKeys
from sensorproof.formats.speeds.readings import (
    SpeedReadings,
    Whereabouts,
    distinct,
)
from sensorproof.formats.speeds.roads import (
    choose_road,
    freeway_name,
    milepost_direction,
    same_road,
)
from sensorproof.formats.tables import Column, TableSource, read_layout
from sensorproof.formats.tables.delimited import NumberedRows, read_delimited
from sensorproof.formats.tables.headers import match_headers, plain
from sensorproof.formats.tables.layout import TableLayout
from sensorproof.formats.tables.sheet import HEADER_ROWS, Sheet, as_text
from sensorproof.formats.tables.times import midnight, split_moment

STATION_ROW = re.compile(
    r'^"?\d[\d/.: -]+"?[,;\t]\d+[,;\t]\d+[,;\t]\d+[,;\t]"?[NSEW]"?[,;\t]', re.M
)
"""How a row of a `station_5min` file starts."""

_STATION_COLUMNS = {
    0: Column("time", "time"),
    1: Column("station", "text"),
    8: Column("observed", "percent", blank_ok=True),
    11: Column("speed", blank_ok=True, reading=True),
}


def _parameters(sheets: Sequence[Sheet]) -> dict[str, str]:
    """The labelled values of the sheet that describes a report."""
    found = {}
    for sheet in sheets:
        for row in range(min(len(sheet), HEADER_ROWS)):
            cells = [as_text(cell) for cell in sheet.row(row) if cell != ""]
            if len(cells) == 2:
                found[plain(cells[0])] = cells[1]
    return found


def complete_contours(
    readings: SpeedReadings, sheets: Sequence[Sheet], notes: Notes
) -> SpeedReadings:
    """A "Time Series Contours" export, with the date and road that only its description gives."""
    parameters = _parameters(sheets)
    road = freeway_name(parameters.get("segmentname", ""))
    readings = replace(
        readings,
        format="PeMS contours",
        position_unit="mi",
        speed_unit="mph",
        road=road,
        direction=milepost_direction(road),
    )
    if readings.dated:
        return readings
    if "startdate" not in parameters:
        notes.warn(f"{readings.label} has no date: the sheet 'PeMS Report Description' gives it.")
        return readings
    moment = split_moment(parameters["startdate"])
    start = midnight(moment.date, day_first=False) if moment else None
    if start is None:
        raise InputError(
            f"'{parameters['startdate']}' is not a date",
            file=readings.file,
            place="beside 'Start Date'",
            remedy="Write it as PeMS does: 04/01/2019 00:00",
        )
    return replace(readings, times=readings.times + start, dated=True)


def _mainline(path: Path, source: TableSource, freeway: str | None) -> tuple[Sheet, str]:
    """The mainline rows of one road, chosen as they stream by, since a district is large."""
    roads: dict[str, bool] = {}

    def select(rows: NumberedRows) -> NumberedRows:
        yield 0, [column.name for column in _STATION_COLUMNS.values()]
        for number, row in rows:
            if len(row) < 12 and any(row):
                raise InputError(
                    f"the row has {len(row)} cells, where PeMS writes 12 or more",
                    file=path,
                    place=f"row {number}",
                    remedy="Fetch the file again, or delete the row",
                )
            if any(row) and row[5].strip() == "ML":
                road = f"{row[3].strip()}-{row[4].strip()}"
                if road not in roads:
                    roads[road] = same_road(road, freeway) if freeway else not roads
                if roads[road]:
                    yield number, [row[place] for place in _STATION_COLUMNS]

    sheet = read_delimited(path, source.encoding, len, select=select)
    if not roads:
        raise InputError("there are no mainline (ML) rows", file=path, remedy="Use another file")
    return sheet, choose_road(roads, freeway, path)


def read_clearinghouse(
    path: Path, source: TableSource, keys: SpeedKeys, notes: Notes
) -> SpeedReadings:
    if keys.stations is None:
        beside = min((other.name for other in path.parent.glob("*meta*")), default="meta.txt")
        raise InputError(
            "a PeMS station file has no positions",
            file=path,
            remedy=f'Name the Clearinghouse\'s station metadata, as in stations = "{beside}"',
        )
    sheet, road = _mainline(path, source, keys.freeway)
    columns = list(_STATION_COLUMNS.values())
    headers = tuple(column.name for column in columns)
    source = source.model_copy(update={"day_first": bool(source.day_first)})
    layout = TableLayout(source, sheet, 0, headers, match_headers(headers, columns, {}))
    table = read_layout(layout, columns, notes)
    ids, station = distinct(table.texts("station"))
    return SpeedReadings(
        path,
        "PeMS station data",
        ids,
        np.full(len(ids), np.nan),
        station,
        table.numbers("time"),
        table.numbers("speed"),
        table.dated("time"),
        "mi",
        "mph",
        milepost_direction(road),
        road,
        observed=table.numbers("observed", 0.0),
        place=table.place,
        whereabouts=(Whereabouts(),) * len(ids),
        zero_is_a_speed=denies_codes(source),
    )
