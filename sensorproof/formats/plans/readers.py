"""The readers of floor plans, by suffix. Each is imported when a file needs it."""

from pkgutil import resolve_name

from sensorproof.core import limits
from sensorproof.core.errors import InputError, Notes, listing
from sensorproof.core.units import LengthUnit
from sensorproof.formats.plans.drawing import Drawing
from sensorproof.formats.plans.features import FILE_BYTES, SMALLER_PLAN
from sensorproof.formats.plans.keys import PlanKeys

_PICTURES = (
    ".png",
    ".jpg",
    ".jpeg",
    ".pdf",
    ".svg",
    ".pgm",
    ".tif",
    ".tiff",
    ".bmp",
    ".gif",
    ".webp",
)
READERS = {
    ".dxf": "sensorproof.formats.plans.dxf:read_dxf",
    ".geojson": "sensorproof.formats.plans.geojson:read_geojson",
    ".imdf": "sensorproof.formats.plans.geojson:read_geojson",
    ".zip": "sensorproof.formats.plans.geojson:read_geojson",
    ".json": "sensorproof.formats.plans.geojson:read_geojson",
    **dict.fromkeys(_PICTURES, "sensorproof.formats.pictures.reader:read_picture"),
    **dict.fromkeys((".yaml", ".yml"), "sensorproof.formats.pictures.occupancy:read_occupancy_map"),
}
"""Functions of the floor's keys, the scenario's unit and the notes, which return a `Drawing`.
Whatever one warns of is repeated beside every result that rests on the plan."""


def read_drawing(keys: PlanKeys, unit: LengthUnit, notes: Notes) -> Drawing:
    path = keys.path
    try:
        size = path.stat().st_size
        imdf = (path / "unit.geojson").is_file()
        suffix = ".imdf" if imdf else path.suffix.lower()
        if not (imdf or path.is_file()) or suffix not in READERS:
            raise InputError(
                f"floor plans are read from {listing(READERS, 20)} files, and this is none",
                file=path,
                remedy="Export the plan as GeoJSON or DXF, or as a picture",
            )
        limits.refuse_above(size, FILE_BYTES, "bytes", SMALLER_PLAN, path)
        drawing: Drawing = resolve_name(READERS[suffix])(keys, unit, notes)
    except OSError as error:
        raise InputError(
            f"the floor plan cannot be read ({error.strerror})",
            file=path,
            remedy="Check scenario.floor; a path is relative to the study file",
        ) from None
    return drawing
