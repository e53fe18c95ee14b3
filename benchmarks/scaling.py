"""How a run's time and memory grow with its size, and shrink with its workers."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

import sensorproof as sp
from benchmarks.corridor_simulator import freeway
from benchmarks.measurement import Measurement
from sensorproof.study.starting import write_starter

_HALL = """
format = 1
seed = 7

[scenario]
kind = "trilateration"
sites = "sites.csv"
points = "points.csv"
sensors_used = 4

[[design]]
name = "walls"
sensors = ["A1", "A3", "A6", "B1", "C6", "D1", "D4", "D6"]

[[stress]]
name = "roaming"
failures = {{ model = "independent", p_fail = {p_fail} }}
targets = {{ model = "waypoint", count = {targets} }}
noise = {{ model = "gaussian", sd = 0.1 }}
simulation = {{ duration = {duration}, sample_interval = 0.1 }}

[simulation]
replications = {replications}
force_rare_failures = false  # so that each fix is made once
"""


@dataclass(frozen=True)
class _Ran:
    seconds: float
    peak_bytes: int
    """Resident, in the process that used most."""
    results: sp.Results


def _run(workers: int, **sizes: float) -> _Ran:
    """The whole command, from the interpreter's start to the report, in a new folder."""
    with tempfile.TemporaryDirectory() as folder:
        study, out = write_starter("trilateration", Path(folder)), Path(folder, "out")
        study.write_text(_HALL.format(**sizes))
        command = [sys.executable, "-m", "sensorproof", "run", study, "--out", out]
        start, peak = time.monotonic(), 0
        with Path(folder, "log").open("w+") as log:
            main = psutil.Popen([*command, "--workers", str(workers)], stdout=log, stderr=log)
            while main.poll() is None:
                with suppress(psutil.Error):
                    family = main, *main.children(recursive=True)
                    peak = max(peak, *(process.memory_info().rss for process in family))
                time.sleep(0.2)
        seconds = time.monotonic() - start
        if main.returncode:
            raise subprocess.SubprocessError(Path(folder, "log").read_text())
        return _Ran(seconds, peak, sp.load_results(out))


def measure_speedup(seconds: float = 60) -> Iterator[Measurement]:
    sizes = {"p_fail": 0.2, "targets": 20, "duration": 120}
    _run(1, replications=2, **sizes)  # compiles
    least, pilot = (_run(1, replications=count, **sizes).seconds for count in (2, 102))
    replications = max(round(100 * (seconds - least) / (pilot - least)), 100)
    one, two = (_run(workers, replications=replications, **sizes) for workers in (1, 2))
    yield Measurement(
        "The command on 2 workers, against 1",
        one.seconds / two.seconds,
        "×",
        "at least",
        1.7,
        f"{one.seconds:.1f} s against {two.seconds:.1f} s for {replications:,} replications; "
        f"starting and reporting take {least:.1f} s",
    )
    rows = list(zip(one.results.comparisons, two.results.comparisons, strict=True))
    different = sum(first != second for first, second in rows)
    yield Measurement(
        "Results that differ between them", different, f"of {len(rows)}", "at most", 0
    )


def measure_memory(fixes: int = 100_000_000) -> Iterator[Measurement]:
    def run(total: int) -> _Ran:
        return _run(2, p_fail=0, targets=100, duration=total / (4 * 100 * 10), replications=4)

    small, large = run(fixes // 100), run(fixes)
    yield Measurement(
        f"Peak memory of a worker, for {fixes:,} fixes in 4 replications",
        large.peak_bytes / 1e6,
        "MB",
        "at most",
        1000,
        f"in {large.seconds:.0f} s; {small.peak_bytes / 1e6:.0f} MB for a hundredth of them",
    )


def _field_seconds(scenario: sp.Scenario, replications: int, targets: int, duration: int) -> float:
    stress = {
        "name": "roaming",
        "targets": {"model": "waypoint", "count": 20 * targets},
        "simulation": {"duration": 300 * duration, "sample_interval": 1},
    }
    return _seconds(scenario, stress, 8 * replications)


def _corridor_seconds(_: sp.Scenario, replications: int, targets: int, duration: int) -> float:
    stress = {"name": "driving", "targets": {"model": "replay", "flow": 2000 * targets}}
    return _seconds(freeway(20, 2 * duration, 300), stress, 30 * replications)


def _seconds(scenario: sp.Scenario, stress: dict[str, object], replications: int) -> float:
    sensors = {sensor.site: sensor for sensor in scenario.candidates.sensors}
    design = {"name": "half", "sensors": list(sensors.values())[::2]}
    start = time.process_time()
    sp.simulate(scenario, [design], [stress], replications=replications, workers=1)
    return time.process_time() - start


def measure_growth(kind: str) -> Iterator[Measurement]:
    with tempfile.TemporaryDirectory() as folder:
        scenario = sp.load_study(write_starter(kind, Path(folder))).scenario
    seconds = _corridor_seconds if kind == "corridor" else _field_seconds
    factors = {"replications": 1, "targets": 1, "duration": 1}
    base = min(seconds(scenario, **factors) for _ in range(2))  # the first compiles
    ratios = {name: seconds(scenario, **(factors | {name: 10})) / base for name in factors}
    yield Measurement(
        f"Time for 10 times the replications, targets or duration, at worst: {kind}",
        max(ratios.values()),
        "×",
        "at most",
        12,
        ", ".join(f"{name} {ratio:.1f}" for name, ratio in ratios.items()) + f"; from {base:.2f} s",
    )


def measure_bookkeeping() -> Iterator[Measurement]:
    """Replications so cheap that sharing out, storing and summing them is most of the time."""
    road = freeway(20, 1, 300)
    stress = {"name": "worn", "failures": {"model": "independent", "p_fail": 0.2}}
    few, many = [_seconds(road, stress, count) for count in (2, 5000, 50_000)][1:]
    detail = f"{many:.1f} s against {few:.2f} s"
    yield Measurement(
        "Time for 50,000 replications, over 5,000", many / few, "×", "at most", 12, detail
    )


def measure() -> Iterator[Measurement]:
    yield from measure_speedup()
    for kind in ("corridor", "trilateration", "discrimination", "coverage", "detection"):
        yield from measure_growth(kind)
    yield from measure_bookkeeping()
    yield from measure_memory()
