"""The samples in SUMO's floating car data, as XML or as a table, less those of parked vehicles."""

import itertools
import math
from array import array
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sensorproof.core.arrays import Bools, Floats, Ints
from sensorproof.core.errors import InputError, Notes
from sensorproof.formats.speeds.readings import distinct
from sensorproof.formats.speeds.stations import narrow, present
from sensorproof.formats.speeds.sumo_road import Element, edge_of, scan
from sensorproof.formats.tables import Column, read_layout
from sensorproof.formats.tables.headers import plain
from sensorproof.formats.tables.layout import TableLayout

_OPTIONAL = ("speed", "distance", "x", "y", "angle")
_SHORTEST_STAY = 10.0
_SIDESTEP = 2.0
"""Metres. SUMO draws a parked vehicle a lane's width beside its lane."""


@dataclass(frozen=True, eq=False)
class SumoSamples:
    """By vehicle and time, without those inside junctions."""

    edges: list[str]
    vehicle: Ints
    """A vehicle that parks goes on under a new number."""
    edge: Ints
    times: Floats
    along: Floats
    driven: Floats
    """A running sum of speed times time."""
    kilometrage: Floats
    angle: Floats


def from_xml(path: Path, notes: Notes) -> SumoSamples:
    vehicles: defaultdict[str, int] = defaultdict(itertools.count().__next__)
    lanes: defaultdict[str, int] = defaultdict(itertools.count().__next__)
    values, now = array("d"), [0.0]

    def timestep(element: Element) -> None:
        now[0] = element.number("time")

    def car(element: Element) -> None:
        edge = element.attributes.get("edge")
        lane = f"{edge}_" if edge else element.text("lane")
        values.extend((vehicles[element.text("id")], lanes[lane], now[0], element.number("pos")))
        values.extend([element.number(name, math.nan) for name in _OPTIONAL])

    scan(path, {"timestep": timestep, "vehicle": car})
    return _samples(np.asarray(values).reshape(-1, 4 + len(_OPTIONAL)), list(lanes), path, notes)


def is_car_table(layout: TableLayout) -> bool:
    """SUMO heads its columns by attribute, with or without the element's name in front."""
    headers = {plain(header) for header in layout.headers}
    bare = headers >= {"time", "id", "pos", "angle"} and bool(headers & {"lane", "edge"})
    return bare or headers >= {"timesteptime", "vehicleid"}


def from_table(layout: TableLayout, notes: Notes) -> SumoSamples:
    def attribute(name: str, text: bool = False) -> Column:
        return Column(name, "text" if text else "number", (f"vehicle {name}",), blank_ok=True)

    roads = present(layout, [attribute("lane", True), attribute("edge", True)])
    columns = [Column("time", "time", ("timestep time",)), attribute("id", True), attribute("pos")]
    columns += (roads or [attribute("lane", True)]) + present(layout, [*map(attribute, _OPTIONAL)])
    table = read_layout(narrow(layout, columns), columns, notes)
    pairs = zip(table.texts("lane"), table.texts("edge"), strict=True)
    lanes, lane = distinct([own or f"{edge}_" for own, edge in pairs])
    numbers = map(table.numbers, ("time", "pos", *_OPTIONAL))
    values = np.column_stack([distinct(table.texts("id"))[1], lane, *numbers])
    # Rows without a vehicle stand for an empty time step, or for a person.
    return _samples(values[~np.isnan(values[:, 3])], list(lanes), Path(table.file), notes)


def _samples(table: Floats, lanes: list[str], path: Path, notes: Notes) -> SumoSamples:
    """`table` has vehicle, lane, time, pos and the optional attributes."""
    table = table[np.lexsort(table.T[[2, 0]])]
    vehicle, lane, times, along, speed, kilometrage, *_, angle = table.T
    names, edge_of_lane = distinct([edge_of(name) for name in lanes])
    edge = edge_of_lane[lane.astype(np.int64)]
    parked = _parked(table)
    kept = np.array([not name.startswith(":") for name in names], bool)[edge] & ~parked
    if not kept.any():
        raise InputError("there are no vehicles", file=path, remedy="Run SUMO with some traffic")
    if parked.any():
        count = len(np.unique(vehicle[parked]))
        notes.tell(f"{path.name}: vehicles do not count while parked off the road ({count:,} did).")
    driven = np.append(0, np.cumsum(np.diff(times) * (speed[1:] + speed[:-1]) / 2))
    trip = np.cumsum((np.diff(vehicle, prepend=-1) != 0) | parked)
    used, edge = np.unique(edge[kept], return_inverse=True)
    columns = (column[kept] for column in (times, along, driven, kilometrage, angle))
    return SumoSamples([names[index] for index in used], trip[kept], edge, *columns)


def _parked(table: Floats) -> Bools:
    """The output has no mark for parking. But only a parked vehicle stands beside its lane, or is
    passed by others on that very lane."""
    vehicle, lane, times, along, speed, _, x, y, angle = table.T
    onward = (np.diff(vehicle) == 0) & (np.diff(lane) == 0)
    advance = np.diff(along)
    still = onward & (advance == 0) & ~(speed[1:] > 0.1)
    stays = np.flatnonzero(np.diff(still, prepend=False, append=False)).reshape(-1, 2)
    heading = np.radians(angle[:-1])
    aside = np.abs(np.diff(x) * np.cos(heading) - np.diff(y) * np.sin(heading))
    straight = np.abs(np.diff(angle)) < 5
    sidestep = np.append(onward & straight & (aside > _SIDESTEP) & (advance < 15), False)
    moves = np.flatnonzero(onward & (advance > 0))
    moves = moves[np.argsort(times[moves], kind="stable")]
    begun, parked = times[moves], np.zeros(len(table), dtype=np.bool_)
    for first, last in stays[times[stays[:, 1]] - times[stays[:, 0]] >= _SHORTEST_STAY].tolist():
        during = moves[slice(*np.searchsorted(begun, times[[first, last - 1]]))]
        during = during[lane[during] == lane[first]]
        passing = (along[during] < along[first]) & (along[during + 1] >= along[first])
        parked[first : last + 1] = passing.sum() > 1 or sidestep[first - 1] or sidestep[last]
    return parked
