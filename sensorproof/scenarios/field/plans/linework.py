"""Makes a storey of a drafter's strokes: the rooms that the walls enclose, and their doors."""

from collections.abc import Collection, Sequence

import shapely

from sensorproof.core.errors import Notes
from sensorproof.formats.plans.features import Feature
from sensorproof.formats.plans.shapes import Shape, across, parts, strokes
from sensorproof.scenarios.field.plans.doors import NARROWEST, THICKEST_WALL, WIDEST, long_axis
from sensorproof.scenarios.field.plans.enclosure import (
    CAVITY,
    WALLS,
    Enclosure,
    enclose,
    is_solid,
    thickened,
    wall_shapes,
)
from sensorproof.scenarios.field.plans.geometry import (
    HAIR,
    areas,
    closed,
    clusters,
    grown,
    hull,
    opened,
    share_within,
)
from sensorproof.scenarios.field.plans.outline import InnerPolygons, outermost
from sensorproof.scenarios.field.plans.structure import Structure, reaching

BUILT = (*WALLS, "obstacle", "window", "door", "opening")
_SMALLEST_ROOM = 6.0
"""Square metres, of a space without a door in a plan that shows doors."""


def from_linework(
    features: Sequence[Feature],
    outline: Sequence[Feature] | None,
    low_walls: Collection[Feature],
    inner: InnerPolygons,
    notes: Notes,
) -> Structure:
    """`outline` are the features that the study names as such."""
    built = [f for f in features if f.role in BUILT and not f.has(0)]
    low = [f for f in built if f.role == "wall" and f in low_walls]
    high = [f for f in built if f.role != "wall" or f not in low_walls]
    found = enclose(high)
    found = _without_footprint(found, high) if not outline else found
    if low:
        whole = enclose(built)
        if not found.holds_most:
            found, low = whole, []
        elif (beyond := whole.outline.area - found.outline.area) > _SMALLEST_ROOM and not outline:
            notes.tell(
                f"{beyond:,.0f} m² that only low walls enclose, as of a terrace, are left out. "
                "To include them, name all the wall layers in scenario.floor.outline."
            )
    if outline:
        openings = [f for f in built if f.role in ("window", "door", "opening")]
        area = _outline_of(enclose([*outline, *openings]), notes)
    else:
        area = _outline_of(found, notes)
    structure = Structure(area)
    if area.is_empty:
        return structure
    _add_walls(structure, found, low)
    _add_doors(structure, found)
    _add_obstacles(structure, built, inner)
    structure.voids = [p for f in features if f.role == "void" for p in parts(f.shape, 2)]
    if structure.doors:
        most = min(_SMALLEST_ROOM, 0.05 * area.area)
        structure.voids += [space for space in structure.spaces() if 0.1 < space.area < most]
    return structure


def _without_footprint(found: Enclosure, features: Sequence[Feature]) -> Enclosure:
    """A drawn outline takes in porches and eaves, so the walls are better where they suffice."""
    if not {"floor", "wall"} <= {feature.role for feature in features}:
        return found
    walled = enclose([feature for feature in features if feature.role != "floor"])
    whole = len(parts(walled.outline, 2)) <= len(parts(found.outline, 2))
    return walled if whole and walled.outline.area > 0.85 * found.outline.area else found


def _outline_of(found: Enclosure, notes: Notes) -> Shape:
    pieces = sorted(parts(found.outline, 2), key=lambda piece: -piece.area)
    if not found.holds_most and found.outline.area < 0.25 * hull(found.shapes).area:
        notes.warn(
            "The plan's lines enclose next to no area, so their convex hull is the outline. "
            "Draw the outline as a closed polygon, or name the layers of the outer walls."
        )
        return areas(hull(found.shapes))
    kept = [piece for piece in pieces if piece.area > 0.03 * pieces[0].area]
    if small := len(pieces) - len(kept):
        notes.tell(f"{small:,} small closed shapes outside the building are left out.")
    lines = [line for shape in found.shapes for line in strokes(shape)]
    rooms = grown(opened(found.outline, THICKEST_WALL), 1.5)
    if (outside := 1 - share_within(lines, rooms)) > 0.2:
        notes.warn(
            f"{outside:.0%} of the plan's walls border no room. If rooms are open to the outside, "
            "shut them with scenario.floor.add_walls, or give the layer of their windows its role."
        )
    if found.wide:
        widest = max(gap.span.length for gap in found.wide)
        notes.tell(f"Gaps of up to {widest:.1f} m in the outer walls are taken as shut.")
    return shapely.union_all(kept) if kept else shapely.MultiPolygon()


