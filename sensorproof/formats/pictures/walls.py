"""Tells walls from the other lines of a picture: text, furniture, doors, dimensions and frames."""

from dataclasses import dataclass

import cv2
import numpy as np

from sensorproof.core.arrays import Bools
from sensorproof.formats.pictures import colours, masks
from sensorproof.formats.pictures.colours import Colour, Fills
from sensorproof.formats.pictures.masks import Regions
from sensorproof.formats.pictures.pixels import Pixels

# In metres.
_THINNEST = 0.07
_CAVITY = 0.45
"""Between the two faces of a wall."""
_THICKEST = 1.0
_SHORTEST = 1.5
"""Of a wall that stands alone."""
_COLUMN = 0.25
DOORWAY = 2.5


@dataclass(frozen=True, eq=False)
class Walls:
    by_colour: dict[Colour, Bools]
    mask: Bools
    closing: Bools
    """With windows and the like, which close the outline but are no masonry."""
    thickness: float
    """In pixels. Thinner lines were left out; 0 if walls are themselves single lines."""


def sheet_frame(ink: Bools) -> Bools:
    """Rectangles around the whole sheet, with the title block that hangs on them.

    A building may fill the sheet too, but its outer wall is not thinner than what it holds.
    """
    regions, frame = Regions.of(ink), np.zeros_like(ink)
    spans = regions.boxes[:, 2:] / ink.shape[::-1]
    around = spans.min(axis=1) > 0.8
    deep = masks.depth(ink)
    for label in sorted(np.flatnonzero(around), key=lambda label: -spans[label].prod())[:3]:
        own = regions.labels == label
        left, top, width, height = regions.boxes[label]
        inside = masks.filled(own)
        held = (regions.count(inside & ~own) > 0) & (spans.prod(axis=1) > 0.08)
        if inside.sum() < 0.97 * width * height or not held.any():
            break
        drawn = regions.where(held)
        middle = own[
            top + height // 4 : top + height * 3 // 4, left + width // 4 : left + width // 2
        ]
        thinner = np.quantile(deep[own], 0.9) <= np.quantile(deep[drawn], 0.9)
        if not middle.any() and (thinner or own.sum() < 0.7 * drawn.sum()):
            frame |= own
    return frame


def wall_colour(pixels: Pixels, fills: Fills, metres: float) -> list[Colour]:
    """The heaviest of the pens that enclose about as much as any, then those that belong with it:
    the pen that outlines it, or else the others that follow the building's edge."""
    ink = ~fills.bare
    cores = masks.opened(ink, 2)
    pens = [
        pen
        for pen in colours.commonest(pixels[cores if cores.any() else ink], 8, 0.01, 30)
        if min(colours.apart(pen, fill) for fill in fills.colours) > 3 * colours.SAME
    ]
    if not pens:
        return []
    drawn = {pen: fills.strokes(pixels, pen, 0.75) for pen in pens}
    inside = {pen: masks.enclosed(mask, DOORWAY / metres) for pen, mask in drawn.items()}
    most = max(area.sum() for area in inside.values())
    enclosing = [pen for pen in pens if inside[pen].sum() >= 0.5 * most]
    main = max(enclosing, key=lambda pen: float(np.square(masks.depth(drawn[pen])).sum()))
    heavy = masks.opened(drawn[main], max(3, _THINNEST / metres))
    if masks.share(heavy, drawn[main]) > 0.3:
        along = masks.grown(heavy, 2) & ~heavy
        wanted = [pen for pen in pens if masks.share(masks.grown(drawn[pen], 1), along) > 0.5]
    else:
        building = masks.filled(ink | (fills.labels > 0))
        edge = masks.grown(~masks.opened(building, 15), 4)
        wanted = [pen for pen in pens if masks.share(edge, drawn[pen]) > 0.6]
    # The blurred edge of a line is no pen of its own.
    chosen = [main]
    for pen in wanted:
        own = colours.near(pixels, pen, 30) & ink
        if all(masks.share(fills.strokes(pixels, c, 0.1), own) < 0.7 for c in chosen):
            chosen.append(pen)
    return chosen


