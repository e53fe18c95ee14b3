"""Draws seeded buildings in the ways that drafters do, and knows their true floors."""

import itertools
import math
from dataclasses import dataclass

import ezdxf
import numpy as np
import shapely
from shapely import affinity

from sensorproof.formats.plans.shapes import parts, segments

WALL_STYLES = ("single", "faces", "polygons", "hatches", "mlines", "wide")
DOOR_STYLES = ("gaps", "swings", "blocks", "through")
NAMES = (
    ("A-WALL", "A-DOOR", "A-GLAZ", "A-FURN"),
    ("Wände", "Türen", "Fenster", "Möbel"),
    ("MUROS", "PUERTAS", "VENTANAS", "MOBILIARIO"),
    ("墙体", "门", "窗", "家具"),
    ("L1", "L2", "L3", "L4"),
    ("0", "0", "0", "0"),
)
UNITS = ((6, 1.0), (4, 1000.0), (1, 1 / 0.0254))
DOOR = 0.9


@dataclass
class Building:
    rooms: list
    walls: list
    """Centre lines, each with its thickness."""
    doors: list
    """Each as its hinge, and the direction in which it shuts."""
    windows: list


def building(rng):
    """Rooms on both sides of a corridor. One row is shorter, so that the whole is an L."""
    outer, inner = rng.choice([0.2, 0.3, 0.45, 0.6]), rng.choice([0.1, 0.15, 0.24])
    depth, corridor = rng.uniform(4, 7), rng.uniform(1.8, 3)
    south = np.concatenate([[0], np.cumsum(rng.uniform(3.2, 6, rng.integers(3, 6)))])
    north = south[:-1]
    rooms, doors, windows = [shapely.box(0, 0, south[-1], corridor)], [], []
    for marks, near, far in ((south, 0, -depth), (north, corridor, corridor + depth)):
        for left, right in itertools.pairwise(marks):
            rooms.append(shapely.box(left, near, right, far))
            doors.append((np.array([rng.uniform(left + 0.5, right - 1.5), near]), np.array([1, 0])))
            windows.append(shapely.LineString([(left + 0.9, far), (right - 0.9, far)]))
    doors.append((np.array([0, 0.45]), np.array([0, 1])))
    ring = shapely.union_all(rooms).exterior
    partitions = shapely.union_all([room.exterior for room in rooms]).difference(ring)
    return Building(rooms, [(ring, outer), (partitions, inner)], doors, windows)


