"""SUMO's floating car data, as trajectories along one route."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from sensorproof.core.errors import InputError, Notes, listing, suggestion
from sensorproof.formats.speeds.keys import SpeedKeys
from sensorproof.formats.speeds.readings import SpeedReadings
from sensorproof.formats.speeds.sumo_road import (
    SumoNetwork,
    read_network,
)
from sensorproof.formats.speeds.sumo_samples import SumoSamples
from sensorproof.formats.speeds.trajectories import Trajectories, average_cells

Handovers = dict[tuple[str, str], list[float]]
"""For two edges, each vehicle's estimate of the metres from the start of one to the next."""


def _handovers(samples: SumoSamples) -> Handovers:
    found: Handovers = defaultdict(list)
    lengths = np.diff(samples.driven) - np.diff(samples.along)
    for row in np.flatnonzero((np.diff(samples.vehicle) == 0) & (np.diff(samples.edge) != 0)):
        before, after = (samples.edges[edge] for edge in samples.edge[row : row + 2])
        found[before, after].append(lengths[row])
    return dict(found)


def _u_turns(samples: SumoSamples) -> set[tuple[str, str]]:
    turned = np.abs((np.diff(samples.angle) + 180) % 360 - 180) > 150
    rows = np.flatnonzero(turned & (np.diff(samples.vehicle) == 0))
    return {
        (samples.edges[samples.edge[row]], samples.edges[samples.edge[row + 1]]) for row in rows
    }


def _busiest_route(
    samples: SumoSamples, handovers: Handovers, network: SumoNetwork | None
) -> list[str]:
    """From the edge that most vehicles use, the way that most of them go on, and came. It never
    turns back."""
    back = network.u_turns if network else _u_turns(samples)
    visits = np.unique(samples.vehicle * len(samples.edges) + samples.edge) % len(samples.edges)
    route = [samples.edges[int(np.bincount(visits).argmax())]]
    for end in (0, 1):
        while options := Counter(
            {
                pair[1 - end]: len(cars)
                for pair, cars in sorted(handovers.items())
                if pair[end] == route[-1] and pair[1 - end] not in route and pair not in back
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


def read_cars(samples: SumoSamples, path: Path, keys: SpeedKeys, notes: Notes) -> SpeedReadings:
    network = read_network(keys.network) if keys.network else None
    handovers = _handovers(samples)
    route = keys.route or _busiest_route(samples, handovers, network)
    if network:
        offsets = network.offsets(route)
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
