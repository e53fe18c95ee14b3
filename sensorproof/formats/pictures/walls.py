"""Tells walls from the other lines of a picture: text, furniture, doors, dimensions and frames."""

import math
from dataclasses import dataclass

import numpy as np

from sensorproof.core.arrays import Bools
from sensorproof.formats.pictures import colours, masks
from sensorproof.formats.pictures.colours import Colour, Fills
from sensorproof.formats.pictures.masks import Regions
from sensorproof.formats.pictures.pixels import Pixels

# In metres.
_THINNEST = 0.07
_THICKEST_PEN = 0.1
_CAVITY = 0.45
"""Between the two faces of a wall."""
_THICKEST = 1.0
_SHORTEST = 1.5
"""Of a wall that stands alone."""
_COLUMN = 0.25
DOORWAY = 2.5
GAPS = DOORWAY * np.array([0.1, 0.5, 1, 2])
"""In the outer wall. Each is closed in turn, since a wide brush misses narrow rooms."""


@dataclass(frozen=True, eq=False)
class Walls:
    by_colour: dict[Colour, Bools]
    mask: Bools
    closing: Bools
    """With windows and the like, which close the outline but are no masonry."""
    thickness: float
    """In pixels. Thinner lines were left out; 0 if walls are themselves single lines."""
    strokes: Bools
    """All that is drawn in the walls' colours."""


def sheet_frame(ink: Bools) -> Bools:
    """Rectangles around the whole sheet, with the title block that hangs on them.

    A building may fill the sheet too, but its outer wall is not thinner than what it holds.
    """
    regions, frame = Regions.of(ink), np.zeros_like(ink)
    spans = regions.boxes[:, 2:] / ink.shape[::-1]
    around = spans.min(axis=1) > 0.8
    deep, lines = masks.depth(ink), ink & ~masks.opened(ink, min(ink.shape) / 25)
    for label in sorted(np.flatnonzero(around), key=lambda label: -spans[label].prod())[:3]:
        own = regions.labels == label
        left, top, width, height = regions.boxes[label]
        inside = masks.filled(own)
        held = (regions.count(inside & ~own) > 0) & (spans.prod(axis=1) > 0.1)
        held &= regions.count(lines) > 0.2 * regions.areas  # a drawing, and no block of colour
        if inside.sum() < 0.97 * width * height or not held.any():
            break
        drawn = regions.where(held)
        middle = own[
            top + height // 4 : top + height * 3 // 4, left + width // 4 : left + width // 2
        ]
        thinner = np.quantile(deep[own], 0.9) <= np.quantile(deep[drawn], 0.9)
        fine = spans[held].prod(axis=1).max() > 0.25 and np.median(deep[own]) < 0.002 * width
        if not middle.any() and (thinner or fine):
            frame |= own
    return frame


def wall_colour(pixels: Pixels, fills: Fills, metres: float) -> list[Colour]:
    """The heaviest of the pens that enclose about as much as any, then those that belong with it:
    the pen that outlines it, or else the others that follow the building's edge."""
    ink = ~fills.bare
    pens = fills.pens(pixels)
    if not pens:
        return []
    drawn = {pen: fills.strokes(pixels, pen)[0] for pen in pens}
    inside = {pen: masks.enclosed(mask, DOORWAY / metres) for pen, mask in drawn.items()}
    most = max(area.sum() for area in inside.values())
    enclosing = [pen for pen in pens if inside[pen].sum() >= 0.5 * most]
    own = {pen: colours.near(pixels, pen, 2 * colours.SAME) & ink for pen in pens}
    main = max(enclosing, key=lambda pen: float(masks.depth(own[pen]).sum()))
    heavy = masks.opened(drawn[main], max(3, _THINNEST / metres))
    if masks.share(heavy, drawn[main]) > 0.3:
        along = masks.grown(heavy, 2) & ~heavy
        wanted = [pen for pen in pens if masks.share(masks.grown(drawn[pen], 1), along) > 0.5]
    else:
        building = masks.filled(ink | (fills.labels > 0))
        edge = masks.grown(~masks.opened(building, 15), 4)
        wanted = [pen for pen in pens if masks.share(edge, own[pen]) > 0.6]
    # A paler or darker shade is no pen of its own.
    chosen = [main]
    for pen in wanted:
        shades = (fills.cover(pixels, other) for other in chosen)
        if all(masks.share((cover > 0.1) & (cover < 1.3), own[pen]) < 0.7 for cover in shades):
            chosen.append(pen)
    return chosen