class Sheet:
    """A drawing in some unit, turned and far from the origin."""

    def __init__(self, rng, sloppy):
        code, self.per_metre = UNITS[rng.integers(len(UNITS))]
        self.angle = rng.choice([0, rng.uniform(0, 360)])
        self.origin = rng.choice([0, 4e5]) + rng.uniform(0, 9, 2)
        self.document = ezdxf.new(units=code)
        self.space, self.rng, self.sloppy = self.document.modelspace(), rng, sloppy

    def placed(self, shape):
        return affinity.translate(affinity.rotate(shape, self.angle, (0, 0)), *self.origin)

    def xy(self, shape):
        return shapely.get_coordinates(self.placed(shape)) * self.per_metre

    def lines(self, shapes, layer):
        for ends in segments(shapes):
            missed = ends + self.sloppy * self.rng.uniform(-0.015, 0.015, (2, 2))
            self.space.add_line(*self.xy(shapely.LineString(missed)), layer)

    def areas(self, masonry, hatched, layer):
        for piece in parts(masonry, 2):
            hatch = self.space.add_hatch(dxfattribs=layer) if hatched else None
            for ring in (piece.exterior, *piece.interiors):
                if hatch:
                    hatch.paths.add_polyline_path(self.xy(ring)[:-1].tolist())
                else:
                    self.space.add_lwpolyline(self.xy(ring)[:-1], close=True, dxfattribs=layer)

    def bands(self, centres, mlines, layer):
        for whole, width in centres:
            for line in parts(whole.simplify(1e-6), 1):
                if mlines:
                    keys = {"scale_factor": width * self.per_metre, "justification": 1}
                    self.space.add_mline(self.xy(line).tolist(), dxfattribs=layer | keys)
                else:
                    keys = {"const_width": width * self.per_metre}
                    self.space.add_lwpolyline(self.xy(line), dxfattribs=layer | keys)

    def doors(self, doors, exploded, layer):
        symbol, radius = self.document.blocks.new("B1"), DOOR * self.per_metre
        symbol.add_arc((0, 0), radius, 0, 90)
        symbol.add_line((0, 0), (0, radius))
        for hinge, way in doors:
            turn = {"rotation": self.angle + math.degrees(math.atan2(way[1], way[0]))}
            door = self.space.add_blockref("B1", self.xy(shapely.Point(hinge))[0], layer | turn)
            for stroke in door.explode() if exploded else []:
                stroke.dxf.layer = layer["layer"]

    def desks(self, rooms, layer):
        desk = self.document.blocks.new("B2")
        for ends in segments([shapely.box(-0.7, 0, 0.7, 0.7), shapely.box(-0.2, -0.4, 0.2, 0)]):
            desk.add_line(*ends * self.per_metre)
        for room in rooms:
            self.space.add_blockref("B2", self.xy(room.centroid)[0], layer)
            self.space.add_point(self.xy(room.centroid)[0], layer)

    def frame(self, around, layer):
        x, y = self.placed(around).centroid.coords[0]
        corners = shapely.get_coordinates(shapely.box(x - 35.4, y - 25, x + 35.4, y + 25))
        self.space.add_lwpolyline(corners[:-1] * self.per_metre, close=True, dxfattribs=layer)


def draft(path, seed, walls, doors, names=NAMES[0], *, frame=False, furniture=False, sloppy=False):
    """Returns the true walkable area, in metres. A sloppy drafter misses corners by a centimetre,
    and leaves the ends of walls open."""
    rng = np.random.default_rng(seed)
    plan, sheet = building(rng), Sheet(rng, sloppy)
    wall_layer, door_layer, window_layer, furniture_layer = ({"layer": name} for name in names)
    spans = [shapely.LineString([hinge, hinge + DOOR * way]) for hinge, way in plan.doors]
    open_ = [*plan.windows, *(spans if doors != "through" else [])]
    gaps = shapely.union_all([span.buffer(0.35, cap_style="flat") for span in open_])
    centres = [(shapely.line_merge(line.difference(gaps)), width) for line, width in plan.walls]
    bands = [line.buffer(w / 2, cap_style="flat", join_style="mitre") for line, w in plan.walls]
    masonry = shapely.union_all(bands).difference(gaps)
    if walls == "single":
        sheet.lines([line for line, _ in centres], wall_layer)
    elif walls == "faces":
        faces = shapely.union_all(bands).boundary.difference(gaps)
        sheet.lines([faces if sloppy else masonry], wall_layer)
    elif walls in ("polygons", "hatches"):
        sheet.areas(masonry, walls == "hatches", wall_layer)
    else:
        sheet.bands(centres, walls == "mlines", wall_layer)
    offsets = (0,) if walls == "single" else (-0.03, 0.03)
    sheet.lines([line.offset_curve(d) for line in plan.windows for d in offsets], window_layer)
    if doors != "gaps":
        sheet.doors(plan.doors, doors == "swings", door_layer)
    if furniture:
        sheet.desks(plan.rooms[1:], furniture_layer)
    whole = shapely.union_all(plan.rooms)
    if frame:
        sheet.frame(whole, {"layer": "0" if names[0] == "0" else "X"})
    sheet.document.saveas(path)
    if walls == "single":
        return sheet.placed(whole)
    ways = shapely.union_all([span.buffer(0.2, cap_style="flat") for span in spans[:-1]])
    return sheet.placed(whole.difference(bands[0]).difference(bands[1].difference(ways)))
