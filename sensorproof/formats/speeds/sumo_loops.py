"""SUMO's induction loops (E1). The loops across the lanes at one place make a station."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sensorproof.core.errors import InputError, Notes, listing
from sensorproof.formats.speeds.field import SLOWEST
from sensorproof.formats.speeds.keys import SpeedKeys
from sensorproof.formats.speeds.readings import SpeedReadings
from sensorproof.formats.speeds.stations import Stations
from sensorproof.formats.speeds.sumo_road import (
    Element,
    edge_of,
    read_network,
    scan,
)

_ABREAST = 10.0
"""Metres within which loops on different lanes belong to one station."""
_STANDING = 50.0
"""The occupancy, in percent, at which a loop that nothing passed is under a queue."""


@dataclass(frozen=True, order=True)
class _Loop:
    position: float
    name: str
    lane: str


def _place_loops(paths: Sequence[Path], keys: SpeedKeys, notes: Notes) -> list[_Loop]:
    elements: list[Element] = []
    for path in paths:
        scan(path, dict.fromkeys(("inductionLoop", "e1Detector"), elements.append))
    if not elements:
        remedy = "Set `stations` to the additional file that defines them"
        raise InputError("there are no induction loops", file=path, remedy=remedy)
    edges = [edge_of(element.text("lane")) for element in elements]
    network = read_network(keys.network) if keys.network else None
    route = list(keys.route) or (network.main_line(edges) if network else sorted(set(edges)))
    if network is None and (len(route) > 1 or any(e.number("pos") < 0 for e in elements)):
        raise InputError(
            "the loops' positions depend on the lengths of their edges",
            file=path,
            remedy='Name the network, as in network = "road.net.xml"',
        )
    offsets = network.offsets(route) if network else {route[0]: 0.0}
    notes.tell(f"Positions are metres along the edges {listing(offsets)}.")
    loops, aside = [], []
    for element, edge in zip(elements, edges, strict=True):
        if edge not in offsets:
            aside.append(element.text("id"))
            continue
        along = element.number("pos")
        along += network.lengths[edge] if network and along < 0 else 0
        loops.append(_Loop(offsets[edge] + along, element.text("id"), element.text("lane")))
    if aside:
        notes.warn(
            f"Left out, since they are on another road or direction than edges {listing(offsets)}: "
            f"loops {listing(aside)}. Set `route` to study those."
        )
    return loops


def _stem(names: Sequence[str]) -> str:
    """The id that loops share before the lane's number, or nothing."""
    stems = {
        re.sub(r"[_.-]*(?:lane|l)?[_.-]*(?:\d|[a-z])$", "", name, flags=re.I) for name in names
    }
    return stems.pop() if len(stems) == 1 < len(names) else ""


def _group(loops: Sequence[_Loop]) -> dict[str, list[_Loop]]:
    """Stations, named by what their loops' ids share: 'd3_0' and 'd3_1' give 'd3'."""
    groups: list[list[_Loop]] = []
    for loop in sorted(loops):
        last = groups[-1] if groups else []
        near = last and loop.position - last[0].position <= _ABREAST
        if near and all(other.lane != loop.lane for other in last):
            last.append(loop)
        else:
            groups.append([loop])
    stems = [_stem([loop.name for loop in group]) for group in groups]
    firsts = [min(loop.name for loop in group) for group in groups]
    return {
        stem if stem and stems.count(stem) == 1 and stem not in firsts else first: group
        for stem, first, group in zip(stems, firsts, groups, strict=True)
    }


def _listed_loops(path: Path, table: Stations | None) -> list[_Loop]:
    if table is None:
        raise InputError(
            "SUMO's loop output has no positions",
            file=path,
            remedy='Name the additional file with the loops, as in stations = "loops.add.xml"',
        )
    if table.unit not in (None, "m"):
        raise InputError(f"positions are in {table.unit}", file=table.label, remedy="Give metres")
    listed = table.whereabouts.items()
    return [_Loop(own.position, name, name) for name, own in listed if not np.isnan(own.position)]


def read_loops(
    paths: Sequence[Path],
    additional: Sequence[Path],
    table: Stations | None,
    keys: SpeedKeys,
    notes: Notes,
) -> list[SpeedReadings]:
    """One set of readings for each run. Files that share no loop belong to one run."""
    loops = _place_loops(additional, keys, notes) if additional else _listed_loops(paths[0], table)
    stations = _group(loops)
    column = {loop.name: n for n, group in enumerate(stations.values()) for loop in group}
    runs: list[tuple[Path, set[str], list[tuple[float, ...]]]] = []
    for path in paths:
        names, intervals = _read_intervals(path, column)
        if unplaced := sorted(names - column.keys()):
            notes.tell(f"{path.name}: loops {listing(unplaced)} have no place on the corridor.")
        if runs and not runs[-1][1] & names:
            runs[-1][1].update(names)
            runs[-1][2].extend(intervals)
        else:
            runs.append((path, names, intervals))
    return [_combine(path, intervals, stations) for path, _, intervals in runs]


def _read_intervals(path: Path, column: dict[str, int]) -> tuple[set[str], list[tuple[float, ...]]]:
    """The loops in a file, and rows of station, start, duration, vehicles and speed."""
    names: set[str] = set()
    intervals: list[tuple[float, ...]] = []

    def interval(element: Element) -> None:
        names.add(name := element.text("id"))
        if name not in column:
            return
        if "nVehContrib" not in element.attributes and "sampledSeconds" in element.attributes:
            # The mesoscopic model reports on a piece of road. A harmonic mean by distance driven
            # is the plain mean by time spent.
            speed = max(element.number("speed", 0.0), SLOWEST)
            count = element.number("sampledSeconds") * speed
        else:
            count = element.number("nVehContrib")
            speed = element.number("harmonicMeanSpeed", element.number("speed"))
            if count <= 0 or speed < 0:
                count, speed = float(element.number("occupancy", 0.0) >= _STANDING), 0.0
        begin = element.number("begin")
        intervals.append((column[name], begin, element.number("end") - begin, count, speed))

    scan(path, {"interval": interval})
    return names, intervals


def _combine(
    path: Path, intervals: Sequence[tuple[float, ...]], stations: dict[str, list[_Loop]]
) -> SpeedReadings:
    """The harmonic mean over the vehicles of all lanes, which is the space-mean speed."""
    if not intervals:
        remedy = "Set `stations` to the additional file of this run, and check `route`"
        raise InputError("no loop of the corridor has an interval here", file=path, remedy=remedy)
    station, begin, duration, count, speed = np.array(sorted(intervals)).T
    step = float(duration.max().round(6))
    if step <= 0:
        raise InputError("the intervals have no length", file=path, remedy="Run SUMO for longer")
    rows = np.floor((begin - begin.min()) / step + 1e-6)
    cells, cell = np.unique(rows * len(stations) + station, return_inverse=True)
    pace = np.bincount(cell, count / np.maximum(speed, SLOWEST))
    return SpeedReadings(
        path,
        "SUMO induction loops",
        tuple(stations),
        np.array([np.mean([loop.position for loop in group]) for group in stations.values()]),
        (cells % len(stations)).astype(np.int64),
        begin.min() + cells // len(stations) * step,
        np.bincount(cell, count) / np.where(pace > 0, pace, np.nan),
        position_unit="m",
        speed_unit="m/s",
        direction="increasing",
        step=step,
    )
