"""Closing and opening of shapes, with corners kept sharp."""

from collections.abc import Iterable

import numpy as np
import shapely

from sensorproof.formats.plans.shapes import Shape, parts

HAIR = 0.004
"""Metres. Half the width that a line is given where it must be an area."""


def grown(shape: Shape, distance: float) -> Shape:
    """Or shrunk, by a negative distance."""
    with np.errstate(divide="ignore", invalid="ignore"):  # GEOS divides by 0 at a hairpin
        sharp = shapely.buffer(
            shape, distance, cap_style="square", join_style="mitre", mitre_limit=2.5
        )
    return _valid(sharp)


def _valid(shape: Shape) -> Shape:
    """Where edges all but coincide, GEOS now and then gives a ring that touches itself."""
    if np.all(shapely.is_valid(shape)):
        return shape
    return shapely.make_valid(shape, method="structure", keep_collapsed=False)


def simplified(area: Shape, tolerance: float = HAIR / 4) -> Shape:
    return _valid(area.simplify(tolerance))


def widened(shapes: Iterable[Shape], distance: float) -> Shape:
    """All within about `distance` of any of the shapes."""
    given = list(shapes)
    lines = shapely.line_merge(shapely.MultiLineString([p for s in given for p in parts(s, 1)]))
    pieces = [*parts(lines, 1), *(area for shape in given for area in parts(shape, 2))]
    return shapely.union_all(grown(np.array(pieces, dtype=object), distance))


def closed(shapes: Iterable[Shape], gap: float) -> Shape:
    """The shapes as one area, a hair wider, with all narrower than `gap` between them filled."""
    given = list(shapes)
    filled = grown(widened(given, gap / 2), HAIR - gap / 2)
    return simplified(shapely.union_all([filled, widened(given, HAIR)]))


def condensed(lines: list[Shape]) -> list[Shape]:
    """With each narrow tangle of strokes, such as a window's frame, as the strip that it fills."""
    shapes = []
    for rows in clusters(lines, 0.05):
        own = [lines[row] for row in rows]
        strip = hull(own)
        narrow = len(own) > 4 and strip.area and mean_width(strip) < 0.3
        shapes += [strip] if narrow else own
    return shapes


def opened(area: Shape, width: float) -> Shape:
    """Without the parts that are narrower than `width`."""
    return areas(grown(grown(area, -width / 2), width / 2).intersection(area))


def areas(shape: Shape) -> Shape:
    return shapely.MultiPolygon(parts(shape, 2))


def holes(shape: Shape) -> list[Shape]:
    """The spaces that an area surrounds."""
    pieces = parts(shape, 2)
    spaces = [shapely.Polygon(ring) for piece in pieces for ring in piece.interiors]
    if spaces and len(pieces) > 1:
        filled = shapely.polygons([piece.exterior for piece in pieces])
        for row, island in shapely.STRtree(filled).query(spaces, "contains_properly").T:
            spaces[row] = spaces[row].difference(filled[island])
    return [piece for space in spaces for piece in parts(space, 2)]


def without_holes(shape: Shape) -> Shape:
    return shapely.union_all([shapely.Polygon(piece.exterior) for piece in parts(shape, 2)])


def mean_width(area: Shape) -> float:
    """The thickness of a long strip; half the side of a square."""
    return float(2 * area.area / area.length) if area.length else 0.0


def length_of(shapes: Iterable[Shape]) -> float:
    return float(shapely.length(np.array(list(shapes), dtype=object)).sum())


def hull(shapes: Iterable[Shape]) -> Shape:
    return shapely.GeometryCollection(list(shapes)).convex_hull


def share_within(shapes: Iterable[Shape], area: Shape) -> float:
    """Of the length of lines."""
    lines = np.array(list(shapes), dtype=object)
    shapely.prepare(area)
    whole = shapely.covers(area, lines)
    crossing = lines[~whole & shapely.intersects(area, lines)]
    inside = length_of(lines[whole]) + length_of(shapely.intersection(crossing, area))
    return inside / (length_of(lines) or 1.0)


def clusters(shapes: list[Shape], gap: float) -> list[list[int]]:
    """The rows of shapes that are linked by distances of at most `gap`."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    if not shapes:
        return []
    pairs = shapely.STRtree(shapes).query(shapes, "dwithin", gap)
    graph = coo_array((np.ones(pairs.shape[1]), tuple(pairs)), shape=(len(shapes),) * 2)
    _, labels = connected_components(graph, directed=False)
    order = np.argsort(labels, kind="stable")
    return [rows.tolist() for rows in np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)]
