"""Whole commands, as a user waits for them: from a new process, with no kernel compiled yet."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measurement import Measurement


def cold_seconds(*arguments: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        command = [Path(sys.executable).with_name("sensorproof"), *arguments]
        environment = os.environ | {"NUMBA_CACHE_DIR": f"{folder}/kernels"}
        start = time.monotonic()
        subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
        return time.monotonic() - start


def measure() -> Iterator[Measurement]:
    helps = sorted(cold_seconds("--help") for _ in range(9))
    yield Measurement("`sensorproof --help`", helps[4], "s", "at most", 0.3, "the median of 9")
    yield Measurement("`sensorproof demo`", cold_seconds("demo"), "s", "at most", 60)
