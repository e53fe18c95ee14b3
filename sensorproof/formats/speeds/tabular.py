"""Speeds in tables: long, wide, by segment, PeMS contour exports, and trajectories."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from sensorproof.core.arrays import Ints
from sensorproof.core.errors import InputError, Notes
from sensorproof.formats.speeds import pems
from sensorproof.formats.speeds.clocks import stated_offset
from sensorproof.formats.speeds.codes import denies_codes
from sensorproof.formats.speeds.keys import SpeedKeys
from sensorproof.formats.speeds.readings import (
    POSITION_HEADERS,
    SEGMENT_HEADERS,
    SPEED,
    STATION_HEADERS,
    TIME,
    SpeedReadings,
    distinct,
    position_ids,
    stated_position_unit,
)
from sensorproof.formats.speeds.roads import Direction
from sensorproof.formats.speeds.stations import (
    DEGREE_COLUMNS,
    ROAD_COLUMNS,
    Stations,
    narrow,
    present,
    whereabouts_in,
)
from sensorproof.formats.speeds.sumo_cars import read_cars
from sensorproof.formats.speeds.sumo_samples import from_table, is_car_table
from sensorproof.formats.speeds.trajectories import Trajectories, average_cells
from sensorproof.formats.speeds.wide import read_wide
from sensorproof.formats.tables import Column, Table, TableSource, read_layout
from sensorproof.formats.tables.headers import plain, split_unit
from sensorproof.formats.tables.layout import TableLayout, find_layout, load_sheets

_POSITION = Column("position", synonyms=(*POSITION_HEADERS, "pos", "distance", "x", "km", "mile"))
_STATION = Column(
    "station", "text", (*SEGMENT_HEADERS[:4], *STATION_HEADERS, *SEGMENT_HEADERS[4:], "id"), False
)
_TRAVEL_TIME = Column("travel_time", blank_ok=True, reading=True)
_OBSERVED = Column("observed", "percent", ("% observed",), required=False, blank_ok=True)
_LANE = Column("lane", "text", ("lane id",), required=False, blank_ok=True)
_VEHICLE = Column("vehicle", "text", ("vehicle id", "veh", "veh id", "trajectory", "track", "trip"))
_ANY = (
    replace(TIME, synonyms=(*TIME.synonyms, "timestep time")),
    *(replace(c, required=False) for c in (_POSITION, SPEED, _VEHICLE, _STATION, _TRAVEL_TIME)),
)


def read_tabular(
    source: TableSource,
    keys: SpeedKeys,
    stations: Stations | None,
    direction: Direction | None,
    notes: Notes,
) -> SpeedReadings:
    sheets = load_sheets(source, _ANY)
    layout = find_layout(source, sheets, _ANY)
    if layout.guessed and len(layout.headers) == 3 and not (stations or keys.time_step):
        layout = find_layout(source, sheets, (TIME, _POSITION, SPEED))
    elif layout.guessed:  # a wide table's header is all numbers, too
        layout = find_layout(source.model_copy(update={"header": True}), sheets, _ANY)
    named = {*layout.found, *source.columns}
    if is_car_table(layout):
        return read_cars(from_table(layout, notes), Path(layout.file), keys, notes)
    if "vehicle" in named:
        return _read_trajectories(layout, keys, direction, notes)
    if named & {"position", "speed"} or named >= {"station", "travel_time"}:
        readings = _read_long(layout, keys, stations, notes)
    else:
        readings = read_wide(layout, keys, stations, notes)
    readings = replace(readings, zero_is_a_speed=denies_codes(source))
    if "aggspeed" in (header.lower() for header in layout.headers):
        return pems.complete_contours(readings, sheets, notes)
    return readings


def _header(layout: TableLayout, name: str) -> str:
    return layout.headers[layout.found[name][0]] if name in layout.found else ""


def _read_long(
    layout: TableLayout, keys: SpeedKeys, stations: Stations | None, notes: Notes
) -> SpeedReadings:
    probes = plain(_header(layout, "station")) in map(plain, SEGMENT_HEADERS[:4])
    by_position = "position" in {*layout.found, *layout.source.columns}
    degrees = [] if by_position or stations else present(layout, DEGREE_COLUMNS)
    by_id = not by_position and len(degrees) < 2 and "station" in layout.found
    if by_id and stations is None:
        raise InputError(
            f"the speeds have {'segments' if probes else 'stations'}, but no positions",
            file=layout.file,
            remedy='Name the export\'s table of segments: stations = "TMC_Identification.csv"'
            if probes
            else "Add a column `position`, or set `stations` to a table of `id` and `position`",
        )
    # In a probe export, `average_speed` is the usual speed at that time of the week.
    current = split_unit(_header(layout, "speed"))[0] == "speed" or "speed" in layout.source.columns
    timed = "travel_time" in layout.found and not (current if probes else "speed" in layout.found)
    if probes and not (current or timed):
        raise InputError(
            "there is neither `speed` nor a travel time; an average or reference speed will not do",
            file=layout.file,
            remedy="Export the speed too",
        )
    columns = [TIME, _TRAVEL_TIME if timed else SPEED, replace(_STATION, required=by_id)]
    columns += degrees if len(degrees) == 2 else [replace(_POSITION, required=not by_id)]
    columns += [_OBSERVED, _LANE, *present(layout, ROAD_COLUMNS)]
    table = read_layout(narrow(layout, columns), columns, notes)
    rows, station = _distinct_stations(table)
    whereabouts, names = whereabouts_in(table, rows), table.texts("station")
    places = [own.start if degrees else (own.position,) for own in whereabouts]
    ids = (names[row] or " ".join(position_ids(at)) for row, at in zip(rows, places, strict=True))
    seconds = {"min": 60.0, "h": 3600.0}.get(table.unit("travel_time") or "s", 1.0)
    return SpeedReadings(
        table.file,
        "probe speeds by segment" if probes else "a long table",
        tuple(ids),
        np.full(len(rows), np.nan),
        station,
        table.numbers("time"),
        table.numbers("travel_time") * seconds if timed else table.numbers("speed"),
        table.dated("time"),
        stated_position_unit(table),
        table.unit("speed") or ((keys.speed_unit or "mph") if probes or timed else None),
        observed=table.numbers("observed", 100.0) if "observed" in table else None,
        by_lane="lane" in table,
        place=table.place,
        whereabouts=tuple(whereabouts),
        travel_times=timed,
        utc_offset=stated_offset(table),
    )


def _distinct_stations(table: Table) -> tuple[Ints, Ints]:
    """The first row of each combination of id, place and road, and the combination of each row."""
    rows, station = np.zeros(1, dtype=np.int64), np.zeros(len(table), dtype=np.int64)
    texts = ("station", *(column.name for column in ROAD_COLUMNS))
    for name in (*texts, "position", "longitude", "latitude"):
        if name in table:
            if name in texts:
                own = distinct(table.texts(name))[1]
            else:
                own = np.unique(table.numbers(name), return_inverse=True)[1]
            _, rows, station = np.unique(station * (own.max() + 1) + own, True, True)
    return rows, station


def _read_trajectories(
    layout: TableLayout, keys: SpeedKeys, direction: Direction | None, notes: Notes
) -> SpeedReadings:
    columns = [_VEHICLE, TIME, _POSITION]
    table = read_layout(narrow(layout, columns), columns, notes)
    trajectories = Trajectories(
        table.file,
        distinct(table.texts("vehicle"))[1],
        table.numbers("time"),
        table.numbers("position"),
        stated_position_unit(table),
        table.place,
    )
    cells = average_cells(trajectories, keys, direction, notes)
    return replace(cells, dated=table.dated("time"), utc_offset=stated_offset(table))
