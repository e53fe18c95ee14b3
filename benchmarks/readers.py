"""How fast large inputs are read, and how fast oversized ones are refused."""

import gzip
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.measurement import Measurement
from benchmarks.meters import timed
from sensorproof.core import limits
from sensorproof.core.errors import InputError, Notes
from sensorproof.formats.tables import Column, TableSource, read_table

_POINTS = [Column("id", "text", unique=True), Column("x"), Column("y")]


def _seconds_to_read(path: Path, columns: list[Column], wide: Column | None = None) -> float:
    return timed(lambda: read_table(TableSource(path=path), columns, Notes(), wide=wide))[1]


def _refuse(path: Path) -> None:
    try:
        read_table(TableSource(path=path), _POINTS, Notes())
    except InputError as error:
        if "limit" in str(error):
            return
    raise AssertionError(f"{path.name} was not refused for its size")


def measure() -> Iterator[Measurement]:
    random = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as name:
        path = Path(name) / "table.csv.gz"
        speeds = np.column_stack([4 * np.arange(3600), random.uniform(0, 80, (3600, 200))])
        header = ",".join(map(str, ["time", *range(200)]))
        np.savetxt(path, speeds, "%.1f", ",", header=header, comments="")
        seconds = _seconds_to_read(path, [Column("time", "time")], Column("speed"))
        yield Measurement("Read 3,600 x 200 speeds, gzipped", seconds, "CPU s", "at most", 1)

        count = limits.POINTS
        points = np.column_stack([np.arange(count), random.uniform(0, 1000, (count, 2))])
        np.savetxt(path, points, "p%d,%.3f,%.3f", header="id,x,y", comments="")
        yield Measurement(f"Read {count:,} points", _seconds_to_read(path, _POINTS), "CPU s")

        member = gzip.compress(b"a,1,2\n" * 2**22)
        path.write_bytes(member * (2 * limits.FILE_BYTES // (6 * 2**22)))
        _, seconds = timed(lambda: _refuse(path))
        yield Measurement("Refuse a gzip of twice the size limit", seconds, "CPU s", "at most", 5)