def find_walls(
    pixels: Pixels, fills: Fills, pens: list[Colour], metres: float, thickness: float | None
) -> Walls:
    """`metres` are in one pixel, and `thickness` is in pixels."""
    nothing = np.zeros(pixels.shape[:2], dtype=bool)
    both = {pen: fills.strokes(pixels, pen) for pen in pens}
    drawn = {pen: lines for pen, (lines, _) in both.items()}
    touched = np.logical_or.reduce([nothing, *(faint for _, faint in both.values())])
    strokes = np.logical_or.reduce([nothing, *drawn.values()])
    least = _least_thickness(strokes, metres) if thickness is None else thickness
    mask, closing = _thick_walls(strokes, touched, least, metres) if least else (nothing, nothing)
    if thickness is None and least:
        lines = masks.rooms(_long_lines(strokes, metres), GAPS / metres)
        if masks.share(masks.rooms(closing, GAPS / metres), lines) < 0.1:
            least = 0.0
    if least:
        pens = sorted(pens, key=lambda pen: -np.count_nonzero(drawn[pen] & mask))
        outer = _wide_outer_wall(touched, closing, metres)
        mask, closing = mask | outer, closing | outer
    else:
        # Labels are often a paler shade of a second pen.
        drawn |= {
            pen: drawn[pen] & masks.grown(fills.cover(pixels, pen) > 0.7, 1) for pen in pens[1:]
        }
        strokes = np.logical_or.reduce([nothing, *drawn.values()])
        mask = closing = _long_lines(strokes, metres, fills.labels > 0)
    by_colour, left = {}, mask
    for pen in reversed(pens[1:]):
        own = masks.opened(drawn[pen], least) & left
        by_colour[pen], left = own, left & ~own
        if least and _only_for_walls(drawn[pen], mask):
            by_colour[pen] = own | (masks.widened(_long_lines(drawn[pen], metres)) & ~left)
    by_colour |= dict.fromkeys(pens[:1], left)
    mask = np.logical_or.reduce([nothing, *by_colour.values()])
    return Walls(by_colour, mask, closing | mask, least, strokes)


def _only_for_walls(drawn: Bools, walls: Bools) -> bool:
    """Whether a further pen draws thin walls, such as glass, and does not outline thick ones."""
    outlines = masks.share(masks.grown(drawn, 1), walls & masks.grown(~walls, 1)) > 0.5
    return not outlines and masks.share(masks.grown(walls, 2), drawn) < 0.5


def _least_thickness(strokes: Bools, metres: float) -> float:
    """Just over the width of the finest pen, where that is too fine to be a wall."""
    if metres > _CAVITY / 3:
        return 0.0
    least, total = max(3, math.ceil(_THINNEST / metres)), masks.length(strokes)
    for width in range(least, math.ceil(max(_THICKEST_PEN / metres, max(strokes.shape) / 600)) + 2):
        if masks.length(masks.opened(strokes, width)) < 0.7 * total:
            return width + (width > least or metres < _THINNEST / 4)
    return least


