"""One small building, drawn in the styles that plans come in, and its true shapes."""

import io

import numpy as np
import shapely
import shapely.affinity
from PIL import Image, ImageDraw, ImageFilter, ImageFont
from shapely import LineString, Point, box

SHEET = (30.0, 20.0)
"""Metres that a picture spans."""

_OUTER = shapely.Polygon([(4, 4), (26, 4), (26, 12), (18, 12), (18, 17), (4, 17)])
_PARTITIONS = [((10, 4), (10, 17)), ((4, 10), (10, 10)), ((18, 4), (18, 12))]
_DOORS = [(10, 6), (10, 13), (18, 8)]
_WINDOWS = [box(6, 3, 8, 5), box(12, 16, 14, 18), box(21, 11, 23, 13)]
_ENTRANCE = box(13, 3, 14.2, 5)
_ROOMS = {
    "#fdf0c8": box(10, 4, 18, 17),
    "#cfe3f5": box(4, 4, 10, 17),
    "#e3d0b0": box(18, 4, 26, 12),
}


def turned(shape, degrees):
    return shapely.affinity.rotate(shape, degrees, origin=(15, 10))


def _masonry(outer=0.3, inner=0.14):
    partitions = shapely.MultiLineString(_PARTITIONS).buffer(inner / 2, cap_style="flat")
    doors = shapely.union_all([box(x - 0.2, y, x + 0.2, y + 1) for x, y in _DOORS])
    return _OUTER.boundary.buffer(outer / 2, join_style="mitre") | (partitions - doors)


def walkable(degrees=0):
    return turned(_OUTER - _masonry(), degrees)


def sketch(style, *, pixels=900, degrees=0, frame=False):  # noqa: C901
    """`style` is solid, hollow, hatched, single, rooms or blueprint."""
    zoom = 2 * pixels / SHEET[0]
    paper, ink = ("#123a7a", "white") if style == "blueprint" else ("white", "#202020")
    image = Image.new("RGB", (2 * pixels, round(SHEET[1] * zoom)), paper)
    pen, fine = ImageDraw.Draw(image), max(2, round(0.02 * zoom))

    def places(shape, turn=degrees):
        rows = shapely.get_coordinates(turned(shape, turn))
        return [(x * zoom, (SHEET[1] - y) * zoom) for x, y in rows]

    def stroke(shape, width=fine, turn=degrees):
        for part in shapely.get_parts(shape.boundary if shape.area else shape):
            pen.line(places(part, turn), ink, width)

    def fill(shape, colour):
        for part in shapely.get_parts(shapely.constrained_delaunay_triangles(shape)):
            pen.polygon(places(part), colour)

    if style == "rooms":
        for colour, room in _ROOMS.items():
            fill(room, colour)
    openings = shapely.union_all([*_WINDOWS, _ENTRANCE])
    walls = _masonry() - openings
    if style == "single":
        fill(_masonry(fine / zoom, fine / zoom) - _ENTRANCE, ink)
    elif style in ("hollow", "hatched"):
        stroke(walls)
    else:
        fill(walls, ink)
    if style == "hatched":
        for x in np.arange(-20, 30, 0.25):
            stroke(LineString([(x, 0), (x + 20, 20)]) & walls)
    if style != "single":
        for window in _WINDOWS:
            stroke(window & _masonry())
            stroke(window & _OUTER.boundary)
        for x, y in _DOORS:
            stroke(Point(x, y).buffer(1).boundary & box(x, y, x + 2, y + 2))
            stroke(LineString([(x, y), (x + 1, y)]))
        for line in ([(4, 2.5), (26, 2.5)], [(4, 2.2), (4, 3.9)], [(26, 2.2), (26, 3.9)]):
            stroke(LineString(line))  # a dimension
        stroke(box(4.15, 14, 6.2, 15.6))  # a bed against the wall
        for y in np.arange(4.2, 7, 0.28):  # stairs
            stroke(box(24.5, y, 25.85, y + 0.28))
    stroke(box(13, 11, 15, 12))
    for x in (13.5, 14.5):
        stroke(Point(x, 12.4).buffer(0.22))
    font = ImageFont.load_default(0.5 * zoom)
    for text, x, y in (("KITCHEN", 5.5, 8), ("Living room", 12.5, 9), ("22.00", 14, 3.2)):
        pen.text(places(Point(x, y))[0], text, ink, font)
    if frame:
        stroke(box(0.4, 0.4, 29.6, 19.6), 2 * fine, 0)
        stroke(box(23, 0.4, 29.6, 1.6), fine, 0)
    return image.reduce(2)


def scanned(image, seed=0):
    """Blurred, grainy, on yellowed paper, lit from one side, and compressed."""
    rows = np.asarray(image.filter(ImageFilter.GaussianBlur(0.6)), dtype=float)
    light = np.linspace(0.78, 0.97, image.width)[:, None] * (1, 0.98, 0.9)
    rows = rows * light + np.random.default_rng(seed).normal(0, 5, (*rows.shape[:2], 1))
    stored = io.BytesIO()
    Image.fromarray(rows.clip(0, 255).astype(np.uint8)).save(stored, "JPEG", quality=70)
    return Image.open(stored)
