"""A month of 5-minute speeds from 200 stations, from the files to a scenario that is ready."""

import gzip
import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.measurement import Measurement

STATIONS, DAYS, ROWS_A_DAY = 200, 31, 288
_READ = """
import json, resource, sys, time, warnings
warnings.simplefilter("ignore")
start = time.perf_counter()
import sensorproof as sp
road = sp.build_scenario("corridor", **json.loads(sys.argv[1]))
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
print(json.dumps([time.perf_counter() - start, time.process_time(), peak, len(road.sites)]))
"""


def _day(number: int) -> tuple[list[str], list[list[str]]]:
    """Its times and speeds: five queues that come and go, and noise."""
    hours, along = np.ogrid[0 : 24 : 24 / ROWS_A_DAY, 0:STATIONS]
    queues = np.exp(-(((hours - 17) / 2) ** 2)) * np.sin(along / 13) ** 2
    speeds = 65 - 45 * queues + np.random.default_rng(number).normal(0, 2, queues.shape)
    times = [
        f"2024-03-{number + 1:02} {row // 12:02}:{row % 12 * 5:02}:00" for row in range(ROWS_A_DAY)
    ]
    return times, np.char.mod("%.1f", speeds).tolist()


def write_feeds(folder: Path) -> dict[str, dict[str, str]]:
    """The scenario's keys for each layout."""
    ids = [str(700_000 + station) for station in range(STATIONS)]
    listed = list(enumerate(ids))
    (folder / "meta.txt").write_text(
        "ID\tFwy\tDir\tAbs_PM\tType\n" + "".join(f"{i}\t5\tS\t{n / 2}\tML\n" for n, i in listed)
    )
    (folder / "tmc.csv").write_text(
        "tmc,road,direction,miles,road_order\n"
        + "".join(f"{i},I-5,SOUTHBOUND,.5,{n}\n" for n, i in listed)
    )
    with (folder / "wide.csv").open("w") as wide, (folder / "probes.csv").open("w") as probes:
        wide.write(",".join(ids) + "\n")
        probes.write("tmc_code,measurement_tstamp,speed,reference_speed,data_density\n")
        for number in range(DAYS):
            times, speeds = _day(number)
            wide.writelines(",".join(row) + "\n" for row in speeds)
            cells = [
                (t, *own)
                for t, row in zip(times, speeds, strict=True)
                for own in zip(ids, row, strict=True)
            ]
            probes.writelines(f"{i},{t},{v},65,C\n" for t, i, v in cells)
            lanes = ",10,60,.05,61.5,1" * 4 + ",,,,,0" * 4
            rows = (
                f"03/{t[8:10]}/2024 {t[11:]},{i},7,5,S,ML,.5,40,100,240,.05,{v}{lanes}\n"
                for t, i, v in cells
            )
            (folder / f"d07_{number:02}.txt.gz").write_bytes(
                gzip.compress("".join(rows).encode(), 1)
            )
    meta, zone = str(folder / "meta.txt"), {"time_zone": "America/Los_Angeles"}
    timeless = {"time_step": "5 min", "start_time": "2024-03-01", "speed_unit": "mph"}
    return {
        "PeMS Clearinghouse": {"speeds": str(folder / "d07_*.gz"), "stations": meta} | zone,
        "NPMRDS": {"speeds": str(folder / "probes.csv"), "stations": str(folder / "tmc.csv")}
        | zone,
        "METR-LA layout": {"speeds": str(folder / "wide.csv"), "stations": meta} | timeless,
    }


def measure() -> Iterator[Measurement]:
    with tempfile.TemporaryDirectory() as folder:
        for layout, keys in write_feeds(Path(folder)).items():
            command = [sys.executable, "-c", _READ, json.dumps(keys)]
            output = subprocess.run(command, check=True, capture_output=True, text=True).stdout
            seconds, processor, peak, sites = json.loads(output)
            what, detail = (
                f"A month from 200 stations, {layout}",
                f"{sites} sites, {processor:.0f} s of CPU",
            )
            yield Measurement(f"{what}: time", seconds, "s", "at most", 60, detail)
            yield Measurement(f"{what}: peak memory", peak / 1e9, "GB", "at most", 2, detail)
