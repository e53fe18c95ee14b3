"""Floors found in real drawings, and in generated ones whose floors are known."""

import itertools
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.drafting import DOOR_STYLES, NAMES, WALL_STYLES, draft
from benchmarks.measurement import Measurement
from benchmarks.meters import timed
from benchmarks.public_data import DATA
from sensorproof.formats.plans.shapes import parts
from sensorproof.scenarios.field.plans.plan import read_floor

SEEDS = 5000
"""The first of those that the rules were not developed on."""


def read_rightly() -> float:
    """The share of drawings with a floor that overlaps the truth by 95%, in one walkable piece."""
    styles = list(itertools.product(WALL_STYLES, DOOR_STYLES, NAMES))
    right = 0
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "plan.dxf"
        for seed, style in enumerate(styles, SEEDS):
            extras = {"frame": seed % 7 < 3, "furniture": seed % 11 < 6, "sloppy": seed % 5 < 2}
            truth, floor = draft(path, seed, *style, **extras), read_floor(path)
            overlap = (floor.walkable & truth).area / (floor.walkable | truth).area
            right += overlap > 0.95 and len(parts(floor.clear_of_walls(0.2), 2)) == 1
    return right / len(styles)


def measure() -> Iterator[Measurement]:
    yield Measurement("Generated drawings read rightly", 100 * read_rightly(), "%")
    if (office := DATA / "floor-plans/office/cad.dxf").exists():
        yield Measurement(
            "Reading the office", timed(lambda: read_floor(office))[1], "s", "at most", 15
        )
