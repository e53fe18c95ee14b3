"""Reads a picture as a floor plan: scales it, traces it, and says what it guessed."""

import math
from dataclasses import replace
from typing import Any

import cv2
import numpy as np
import shapely
from PIL import Image

from sensorproof.core.errors import InputError, Notes, listing
from sensorproof.core.units import METRES, LengthUnit
from sensorproof.formats.pictures import colours, masks
from sensorproof.formats.pictures.backdrop import backdrop
from sensorproof.formats.pictures.keys import SCALE_KEYS, PictureKeys
from sensorproof.formats.pictures.occupancy import read_occupancy_map
from sensorproof.formats.pictures.pixels import Picture, Pixels, open_picture
from sensorproof.formats.pictures.tracing import Legend, Tracing, trace
from sensorproof.formats.plans.drawing import Drawing
from sensorproof.formats.plans.features import Feature, Role

_TRACED = 4_000_000
"""The most pixels that are traced."""
_FINEST = 0.015
"""Metres in a pixel. A finer picture shows no more of its walls."""
_SMALLEST = 32
"""Pixels on a side."""
_ACROSS = (1.0, 20_000.0)
"""Metres. No picture of a floor is narrower or wider."""
_COLOUR_KEYS = ("floor_colours", "obstacle_colours", "wall_colours")


def read_picture(keys: PictureKeys, unit: LengthUnit, notes: Notes) -> Drawing:
    """Shapes are in the file's units, from the bottom left of the whole picture."""
    header = keys.path.with_suffix(".yaml")
    if not any(getattr(keys, key) for key in SCALE_KEYS) and header.is_file():
        notes.tell(f"{keys.path.name} is read through {header.name}, which gives its scale.")
        return read_occupancy_map(keys.model_copy(update={"path": header}), unit, notes)
    picture = open_picture(keys.path, keys.page)
    metres = _metres(keys, picture, unit)
    picture, left, bottom = _cropped(picture, keys)
    width, height = picture.size
    tracing = _trace(picture, metres, keys, unit)
    if keys.building_width:
        # The rules of tracing need a scale, and the scale needs the traced building.
        for again in (True, False):
            spanned = (np.ptp(np.flatnonzero(tracing.outline.any(axis=0))) + 1) * width
            metres = keys.building_width * METRES[unit] * tracing.outline.shape[1] / spanned
            tracing = _trace(picture, metres, keys, unit) if again else tracing
    step = np.array([width, height]) / tracing.outline.shape[::-1]
    layers: tuple[tuple[Role, str, dict[Any, Any]], ...] = (
        ("floor", "floor", {(): tracing.outline}),
        ("wall", "walls", tracing.walls),
        ("obstacle", "obstacles", tracing.obstacles),
    )
    features = [
        Feature(
            shapely.transform(shape, lambda rows: rows * step + (left, bottom)),
            {"layer": layer} | ({"colour": colours.to_hex(colour)} if colour else {}),
            f"the picture's {layer}",
            role=role,
        )
        for role, layer, by_colour in layers
        for colour, mask in by_colour.items()
        for shape in masks.polygons(mask)
    ]
    guesses = _describe(tracing, keys, picture, metres, unit, notes)
    _warn_of_doubts(tracing, keys, metres * step[0], notes)
    under = backdrop(Image.fromarray(picture.shown), (left, bottom, left + width, bottom + height))
    return Drawing(features, float(metres), backdrop=under, guesses=guesses)


def _metres(keys: PictureKeys, picture: Picture, unit: LengthUnit) -> float:
    """In one of the file's units; from the building's width, a first estimate."""
    width, height = picture.size
    if keys.paper_scale and not picture.paper:
        raise InputError(
            f"{keys.path.name} does not say how large it is on paper",
            place="scenario.floor.paper_scale",
            remedy="Give width, building_width or scale in its place",
        )
    metres = keys.stated_metres(unit)
    if keys.paper_scale and picture.paper:
        metres = keys.paper_scale * picture.paper
    elif keys.width:
        metres = keys.width * METRES[unit] / width
    elif keys.building_width:
        shown = abs(keys.crop[1][0] - keys.crop[0][0]) if keys.crop else width
        metres = 1.2 * keys.building_width * METRES[unit] / max(shown, 1e-9)
    if not metres:
        raise InputError(
            f"the picture has no scale ({width:,.0f} × {height:,.0f} {picture.units})",
            file=keys.path,
            remedy=f"Under scenario.floor, give one of: width, of the whole picture in {unit}; "
            "building_width; "
            + 'paper_scale = "1:100"; '
            * bool(picture.paper)
            + "scale = { between = [[x, y], [x, y]], distance = 12.5 }, for two places in "
            f"{picture.units} from the top left. For init: --width, --building-width, "
            + "--paper-scale, " * bool(picture.paper)
            + "or --between X,Y,X,Y with --distance",
        )
    if not _ACROSS[0] <= (across := metres * max(width, height)) <= _ACROSS[1]:
        raise InputError(
            f"at this scale the picture is {across:,.3g} m across",
            file=keys.path,
            remedy=f"Check the scale under scenario.floor; its lengths are in {unit}",
        )
    return metres


def _cropped(picture: Picture, keys: PictureKeys) -> tuple[Picture, float, float]:
    """The part to read, and its left and bottom in the whole."""
    size = np.array(picture.size)
    counts = np.array(picture.shown.shape[1::-1])
    corners = np.sort(np.array(keys.crop or ((0, 0), picture.size)), axis=0).clip(0, size)
    (left, top), (right, bottom) = (corners * counts / size).round().astype(int)
    if min(right - left, bottom - top) < _SMALLEST:
        raise InputError(
            f"{right - left} × {bottom - top} pixels are too few to trace",
            file=keys.path,
            remedy=f"Keep the crop within {size[0]:,.0f} × {size[1]:,.0f} {picture.units}"
            if keys.crop
            else "Use a larger picture",
        )
    across, down = size / counts
    part = replace(
        picture,
        shown=picture.shown[top:bottom, left:right],
        traced=picture.traced[top:bottom, left:right],
        size=((right - left) * across, (bottom - top) * down),
    )
    return part, left * across, size[1] - bottom * down


