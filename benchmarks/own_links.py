"""Ten million own links, from a CSV file to a design, each in a process of its own."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from benchmarks.measurement import Measurement

SITES, POINTS, LINKS_PER_POINT = 20_000, 100_000, 100
SEARCH_SECONDS = 15
SCENARIOS = {
    "coverage": 'links = "links.csv"\ntypes = [{ name = "a", range = 900, shape = "disc" }]',
    "detection": 'links = "links.csv"\ndecay = 0.0007',
    "impact": 'impacts = { path = "links.csv" }\nundetected = 2000\nmax_sensors = 200',
}


def write_links(path: Path, points: int) -> None:
    """Each point has links to a random few of the sites around it on a ring."""
    random = np.random.default_rng(0)
    steps = random.integers(1, 20, (points, LINKS_PER_POINT)).cumsum(axis=1)
    sites = (steps + random.integers(SITES, size=(points, 1))) % SITES
    table = {"site": sites.ravel(), "point": np.repeat(np.arange(points), LINKS_PER_POINT)}
    distances = random.integers(10**6, size=sites.size) / 1000
    pd.DataFrame(table | {"distance": distances}).to_csv(path, index=False)


def optimize(folder: Path, kind: str, seconds: float) -> tuple[float, float, dict]:
    """The seconds, the most gigabytes held by the command and its children, and the design."""
    study = folder / "study.toml"
    keys = f'kind = "{kind}"\np_fail = 0.05\n{SCENARIOS[kind]}'
    study.write_text(
        f"format = 1\n[scenario]\n{keys}\n[[design]]\nname = 'a'\ntime_limit = {seconds}"
    )
    command = [sys.executable, "-m", "sensorproof", "optimize", study, "--out", folder / kind]
    began, most = time.monotonic(), 0
    with psutil.Popen(command, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                most = max(most, sum(own.memory_info().rss for own in family))
            time.sleep(0.05)
    if process.returncode:
        raise RuntimeError(f"The {kind} study ended with status {process.returncode}.")
    design = json.loads((folder / kind / "results.json").read_bytes())["designs"][0]
    return time.monotonic() - began, most / 1e9, design


def measure() -> Iterator[Measurement]:
    with tempfile.TemporaryDirectory() as name:
        write_links(Path(name) / "links.csv", POINTS)
        for kind in SCENARIOS:
            seconds, gigabytes, design = optimize(Path(name), kind, SEARCH_SECONDS)
            detail = (
                f"{design['seconds']:.0f} s of search; objective {design['objective']:.6g}, "
                f"bound {design['bound']:.6g}"
            )
            what = f"Ten million links, {kind}"
            yield Measurement(f"{what}: time", seconds, "s", "at most", 120, detail)
            yield Measurement(f"{what}: memory", gigabytes, "GB", "at most", 4)
