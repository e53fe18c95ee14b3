"""The check of all five papers, with no kernel compiled yet."""

from collections.abc import Iterator

from benchmarks.commands import cold_seconds
from benchmarks.measurement import Measurement


def measure() -> Iterator[Measurement]:
    minutes = cold_seconds("reproduce", "--out", "claims") / 60
    yield Measurement("`sensorproof reproduce`", minutes, "min", "at most", 10)
