"""SUMO's floating car data, as trajectories along one route."""

import itertools
import math
from array import array
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sensorproof.core.arrays import Floats, Ints
from sensorproof.core.errors import InputError, Notes, listing, suggestion
from sensorproof.scenarios.corridor.speed_files.keys import SpeedKeys
from sensorproof.scenarios.corridor.speed_files.readings import Readings
from sensorproof.scenarios.corridor.speed_files.sumo_road import (
    Element,
    edge_of,
    read_network,
    scan,
)
from sensorproof.scenarios.corridor.speed_files.trajectories import Trajectories, average_cells

Handovers = dict[tuple[str, str], list[float]]
"""For two edges, each vehicle's estimate of the metres from the start of one to the next."""


@dataclass(frozen=True, eq=False)
class _Samples:
    """By vehicle and time, without those inside junctions."""

    edges: list[str]
    vehicle: Ints
    edge: Ints
    times: Floats
    along: Floats
    driven: Floats
    """A running sum of speed times time."""
    kilometrage: Floats


def _read_samples(path: Path) -> _Samples:
    vehicles: defaultdict[str, int] = defaultdict(itertools.count().__next__)
    edges: defaultdict[str, int] = defaultdict(itertools.count().__next__)
    values, now = array("d"), [0.0]

    def timestep(element: Element) -> None:
        now[0] = element.number("time")

    def car(element: Element) -> None:
        edge = element.attributes.get("edge") or edge_of(element.text("lane"))
        values.extend((vehicles[element.text("id")], edges[edge], now[0], element.number("pos")))
        values.extend((element.number("speed", math.nan), element.number("distance", math.nan)))

    scan(path, {"timestep": timestep, "vehicle": car})
    table = np.asarray(values).reshape(-1, 6)
    vehicle, edge, times, along, speed, kilometrage = table[np.lexsort(table.T[[2, 0]])].T
    on_edge = np.array([not name.startswith(":") for name in edges], bool)[edge.astype(np.int64)]
    if not on_edge.any():
        raise InputError("there are no vehicles", file=path, remedy="Run SUMO with some traffic")
    driven = np.append(0, np.cumsum(np.diff(times) * (speed[1:] + speed[:-1]) / 2))
    return _Samples(
        list(edges),
        vehicle[on_edge].astype(np.int64),
        edge[on_edge].astype(np.int64),
        *(column[on_edge] for column in (times, along, driven, kilometrage)),
    )


def _handovers(samples: _Samples) -> Handovers:
    found: Handovers = defaultdict(list)
    lengths = np.diff(samples.driven) - np.diff(samples.along)
    for row in np.flatnonzero((np.diff(samples.vehicle) == 0) & (np.diff(samples.edge) != 0)):
        before, after = (samples.edges[edge] for edge in samples.edge[row : row + 2])
        found[before, after].append(lengths[row])
    return dict(found)


def _busiest_route(samples: _Samples, handovers: Handovers) -> list[str]:
    """From the edge that most vehicles use, the way that most of them go on, and came."""
    visits = np.unique(samples.vehicle * len(samples.edges) + samples.edge) % len(samples.edges)
    route = [samples.edges[int(np.bincount(visits).argmax())]]
    for end in (0, 1):
        while options := Counter(
            {
                pair[1 - end]: len(cars)
                for pair, cars in sorted(handovers.items())
                if pair[end] == route[-1] and pair[1 - end] not in route
            }
        ):
            route.append(options.most_common(1)[0][0])
        route.reverse()
    return route


def _measured_offsets(route: Sequence[str], handovers: Handovers, path: Path) -> dict[str, float]:
    """Where each edge starts, from how far vehicles drove while `pos` restarted."""
    offsets = {route[0]: 0.0}
    for edge in route[1:]:
        starts = [
            at + d for before, at in offsets.items() for d in handovers.get((before, edge), ())
        ]
        if not starts or np.isnan(starts).any():
            raise InputError(
                f"the vehicles do not show where edge '{edge}' starts",
                file=path,
                remedy="Check the order of `route`, or set `network` to the .net.xml file",
            )
        offsets[edge] = float(np.median(starts))
    return offsets


def read_cars(path: Path, keys: SpeedKeys, notes: Notes) -> Readings:
    samples = _read_samples(path)
    handovers = _handovers(samples)
    route = keys.route or _busiest_route(samples, handovers)
    if keys.network:
        offsets = read_network(keys.network).offsets(route)
    elif unknown := [edge for edge in route if edge not in samples.edges]:
        message = f"no vehicle drives on edge '{unknown[0]}' of `route`"
        raise InputError(message, file=path, remedy=suggestion(unknown[0], samples.edges))
    else:
        offsets = _measured_offsets(route, handovers, path)
    starts = np.array([offsets.get(edge, np.nan) for edge in samples.edges])
    positions = starts[samples.edge] + samples.along
    on_route = ~np.isnan(positions)
    # On edges without a kilometrage, `distance` merely repeats `pos`.
    marked = np.abs(samples.kilometrage - samples.along) > 0.1
    origin = "metres"
    telling = on_route & (starts[samples.edge] > 0 if len(offsets) > 1 else True)
    if telling.any() and marked[telling].all():
        positions, origin = samples.kilometrage, "SUMO's kilometrage, in metres,"
    notes.tell(f"Positions are {origin} along the edges {listing(offsets)}.")
    if aside := sorted(e for e in samples.edges if e not in offsets and not e.startswith(":")):
        notes.warn(f"Left out, since they are off the `route`: edges {listing(aside)}.")
    # A vehicle that leaves the route and comes back makes two trips.
    trip = np.cumsum(np.append(True, np.diff(samples.vehicle) != 0) | ~on_route)
    data = Trajectories(path, trip[on_route], samples.times[on_route], positions[on_route], "m")
    in_metres = keys.model_copy(update={"speed_unit": "m/s"})
    return replace(average_cells(data, in_metres, None, notes), format="SUMO floating car data")