def _thick_walls(
    strokes: Bools, touched: Bools, least: float, metres: float
) -> tuple[Bools, Bools]:
    """Heavy lines and pairs of lines; and the same with the pairs that are windows or sills."""
    solid = masks.opened(strokes, least)
    cavities = _cavities(touched, solid, metres)
    cavities |= touched & masks.closed(strokes, 3)  # faces so near that their edges blur together
    paired = masks.opened(strokes | cavities | (touched & masks.grown(cavities, 1)), least)
    closing = _standing(paired, solid, metres)
    by_rooms = closing & masks.grown(masks.rooms(closing, GAPS / metres), 2 * least)
    if masks.share(masks.opened(solid, 1.5 * least), by_rooms) < 0.4:
        return closing, closing
    # Where walls are solid, a short pair of lines is a threshold, and a wide one furniture.
    between = closing & ~solid
    pairs = Regions.of(between & ~masks.grown(masks.opened(between, _CAVITY / metres), least))
    hollow = pairs.where(pairs.lengths > _SHORTEST / metres)
    walls = _standing(masks.opened(solid | hollow, least), solid, metres)
    piers = Regions.of(solid)
    edge = masks.grown(~masks.enclosed(closing, DOORWAY / metres), 1)
    return walls | piers.where(piers.count(edge & closing) > 0), closing


def _cavities(lines: Bools, solid: Bools, metres: float) -> Bools:
    """The narrow gaps between the two faces of a wall, and between the lines that hatch it."""
    gaps = Regions.of(~lines, diagonal=False)
    deep = masks.depth(~lines)
    narrow = gaps.count(deep > 0.55 * _CAVITY / metres + 0.5) == 0
    # What is narrow but squat, and wider than hatching, is a door's swing or a fitting.
    narrow &= (gaps.lengths > 1.2 / metres) | (gaps.count(deep > _CAVITY / metres / 3 + 0.5) == 0)
    # Side by side, narrow gaps are stairs, tiles or foliage.
    patterns = masks.opened(gaps.where(narrow) | (lines & ~solid), _THICKEST / metres)
    hatching = narrow & (gaps.lengths < _CAVITY / metres)
    hatching &= gaps.count(masks.opened(gaps.where(hatching) | lines, _THICKEST / metres)) == 0
    slits = (gaps.lengths > _SHORTEST / metres) & (gaps.count(deep > _THINNEST / metres + 1) == 0)
    return gaps.where(hatching | slits | (narrow & (gaps.count(patterns) < 0.5 * gaps.areas)))


def _wide_outer_wall(lines: Bools, walls: Bools, metres: float) -> Bools:
    """Old masonry is too wide to pass for a pair of lines. It is looked for where the walls leave
    open much of what they span, and the other lines close just that."""
    spanned, reach = masks.hull(walls), _THICKEST / metres
    building = masks.opened(masks.filled(lines), 2 * reach)
    closed = masks.share(masks.rooms(walls, GAPS / metres) | walls, building)
    if closed > 0.75 or masks.share(spanned, building) < 0.8 or building.sum() < spanned.sum() / 2:
        return np.zeros_like(walls)
    gaps = Regions.of(building & ~lines, diagonal=False)
    deeper = gaps.count(masks.depth(building) > 1.1 * reach) > 0.3 * gaps.areas
    rooms = masks.closed(gaps.where(deeper), reach / 2)
    return building & ~rooms & (masks.depth(building) < reach)


def _standing(walls: Bools, solid: Bools, metres: float) -> Bools:
    """Without letters and furniture, which stand apart and are short or squat. Columns stay."""
    regions = Regions.of(walls)
    slender = regions.areas < 0.25 * regions.lengths**2
    keep = (regions.lengths >= _SHORTEST / metres) & (slender | (regions.lengths > 5 / metres))
    keep |= regions.count(masks.opened(solid, max(4, _COLUMN / metres))) > 0.7 * regions.areas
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


def window_bays(walls: Bools, outline: Bools, metres: float) -> Bools:
    """The gaps in the outer wall, as deep as it is thick."""
    inward = masks.depth(outline)
    outer = walls & outline & (inward < _THICKEST / metres)
    if not outer.any():
        return outer
    thickness = 2 * np.quantile(masks.depth(walls)[outer], 0.97)
    return np.asarray(masks.closed(walls, DOORWAY / metres) & outline & (inward <= thickness))
