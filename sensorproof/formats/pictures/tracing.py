"""Finds the outline, the walls and the obstacles in a picture of a floor."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sensorproof.core.arrays import Bools
from sensorproof.formats.pictures import colours, masks
from sensorproof.formats.pictures.colours import Colour, Fills
from sensorproof.formats.pictures.masks import Regions
from sensorproof.formats.pictures.pixels import Pixels
from sensorproof.formats.pictures.walls import (
    DOORWAY,
    GAPS,
    Walls,
    find_walls,
    sheet_frame,
    wall_colour,
    window_bays,
)

_BROAD = 1.2
"""Metres. An area of colour this wide is no wall."""
_FURNITURE = 2.5
"""Square metres. Coloured pieces that are mostly smaller are furniture."""


@dataclass(frozen=True)
class Legend:
    """What the colours of a picture stand for. None leaves it to be guessed."""

    floor: Sequence[Colour] | None = None
    obstacles: Sequence[Colour] | None = None
    walls: Sequence[Colour] | None = None
    wall_thickness: float | None = None
    """Metres. Thinner lines are not walls."""


@dataclass(frozen=True, eq=False)
class Tracing:
    outline: Bools
    walls: dict[Colour, Bools]
    obstacles: dict[Colour, Bools]
    legend: Legend
    """As it was applied, with nothing left open."""
    drawn: Bools
    """All that the picture's walls span, enclosed or not."""
    clutter: float
    """The length of other lines in the walls' colour, within the outline, over that of walls."""
    framed: bool
    left_out: int
    """Enclosures apart from the building, and much smaller."""


def trace(pixels: Pixels, metres: float, legend: Legend, *, whole_sheet: bool) -> Tracing:
    """`metres` are in one pixel. Only a whole sheet can have a frame."""
    paper = colours.paper_colour(pixels)
    frame = sheet_frame(~colours.near(pixels, paper, 4 * colours.SAME) & whole_sheet)
    if frame.any():
        pixels = pixels.copy()
        pixels[masks.grown(frame, 2)] = paper
    named = [*(legend.floor or ()), *(legend.obstacles or ())]
    fills = Fills.of(pixels, max(7, _BROAD / metres), named)
    pens = wall_colour(pixels, fills, metres) if legend.walls is None else list(legend.walls)
    thickness = None if legend.wall_thickness is None else legend.wall_thickness / metres
    walls = find_walls(pixels, fills, pens, metres, thickness)
    # Beside a line, what is under it cannot be known; only broad tints count towards the outline.
    tinted = (fills.labels > 0) & masks.enclosed(fills.bare & (fills.labels > 0), 4)
    outline, left_out = _outline(walls.closing, tinted, metres)
    areas = {
        colour: area
        for number, colour in enumerate(fills.colours)
        if masks.opened(
            area := (fills.labels == number) & outline & ~walls.mask, 0.5 / metres
        ).any()
    }
    blocked = _obstacle_colours(areas, fills, walls, legend, metres)
    obstacles = {c: masks.opened(areas[c], 2) for c in blocked}
    if paper in obstacles:
        obstacles[paper] = _voids(obstacles[paper], fills, metres)
    drawn = {colour: mask & outline for colour, mask in walls.by_colour.items()}
    if not walls.thickness:
        drawn, obstacles = _tidied(drawn, obstacles, outline)
    elif pens:
        heaviest = max(drawn, key=lambda pen: np.count_nonzero(drawn[pen]))
        drawn[heaviest] |= window_bays(walls.mask, outline, metres) & ~walls.mask
    applied = Legend(
        [c for c in areas if c not in blocked], blocked, pens, walls.thickness * metres
    )
    return Tracing(
        outline,
        drawn,
        obstacles,
        applied,
        walls.closing | tinted,
        masks.length(walls.strokes & outline & ~masks.grown(walls.mask, 1))
        / max(1, masks.length(walls.mask & outline)),
        bool(frame.any()),
        left_out,
    )