def _add_walls(structure: Structure, found: Enclosure, low: Sequence[Feature]) -> None:
    outline = structure.outline
    edge, reach = outline.boundary, grown(outline, 3 * HAIR)
    shapely.prepare(edge)
    glass = list(found.windows)
    shut = []
    for gap in (*found.doorways, *found.glazed, *found.wide):
        if shapely.dwithin(edge, gap.span.centroid, gap.thickness / 2 + 0.2):
            shut.append(gap.area)
            if gap in found.glazed:
                structure.glazing.append(gap.area)
    # Where a layer holds both, a door is no wider than a doorway and swings if it leads outside.
    swung = shapely.GeometryCollection([swing.span.centroid.buffer(0.2) for swing in found.swings])
    mixed = [feature.shape for feature in found.panes if feature.role == "opening"]
    leaves = shapely.STRtree([feature.shape for feature in found.panes if feature.role == "door"])
    for rows in clusters(mixed, 0.02):
        whole = shapely.GeometryCollection([mixed[row] for row in rows])
        if len(leaves.query(whole, "dwithin", 0.1)):
            continue
        if across(whole) > WIDEST or shapely.dwithin(edge, whole, 0.15):
            glass += strokes(whole)
            structure.glazing += strokes(whole)
            structure.glazing += [
                area for area in shut if area.intersects(whole) and not area.intersects(swung)
            ]
    low_shapes = wall_shapes(low)
    extra = [closed(glass, CAVITY), thickened(low_shapes), *(grown(a, HAIR / 4) for a in shut)]
    walls = shapely.union_all([found.walls, *extra])
    # What is left between the walls and the outline, such as a window's reveal, is wall too.
    strips = parts(outline.difference(walls), 2)
    strips = [grown(s, 2 * HAIR) for s in strips if s.buffer(-CAVITY / 2).is_empty]
    masonry = opened(grown(shapely.union_all([walls, *strips]), -HAIR), 0.03)
    solid = parts(masonry.intersection(reach), 2)
    structure.masonry = shapely.MultiPolygon([piece for piece in solid if piece.area > 0.01])
    lines = [line for shape in (*found.shapes, *glass, *low_shapes) for line in strokes(shape)]
    known = shapely.union_all([grown(structure.masonry, 3 * HAIR), grown(edge, 3 * HAIR)])
    rest = shapely.union_all(lines).intersection(reach).difference(known)
    structure.lines = reaching(
        parts(rest, 1), shapely.GeometryCollection([structure.masonry, edge])
    )


def _add_doors(structure: Structure, found: Enclosure) -> None:
    inside = grown(structure.outline, 0.2)
    gaps = shapely.STRtree([gap.span for gap in found.doorways])
    doors = [
        g.span for g in found.doorways if inside.covers(g.span) and g.area not in structure.glazing
    ]
    symbols = [swing.span for swing in found.swings]
    leaves = [feature.shape for feature in found.panes if feature.role == "door"]
    for rows in clusters(leaves, 0.02):
        span, thickness = long_axis(hull(leaves[row] for row in rows))
        if NARROWEST < span.length <= WIDEST and thickness < span.length / 2:
            symbols.append(span)
    cuts = []
    core = grown(structure.outline, -0.3)
    solids = [*parts(structure.masonry, 2), *structure.lines]
    walls = shapely.STRtree(solids)
    for span in symbols:
        if not inside.covers(span) or len(gaps.query(span.centroid, "dwithin", 0.42)):
            continue
        doors.append(span)
        # Where the wall is drawn straight through the door, the doorway is cut out of it.
        way = span.buffer(THICKEST_WALL, cap_style="flat")
        met = shapely.intersection(walls.geometries[walls.query(way, "intersects")], way)
        for piece in (p for shape in met for p in (*parts(shape, 1), *parts(shape, 2))):
            if piece.distance(span.centroid) < 0.2 and core.intersects(piece.centroid):
                depth = piece.area / span.length + piece.distance(span.centroid) + 0.05
                cuts.append(span.buffer(depth, cap_style="flat").intersection(grown(piece, HAIR)))
    structure.doors = doors
    structure.cut(shapely.union_all(cuts))


def _add_obstacles(structure: Structure, built: Sequence[Feature], inner: InnerPolygons) -> None:
    """Closed shapes on a layer that is not known for walls stand on the floor, unless they are
    its rooms."""
    outline = structure.outline
    stated = [p for f in built if f.role == "obstacle" for p in parts(f.shape, 2)]
    pieces = shapely.STRtree(parts(outline, 2))
    doors = shapely.STRtree([door.centroid for door in structure.doors])
    free = []
    for area in (p for f in built if f.role is None and not f.filled for p in parts(f.shape, 2)):
        around = pieces.geometries[pieces.query(area.point_on_surface(), "intersects")]
        face = any(
            area.buffer(THICKEST_WALL).area > piece.area and area.area > piece.area / 2
            for piece in around
        )
        if (
            len(around)
            and not face
            and not is_solid(area)
            and not len(doors.query(area.exterior, "dwithin", 0.2))
        ):
            free.append(area)
    free = [area for area, outer in zip(free, outermost(free), strict=True) if outer]
    if free and not inner.are_rooms(free, areas(outline.difference(structure.masonry))):
        stated += free
    structure.obstacles = [
        area for area in stated if area.intersects(outline) and not is_solid(area)
    ]