def _trace(picture: Picture, metres: float, keys: PictureKeys, unit: LengthUnit) -> Tracing:
    pixels: Pixels = np.ascontiguousarray(picture.traced)
    rows, columns = pixels.shape[:2]
    across = metres * picture.size[0]
    zoom = min(math.sqrt(_TRACED / (rows * columns)), max(across / _FINEST, 1000) / columns)
    if zoom < 0.9:
        size = (max(_SMALLEST, round(columns * zoom)), max(_SMALLEST, round(rows * zoom)))
        pixels = np.asarray(cv2.resize(pixels, size, interpolation=cv2.INTER_AREA), np.uint8)
    pixels = colours.evenly_lit(pixels)
    floor, obstacles, walls = (_named(keys, key, pixels) for key in _COLOUR_KEYS)
    least = keys.min_wall_thickness
    legend = Legend(floor, obstacles, walls, least and least * METRES[unit])
    tracing = trace(pixels, across / pixels.shape[1], legend, whole_sheet=not keys.crop)
    if not tracing.outline.any():
        raise InputError(
            "no walls in the picture enclose a floor",
            file=keys.path,
            remedy="Check the scale. Under scenario.floor, name the wall_colours or floor_colours, "
            "or set min_wall_thickness = 0 if walls are single thin lines",
        )
    return tracing


def _named(keys: PictureKeys, key: str, pixels: Pixels) -> list[colours.Colour] | None:
    """The colours under a key. One that is named loosely, as "lightblue", becomes the picture's."""
    if (texts := getattr(keys, key)) is None:
        return None
    found = []
    for colour in map(colours.from_hex, texts):
        if colours.near(pixels, colour).mean() < 2e-4:
            present = colours.commonest(pixels.reshape(-1, 3), 16, 2e-4)
            nearest = min(present, key=lambda own: colours.apart(own, colour))
            if colours.apart(nearest, colour) < 6 * colours.SAME:
                colour = nearest
            elif not colours.near(pixels, colour, 2 * colours.SAME).any():
                raise InputError(
                    f"nothing in {keys.path.name} has the colour {colours.to_hex(colour)}",
                    place=f"scenario.floor.{key}",
                    remedy=f"Its commonest are {listing(map(colours.to_hex, present[:8]))}",
                )
        found.append(colour)
    return found


def _describe(
    tracing: Tracing,
    keys: PictureKeys,
    picture: Picture,
    metres: float,
    unit: LengthUnit,
    notes: Notes,
) -> dict[str, Any]:
    """Says what was read, and returns the guesses among it as keys."""
    legend, name = tracing.legend, keys.path.name
    width, height = (length * metres / METRES[unit] for length in picture.size)
    notes.tell(f"{name}: a picture of {width:,.1f} × {height:,.1f} {unit}.")
    read: dict[str, Any] = {
        key: [colours.to_hex(colour) for colour in found or ()]
        for key, found in zip(
            _COLOUR_KEYS, (legend.floor, legend.obstacles, legend.walls), strict=True
        )
    }
    read["min_wall_thickness"] = float(f"{(legend.wall_thickness or 0) / METRES[unit]:.3g}")
    said = (
        f"{key} = {value}".replace("'", '"') + " (guessed)" * (getattr(keys, key) is None)
        for key, value in read.items()
    )
    notes.tell(f"{name} is traced with {listing(said)}.")
    if tracing.framed:
        notes.tell(
            f"{name}: the frame around the sheet is left out. If that is the outer wall, give "
            "scenario.floor.crop, within which nothing is a frame."
        )
    if tracing.left_out:
        notes.tell(
            f"{name}: small enclosures beside the building are left out ({tracing.left_out})."
        )
    return {key: value for key, value in read.items() if getattr(keys, key) is None}


def _warn_of_doubts(tracing: Tracing, keys: PictureKeys, metres: float, notes: Notes) -> None:
    name, look = keys.path.name, "Look at it with `sensorproof check STUDY --picture FILE`"
    regions = masks.Regions.of(tracing.drawn)
    spanned = masks.hull(regions.where(regions.lengths > 0.15 * regions.lengths.max()))
    if (part := masks.share(tracing.outline, spanned)) < 0.45:
        notes.warn(
            f"The floor traced in {name} covers only {part:.0%} of what its walls span, so the "
            f"outer wall may have a gap. {look}; scenario.floor.crop leaves out other drawings."
        )
    walls = np.logical_or.reduce([np.zeros_like(tracing.outline), *tracing.walls.values()])
    if (part := masks.share(walls, tracing.outline)) > 0.35:
        notes.warn(
            f"Walls take up {part:.0%} of the building in {name}, so the scale or "
            f"scenario.floor.wall_colours may be wrong. {look}."
        )
    if tracing.clutter > 3 and len(tracing.walls) == 1:
        notes.warn(
            f"{name} has much text or furniture in the colour of its walls, and some may have been "
            f"taken for walls, or walls for it. {look}; scenario.floor.add_walls and erase_walls "
            "correct it."
        )
    if metres > 0.5:
        notes.warn(
            f"A pixel of {name} is {metres:.2g} m wide, so doors and passages may be lost. "
            "Check the scale, or use a finer picture."
        )
