"""Metres along a road, from coordinates or from the lengths of its segments."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from sensorproof.core.arrays import Floats
from sensorproof.core.errors import InputError, Notes, listing
from sensorproof.formats.speeds.readings import SpeedReadings, Whereabouts

_SIDE_BY_SIDE = 80.0
"""Metres within which two stations may be on the two carriageways."""
_OFF_THE_LINE = 150.0
_JOINED = 60.0
"""Metres within which one segment begins where the last one ended."""
_LONGEST_HOLE = 5000.0
_NAME_THE_ROADS = (
    "Give `stations` the columns `road` and `direction` and choose with `freeway`, "
    "or keep only the stations of one road and direction"
)


def _to_plane(degrees: Floats) -> Floats:
    """Metres east and north."""
    import pyproj

    centre = degrees[np.lexsort(degrees.T)[len(degrees) // 2]]
    projection = pyproj.Proj(proj="aeqd", lon_0=centre[0], lat_0=centre[1], ellps="WGS84")
    return np.column_stack(projection(*degrees.T))


def _backbone(points: Floats) -> Floats:
    """The longest way through the shortest tree that joins the points."""
    from scipy.sparse import csgraph
    from scipy.spatial import distance

    tree = csgraph.minimum_spanning_tree(distance.squareform(distance.pdist(points) + 1e-3))
    end = int(csgraph.dijkstra(tree, directed=False, indices=0).argmax())
    far, before = csgraph.dijkstra(tree, directed=False, indices=end, return_predecessors=True)
    way = [int(far.argmax())]
    while way[-1] != end:
        way.append(int(before[way[-1]]))
    return points[way]


def _along(points: Floats, names: list[str]) -> Floats:
    import shapely

    line, spots = shapely.LineString(_backbone(points)), shapely.points(points)
    if aside := np.flatnonzero(shapely.distance(line, spots) > _OFF_THE_LINE).tolist():
        raise InputError(
            f"the stations are not on one road: {listing({names[i]: 0 for i in aside})} branch off",
            place="scenario.stations",
            remedy=_NAME_THE_ROADS,
        )
    return np.asarray(shapely.line_locate_point(line, spots))


def from_coordinates(
    stations: Mapping[str, Whereabouts], heading: str, notes: Notes
) -> dict[str, float]:
    """Positions that grow to the north or to the east, as mileposts do. `heading` is the traffic's
    compass direction, or "" if that is not known."""
    names = sorted(stations)
    points = _to_plane(np.array([stations[name].start for name in names]))
    if len(names) < 2:
        return dict.fromkeys(names, 0.0)
    along = _along(points, names)
    order = np.argsort(along, kind="stable")
    steps = np.linalg.norm(np.diff(points[order], axis=0), axis=1)
    close = (steps > 1) & (steps < min(_SIDE_BY_SIDE, np.quantile(steps, 0.75) / 5))
    if not heading and close.sum() >= max(2, len(names) / 6):
        pairs = (f"{names[order[i]]} with {names[order[i + 1]]}" for i in np.flatnonzero(close))
        raise InputError(
            f"stations stand side by side, as if for both directions: {listing(pairs, 3)}",
            place="scenario.stations",
            remedy=_NAME_THE_ROADS,
        )
    span = points[order[-1]] - points[order[0]]
    axis = int(heading in "NS") if heading else int(np.abs(span).argmax())
    if span[axis] < 0:
        along, order = along.max() - along, order[::-1]
    notes.tell(
        f"Positions are from longitude and latitude, in straight lines from station to station. "
        f"They grow to the {('east', 'north')[axis]}, from {names[order[0]]} to {names[order[-1]]}."
    )
    return dict(zip(names, along.tolist(), strict=True))


def landmarks(files: Sequence[SpeedReadings]) -> Floats:
    """Rows of position, longitude and latitude, by position, wherever all three are known."""
    rows = []
    for file in files:
        halves = np.zeros(len(file.ids)) if file.lengths is None else file.lengths / 2
        for at, half, own in zip(file.positions, halves, file.whereabouts or (), strict=False):
            rows += [(at - half, *own.start), (at + half, *own.end)]
    known = np.array(rows).reshape(-1, 3)
    known = known[~np.isnan(known).any(axis=1)]
    return np.asarray(known[np.unique(known[:, 0].round(1), return_index=True)[1]])


def positions_among(known: Floats, degrees: Floats) -> tuple[Floats, Floats]:
    """The positions of places between the `landmarks`, and their metres from that line."""
    import shapely

    points = _to_plane(np.vstack([known[:, 1:], degrees]))
    line, spots = shapely.LineString(points[: len(known)]), shapely.points(points[len(known) :])
    along = np.append(0, np.linalg.norm(np.diff(points[: len(known)], axis=0), axis=1).cumsum())
    positions = np.interp(shapely.line_locate_point(line, spots), along, known[:, 0])
    return np.asarray(positions), np.asarray(shapely.distance(line, spots))


def _downstream_order(segments: Mapping[str, Whereabouts]) -> list[str]:
    names = sorted(segments)
    orders = np.array([segments[name].order for name in names])
    if not np.isnan(orders).any() and len(set(orders.tolist())) == len(names):
        return [names[index] for index in np.argsort(orders)]
    ends = np.array([[segments[name].start, segments[name].end] for name in names])
    if np.isnan(ends).any():
        unclear = [n for n, own in zip(names, orders, strict=True) if (orders == own).sum() != 1]
        raise InputError(
            f"the order of segments {listing(unclear)} along the road is not known",
            place="scenario.stations",
            remedy="Give each its own `road_order`, and keep only those of one stretch of road",
        )
    points = _to_plane(ends.reshape(-1, 2))
    along = _along(points, [name for name in names for _ in range(2)]).reshape(-1, 2)
    forward = np.sign(np.diff(along)[:, 0])
    if (forward > 0).any() and (forward < 0).any():
        raise InputError(
            "the segments run both ways", place="scenario.stations", remedy=_NAME_THE_ROADS
        )
    return [names[index] for index in np.argsort(along.mean(axis=1) * np.sign(forward.sum()))]


def from_segments(
    segments: Mapping[str, Whereabouts], used: set[str], notes: Notes
) -> dict[str, float]:
    """The middle of each segment, from the start of the first that is `used`."""
    orders = [segments[name].order for name in used]
    between = {
        name: own
        for name, own in segments.items()
        if name in used or (min(orders) < own.order < max(orders) and own.order not in orders)
    }
    order = _downstream_order(between)
    middles, holes = {order[0]: between[order[0]].length / 2}, []
    for before, name in pairwise(order):
        ends = np.array([between[before].end, between[name].start])
        hole = (
            0.0 if np.isnan(ends).any() else float(np.linalg.norm(np.diff(_to_plane(ends), axis=0)))
        )
        if hole > _LONGEST_HOLE:
            raise InputError(
                f"segment {name} begins {hole / 1000:.3g} km from the end of {before}",
                place="scenario.stations",
                remedy="Keep the segments of one unbroken stretch of road",
            )
        if hole > _JOINED:
            holes.append(f"{hole:.0f} m after {before}")
        lengths = (between[before].length + between[name].length) / 2
        middles[name] = middles[before] + lengths + hole * (hole > _JOINED)
    holes += [name for name in order if name not in used]
    if holes:
        notes.warn(f"The nearest segment's speed is used where there is none: {listing(holes)}.")
    notes.tell(f"Positions run downstream from the start of segment {order[0]}.")
    return middles
