"""A robot's occupancy map, as ROS's map server stores it: a YAML file that names an image."""

import math
from pathlib import Path
from typing import Literal

import numpy as np
import shapely.affinity
import yaml
from PIL import Image
from pydantic import BaseModel, Field, ValidationError

from sensorproof.core import limits
from sensorproof.core.arrays import Bools
from sensorproof.core.errors import InputError, Notes, listing
from sensorproof.core.units import LengthUnit
from sensorproof.formats.pictures import masks
from sensorproof.formats.pictures.backdrop import backdrop
from sensorproof.formats.pictures.keys import PictureKeys
from sensorproof.formats.pictures.masks import Regions
from sensorproof.formats.pictures.pixels import on_white, opened_image
from sensorproof.formats.plans.drawing import Drawing
from sensorproof.formats.plans.features import Feature, Role

_YAML_BYTES = 100_000
_UNKNOWN = 205
"""The grey that the map saver writes for a cell that was never seen."""
_RAY = 0.3
"""Metres. Free space that is narrower is a stray beam, as through a window."""
_SPECK = 0.03
"""Square metres. Smaller obstacles are noise, or legs that hide nothing."""


class _Header(BaseModel, allow_inf_nan=False):
    image: str
    resolution: float = Field(ge=1e-4, le=100)
    origin: tuple[float, float, float] = (0, 0, 0)
    negate: bool = False
    occupied_thresh: float = Field(0.65, ge=0, le=1)
    free_thresh: float = Field(0.196, ge=0, le=1)
    mode: Literal["trinary", "scale", "raw"] = "trinary"


def _read_header(path: Path) -> _Header:
    remedy = "A ROS map's YAML file gives image, resolution and origin"
    limits.refuse_above(path.stat().st_size, _YAML_BYTES, "bytes", remedy, path)
    try:
        return _Header.model_validate(yaml.safe_load(path.read_bytes()))
    except ValidationError as error:
        faults = (f"{e['loc'][0]}: {e['msg'].lower()}" for e in error.errors() if e["loc"])
        cause = listing(faults, 3) or "it has no keys"
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        cause = " ".join(str(error).split())[:120]
    raise InputError(f"this is no occupancy map ({cause})", file=path, remedy=remedy)


def _cells(header: _Header, image: Image.Image, notes: Notes) -> tuple[Bools, Bools]:
    """Which are free, and which occupied."""
    grey = np.asarray(Image.fromarray(on_white(image)).convert("L"))
    shades = np.arange(256)
    if header.mode == "raw":
        chance = np.where(shades <= 100, shades / 100, np.nan)
    else:
        chance = shades / 255 if header.negate else 1 - shades / 255
    free = chance < header.free_thresh
    if header.mode == "trinary" and free[_UNKNOWN] and (grey == _UNKNOWN).any():
        free[_UNKNOWN] = False
        notes.tell(
            f"Grey cells ({_UNKNOWN}) are taken as never seen, although free_thresh = "
            f"{header.free_thresh:g} would make them free."
        )
    seen = np.asarray(image.convert("RGBA"))[..., 3] == 255 if image.has_transparency_data else True
    return free[grey] & seen, (chance > header.occupied_thresh)[grey] & seen


def read_occupancy_map(keys: PictureKeys, unit: LengthUnit, notes: Notes) -> Drawing:
    """The floor is the free space. What is occupied, or was never seen, is not."""
    path = keys.path
    if unused := keys.picture_keys() + ["unit"] * bool(keys.unit):
        raise InputError(
            f"an occupancy map states its own scale and colours, so {listing(unused)} cannot apply",
            place="scenario.floor",
            remedy="Remove that, or name the map's image as the path",
        )
    header = _read_header(path)
    metres = keys.stated_metres(unit) or header.resolution
    source = path.parent / header.image
    if not source.is_file():  # the saver writes the path that it had on the robot
        source = path.parent / source.name
    if not source.is_file():
        raise InputError(
            f"its image '{header.image}' is missing", file=path, remedy="Put it beside this file"
        )
    with opened_image(source, source) as image:
        free, occupied = _cells(header, image, notes)
        shown = image.convert("L")
    outline, solid, specks = _floor(free, occupied, metres)
    if not outline.any():
        raise InputError(
            "the map has no free space", file=path, remedy="Check negate, mode and free_thresh"
        )
    x, y, yaw = header.origin
    cos, sin = metres * math.cos(yaw), metres * math.sin(yaw)
    layers: tuple[tuple[Role, str, Bools], ...] = (
        ("floor", "floor", outline),
        ("obstacle", "obstacles", solid),
    )
    features = [
        Feature(
            shapely.affinity.affine_transform(shape, (cos, -sin, sin, cos, x, y)),
            {"layer": layer},
            f"the map's {layer}",
            role=role,
        )
        for role, layer, mask in layers
        for shape in masks.polygons(mask, 1.5)
    ]
    notes.tell(
        f"{path.name}: an occupancy map of {shown.width:,} × {shown.height:,} cells of {metres:g} m"
        + f"; {specks:,} specks under {_SPECK:g} m² are left out" * bool(specks)
        + "."
    )
    corners = np.array([(0, 0), (1, 0), (0, 1), (1, 1)]) * shown.size @ [[cos, sin], [-sin, cos]]
    left, bottom = corners.min(axis=0) + np.array([x, y])
    right, top = corners.max(axis=0) + np.array([x, y])
    turned = shown.rotate(math.degrees(yaw), expand=True, fillcolor=255)
    return Drawing(features, 1.0, backdrop=backdrop(turned, (left, bottom, right, top)))


def _floor(free: Bools, occupied: Bools, metres: float) -> tuple[Bools, Bools, int]:
    """The outline, the obstacles in it, and how many specks were left out."""
    others = Regions.of(~free)
    small = others.areas * metres**2 < _SPECK
    # Cells between a scanner's beams are unseen, but nothing was ever met there.
    unseen = (others.count(occupied) == 0) & (others.areas * metres**2 < 1)
    cleared = others.where(small | unseen) & masks.filled(free)
    # A wall that was seen as a row of dots is still a wall.
    rows = Regions.of(masks.grown(occupied, 1))
    cleared &= ~(occupied & rows.where(rows.lengths * metres > 1))
    rooms = Regions.of(masks.opened(free | cleared, _RAY / metres), diagonal=False)
    space = rooms.where(rooms.areas >= 0.05 * rooms.areas.max())
    edged = Regions.of(masks.grown(space, _RAY / metres / 2) & (free | cleared), diagonal=False)
    space = edged.where(edged.count(masks.opened(space, 3)) > 0)
    space = masks.opened(space, _RAY / metres / 2)
    outline = masks.filled(masks.opened(masks.filled(space), _RAY / metres))
    specks = int((small & (others.count(occupied & cleared & outline) > 0)).sum())
    return outline, outline & ~space, specks