def _tidied(
    lines: dict[Colour, Bools], obstacles: dict[Colour, Bools], outline: Bools
) -> tuple[dict[Colour, Bools], dict[Colour, Bools]]:
    """A thin line around an obstacle or the building is only its edge. Other lines are widened,
    so that they keep two faces as polygons."""
    drawn = np.logical_or.reduce([~outline, *lines.values()])
    whole = {}
    for colour, area in obstacles.items():
        rim = masks.closed(area | ~outline, 5) & masks.grown(area, 4) & masks.grown(~outline, 4)
        whole[colour] = ((masks.closed(area, 4) & (area | drawn)) | rim) & outline
    edges = masks.grown(~outline, 2)
    for area in whole.values():
        edges |= masks.grown(area, 2) & masks.grown(~area, 2)
    kept = {}
    for colour, line in lines.items():
        regions = Regions.of(line & ~edges)
        kept[colour] = masks.grown(regions.where(regions.lengths > 5), 3) & masks.widened(line)
    return kept, whole


def _outline(walls: Bools, tinted: Bools, metres: float) -> tuple[Bools, int]:
    """The rooms with the walls around them, and how many stray enclosures are left out."""
    barrier, broad = walls | tinted, max(3, _BROAD / metres)
    inside = masks.opened(masks.rooms(barrier, GAPS / metres) | tinted, broad / 2)
    built = inside | (barrier & masks.grown(inside, broad))
    built = masks.enclosed(built, max(broad, DOORWAY / metres))
    regions = Regions.of(masks.opened(built, broad))
    keep = regions.areas >= 0.1 * regions.areas.max()
    outline = masks.grown(regions.where(keep), broad / 4) & built
    return outline, int((~keep & (regions.areas * metres**2 > 4)).sum())


def _obstacle_colours(
    areas: dict[Colour, Bools], fills: Fills, walls: Walls, legend: Legend, metres: float
) -> list[Colour]:
    def distance(colour: Colour, named: Sequence[Colour] | None) -> float:
        return min((colours.apart(colour, other) for other in named or ()), default=np.inf)

    if legend.floor is None and legend.obstacles is None:
        return _guess_obstacles(areas, fills, walls, metres) if areas else []
    # A colour that is named loosely, such as "lightblue", stands for the nearest in the picture.
    floor, blocked = (
        {min(areas, key=lambda own: colours.apart(own, c)) for c in named or () if areas}
        for named in (legend.floor, legend.obstacles)
    )
    if legend.floor is None or legend.obstacles is None:
        return [c for c in areas if c in blocked or (legend.floor is not None and c not in floor)]
    return [c for c in areas if distance(c, legend.obstacles) < distance(c, legend.floor)]


def _guess_obstacles(
    areas: dict[Colour, Bools], fills: Fills, walls: Walls, metres: float
) -> list[Colour]:
    """Rooms lie behind walls; shops and racks stand in the open, with the floor around them."""
    paper, total = fills.colours[0], sum(area.sum() for area in areas.values())
    reach = {
        colour: max((masks.hull(own) for _, own in Regions.of(area).largest(3)), key=np.sum)
        for colour, area in areas.items()
    }
    main = max(
        areas, key=lambda colour: (reach[colour] & ~areas[colour]).sum() + areas[colour].sum() / 4
    )
    if paper in areas and areas[paper].sum() > 0.2 * total:
        main = paper
    around = masks.hull(areas[main])
    beside = masks.grown(areas[main], max(3, 0.5 / metres))
    touching = masks.grown(areas[main], 2)
    blocked, apart = [], []
    for colour, area in areas.items():
        if colour == main:
            continue
        if colour == paper or min(colour) + max(colour) < 100:  # a courtyard, a shaft or masonry
            blocked.append(colour)
            continue
        pieces = Regions.of(area & fills.bare, diagonal=False).areas
        if pieces[pieces * metres**2 > _FURNITURE].sum() < 0.5 * pieces.sum():
            continue
        if not (area & beside).any():
            apart.append(colour)
        elif not walls.thickness:
            blocked += [colour] * (masks.share(around, area) > 0.3)
        else:
            edge = area & masks.grown(~area, 2)
            blocked += [colour] * (masks.share(touching, edge) > 0.6)
    shops = not walls.thickness and any(colour != paper for colour in blocked)
    return blocked + apart * shops


def _voids(paper: Bools, fills: Fills, metres: float) -> Bools:
    """Of the paper that shows within a tinted floor, what is no mere doorway or symbol."""
    regions = Regions.of(paper)
    wide = regions.count(masks.opened(paper & fills.bare, max(3, _BROAD / metres))) > 0
    return regions.where(wide)