def find_walls(
    pixels: Pixels, fills: Fills, pens: list[Colour], metres: float, thickness: float | None
) -> Walls:
    """`metres` are in one pixel, and `thickness` is in pixels."""
    nothing = np.zeros(pixels.shape[:2], dtype=bool)
    drawn = {pen: fills.strokes(pixels, pen) for pen in pens}
    strokes = np.logical_or.reduce([nothing, *drawn.values()])
    least = _least_thickness(strokes, metres) if thickness is None else thickness
    mask, closing = _thick_walls(strokes, least, metres) if least else (nothing, nothing)
    if thickness is None:
        reach = DOORWAY / metres
        lines = _long_lines(strokes, metres)
        if masks.share(masks.enclosed(closing, 2 * reach), masks.enclosed(lines, reach)) < 0.4:
            least = 0.0
    if not least:
        drawn = {pen: fills.strokes(pixels, pen, 0.65) for pen in pens}
        strokes = np.logical_or.reduce([nothing, *drawn.values()])
        mask = closing = _long_lines(strokes, metres, fills.labels > 0)
    by_colour, left = {}, mask
    for pen in reversed(pens[1:]):
        if least and masks.share(masks.grown(mask, 2), drawn[pen]) < 0.5:
            # A pen kept for thin walls, such as glass.
            by_colour[pen] = _long_lines(drawn[pen] & ~masks.grown(mask, 1), metres)
        else:
            own = masks.opened(drawn[pen], least) & left
            by_colour[pen], left = own, left & ~own
    by_colour |= dict.fromkeys(pens[:1], left)
    mask = np.logical_or.reduce([nothing, *by_colour.values()])
    return Walls(by_colour, mask, closing | mask, least)


def _least_thickness(strokes: Bools, metres: float) -> float:
    """Just over the width of the finest pen, where that is too fine to be a wall."""
    if metres > _CAVITY / 3:
        return 0.0
    deep = masks.depth(strokes)
    ridge = strokes & (deep >= cv2.dilate(deep, np.ones((3, 3), np.uint8)))
    if not ridge.any():
        return 0.0
    finest = 2 * float(np.quantile(deep[ridge], 0.25))
    return float(np.ceil(max(3, _THINNEST / metres, finest + 1 if finest * metres < 0.07 else 0)))


def _thick_walls(strokes: Bools, least: float, metres: float) -> tuple[Bools, Bools]:
    """Heavy lines and pairs of lines; and the same with the pairs that are windows or sills."""
    solid = masks.opened(strokes, least)
    gaps = Regions.of(~strokes, diagonal=False)
    narrow = gaps.count(masks.depth(~strokes) > _CAVITY / metres / 2 * 1.2 + 0.5) == 0
    cavities = gaps.where(narrow)
    # Side by side, narrow gaps are stairs, tiles or foliage.
    patterns = masks.opened(cavities | (strokes & ~solid), _THICKEST / metres)
    narrow &= gaps.count(patterns) < 0.5 * gaps.areas
    closing = _standing(masks.opened(strokes | gaps.where(narrow), least), solid, metres)
    heavy = _standing(solid, solid, metres)
    if masks.share(heavy, closing) < 0.5:
        return closing, closing
    long = gaps.where(narrow & (gaps.lengths > DOORWAY / metres))
    walls = solid | masks.opened(long | (strokes & masks.grown(long, least)), least)
    return _standing(walls, solid, metres, closing), closing


def _standing(walls: Bools, solid: Bools, metres: float, joined: Bools | None = None) -> Bools:
    """Without letters and furniture, which are short, and apart from the walls. Columns stay."""
    regions = Regions.of(walls)
    keep = regions.lengths >= _SHORTEST / metres
    keep |= regions.count(masks.opened(solid, max(4, _COLUMN / metres))) > 0.7 * regions.areas
    if joined is not None:
        keep |= regions.count(joined) > 0
    return regions.where(keep)


def _long_lines(strokes: Bools, metres: float, areas: Bools | None = None) -> Bools:
    """Lines that are long and open, or part of a large network; and those that join `areas`."""
    regions = Regions.of(strokes)
    letter = max(_SHORTEST / metres, 0.02 * max(strokes.shape))
    # Letters that run together, and furniture, have much ink for their length.
    thickness = 2 * np.median(masks.depth(strokes)[strokes]) if strokes.any() else 1
    plain = regions.areas < 1.2 * thickness * regions.boxes[:, 2:].sum(axis=1)
    keep = (regions.lengths > 3 * letter) | (plain & (regions.lengths > letter))
    if areas is not None:
        keep |= plain & (regions.count(masks.grown(areas, 1)) > 0) & (regions.count(~areas) > 0)
    return regions.where(keep)
