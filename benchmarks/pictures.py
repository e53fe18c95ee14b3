"""Floors traced from pictures, against floors that are known."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import shapely
from PIL import Image

from benchmarks.measurement import Measurement
from benchmarks.meters import timed
from benchmarks.public_data import DATA
from sensorproof.core.errors import InputError, Notes
from sensorproof.formats.pictures.keys import PictureKeys
from sensorproof.formats.plans.readers import read_drawing


def traced(path: Path, **keys):
    """The free space in metres, and the reader's notes."""
    notes = Notes()
    drawing = read_drawing(PictureKeys(path=path, **keys), "m", notes)
    floor = [f.shape for f in drawing.features if f.role == "floor"]
    solid = [f.shape for f in drawing.features if f.role != "floor"]
    free = shapely.union_all(floor) - shapely.union_all([shapely.Polygon(), *solid])
    return shapely.transform(free, lambda rows: rows * drawing.metres), notes


def overlap(first, second) -> float:
    """Intersection over union."""
    return (first & second).area / (first | second).area


def mall_overlap() -> float:
    """The picture spans just the outline's bounds, whose size in metres the publisher gives."""
    size = json.loads((DATA / "mall/floor_info.json").read_text())["map_info"]
    features = json.loads((DATA / "mall/geojson_map.json").read_bytes())["features"]
    outline, *units = (shapely.make_valid(shapely.geometry.shape(f["geometry"])) for f in features)
    low, high = np.reshape(outline.bounds, (2, 2))
    known = shapely.transform(
        outline - shapely.union_all(units),
        lambda rows: (rows - low) / (high - low) * (size["width"], size["height"]),
    )
    return overlap(traced(DATA / "mall/floor_image.png", width=size["width"])[0], known)


def _refuse(path: Path) -> None:
    try:
        traced(path, width=60)
    except InputError as error:
        if "limit" in str(error):
            return
    raise AssertionError(f"{path.name} was not refused for its size")


def measure() -> Iterator[Measurement]:
    with tempfile.TemporaryDirectory() as name:
        path = Path(name) / "plan.png"
        Image.new("1", (10_000, 10_000)).save(path)
        _, seconds = timed(lambda: _refuse(path))
        yield Measurement("Refuse a picture of 100 million pixels", seconds, "CPU s", "at most", 1)
        if not DATA.is_dir():
            return
        what = "The mall's picture against its GeoJSON, intersection over union"
        yield Measurement(what, 100 * mall_overlap(), "%", "at least", 85)
        office = DATA / "floor-plans/office/cad_image.png"
        _, seconds = timed(lambda: traced(office, width=64))
        yield Measurement("Trace the office's picture", seconds, "CPU s", "at most", 15)
        Image.open(office).resize((12_000, 6_026)).save(path, compress_level=1)
        _, seconds = timed(lambda: traced(path, width=64))
        yield Measurement("The same at 72 million pixels", seconds, "CPU s", "at most", 30)
