"""The time and memory that `calibrate ranges` takes on a million readings, with its checks."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.measurement import Measurement
from benchmarks.meters import in_own_process
from sensorproof.calibration.ranges.command import calibrate_ranges

READINGS, ANCHORS = 1_000_000, 20


def write_survey(folder: Path, quantity: str, long: bool) -> None:
    """A drive over 60 by 40 m, where no two attempts share a position and biases vary smoothly."""
    generator = np.random.default_rng(0)
    anchors = generator.uniform(0, (60, 40), (ANCHORS, 2))
    tags = generator.uniform(0, (60, 40), (READINGS // ANCHORS, 2))
    distance = np.linalg.norm(tags[:, None] - anchors, axis=2)
    bias = np.sin(tags @ generator.normal(0, 0.4, (2, ANCHORS)))
    errors = bias + generator.normal(0, 1, distance.shape)
    values = distance + 0.1 * errors + 0.5
    if quantity == "rssi":
        values = -45 - 22 * np.log10(distance) + 3 * errors
    ids = np.arange(ANCHORS)
    table, header = np.column_stack([tags, values]), ",".join(f"{quantity}_{n}" for n in ids)
    if long:
        columns = [tags.repeat(ANCHORS, axis=0), np.tile(ids, len(tags)), values.ravel()]
        table, header = np.column_stack(columns), f"anchor,{quantity}"
    listed = np.column_stack([ids, anchors])
    for name, rows, names in (("survey", table, f"x,y,{header}"), ("anchors", listed, "id,x,y")):
        np.savetxt(folder / f"{name}.csv", rows, "%.7g", ",", header=names, comments="")


def _calibrate(folder: Path) -> None:
    calibrate_ranges(folder / "survey.csv", folder / "fit.json", picture=folder / "fit.png")


def measure() -> Iterator[Measurement]:
    for quantity, layout in (("range", "long"), ("rssi", "wide")):
        with tempfile.TemporaryDirectory() as name:
            write_survey(Path(name), quantity, layout == "long")
            _, seconds, gigabytes = in_own_process(partial(_calibrate, Path(name)))
        what = f"Calibrating a million readings ({quantity}, {layout})"
        yield Measurement(f"{what}: time", seconds, "s", "at most", 30)
        yield Measurement(f"{what}: memory", gigabytes, "GB", "at most", 1)
