"""The changes that a study makes to its plan, by coordinates."""

from dataclasses import replace

import numpy as np
import shapely

from sensorproof.core.arrays import Bools
from sensorproof.core.errors import InputError, Notes
from sensorproof.formats.plans.shapes import Shape, parts
from sensorproof.scenarios.field.plans.geometry import HAIR, areas, closed, grown, without_holes
from sensorproof.scenarios.field.plans.settings import Corners, FloorSettings
from sensorproof.scenarios.field.plans.structure import Structure
from sensorproof.scenarios.field.spots import PlaceTable
from sensorproof.scenarios.frame import Frame

_SAME_PLACE = "Its coordinates are the study's, as in the tables of sites and points"


def line_at(corners: Corners, frame: Frame, key: str) -> Shape:
    rows = np.array(corners, dtype=np.float64)
    if frame.origin and (np.abs(rows - frame.origin) % 359 > 2).any():
        raise InputError(
            "the plan is in longitude and latitude, and these corners are not near it",
            place=f"scenario.floor.{key}",
            remedy="Give each corner as [longitude, latitude]",
        )
    return shapely.LineString(frame.to_metres(rows))


def area_at(corners: Corners, frame: Frame, key: str) -> Shape:
    area = areas(
        shapely.make_valid(shapely.Polygon(line_at(corners, frame, key).coords), method="structure")
    )
    if not area.area:
        raise InputError(
            "these corners enclose no area",
            place=f"scenario.floor.{key}",
            remedy="Give a polygon's corners, or two opposite corners of a rectangle",
        )
    return area


def edit_walls(
    structure: Structure, settings: FloorSettings, frame: Frame, notes: Notes
) -> list[Shape]:
    """Erase, then add. Returns the lines of `add_walls`."""
    for number, corners in enumerate(settings.erase_walls, 1):
        area = area_at(corners, frame, "erase_walls")
        # A traced plan has its walls as slits and holes in the outline.
        whole = grown(without_holes(closed([structure.outline], 1.0)), -HAIR)
        slits = whole.intersection(area).difference(structure.outline)
        walls = [*structure.lines, *structure.obstacles, *structure.voids, structure.masonry]
        if slits.area < 1e-3 and not shapely.intersects(area, walls).any():
            notes.warn(
                f"Area {number} of scenario.floor.erase_walls has no wall in it. {_SAME_PLACE}."
            )
        if slits.area >= 1e-3:
            structure.outline = shapely.union_all([structure.outline, grown(areas(slits), 1e-6)])
        structure.cut(area)
        for shapes in (structure.obstacles, structure.voids):
            shapes[:] = [piece for shape in shapes for piece in parts(shape.difference(area), 2)]
    lines = [line_at(wall.line, frame, "add_walls") for wall in settings.add_walls]
    obstacles = [area_at(corners, frame, "add_obstacles") for corners in settings.add_obstacles]
    for key, shapes in (("add_walls", lines), ("add_obstacles", obstacles)):
        for number, shape in enumerate(shapes, 1):
            if not shape.intersects(structure.outline):
                notes.warn(
                    f"Item {number} of scenario.floor.{key} is off the floor. {_SAME_PLACE}."
                )
    structure.lines += [line for line in lines if line.length]
    structure.obstacles += [piece for shape in obstacles for piece in parts(shape, 2)]
    return lines


def _within(spots: PlaceTable, corners: Corners, frame: Frame, key: str, notes: Notes) -> Bools:
    inside = shapely.intersects_xy(area_at(corners, frame, key), spots.coordinates[:, :2])
    if not inside.any():
        what = "point" if key == "demand" else "site"
        notes.warn(f"An area of scenario.floor.{key} has no {what} in it. {_SAME_PLACE}.")
    return np.asarray(inside)


def allowed_sites(
    sites: PlaceTable, settings: FloorSettings, frame: Frame, notes: Notes
) -> PlaceTable:
    """The others keep their ids."""
    barred = np.zeros(len(sites), dtype=bool)
    for corners in settings.no_sensors:
        barred |= _within(sites, corners, frame, "no_sensors", notes)
    if not barred.any():
        return sites
    if barred.all():
        raise InputError(
            "every site lies in these areas",
            place="scenario.floor.no_sensors",
            remedy="Make them smaller",
        )
    notes.tell(f"{barred.sum():,} sites lie where sensors may not go, and are left out.")
    return sites.take(np.flatnonzero(~barred))


def with_demand(
    points: PlaceTable, settings: FloorSettings, frame: Frame, notes: Notes
) -> PlaceTable:
    """Where areas overlap, the later one counts."""
    if not settings.demand:
        return points
    factor = np.ones(len(points))
    regions = np.array(points.region or ("",) * len(points), dtype=object)
    for own in settings.demand:
        inside = _within(points, own.area, frame, "demand", notes)
        factor[inside] = own.demand
        regions[inside] = own.region or regions[inside]
        notes.tell(f"{inside.sum():,} points have {own.demand:g} times the demand.")
    values = {**points.values, "demand": points.value("demand", 1.0) * factor}
    return replace(points, values=values, region=tuple(regions))
