"""Real runs in real processes, for the tests of workers and of resuming."""

import os
import shutil
import signal
import subprocess
import sys
import time
import tomllib
import traceback
from contextlib import closing, suppress
from pathlib import Path

import psutil
import pytest

import sensorproof as sp
from sensorproof.execution.progress import Progress
from sensorproof.execution.runner import Run, Runner
from sensorproof.execution.store import Store
from sensorproof.study.reading.loading import build_study
from tests.corridors import link_table, paper_errors

PACKAGE = Path(sp.__file__).parent
ENVIRONMENT = os.environ | {"PYTHONPATH": str(PACKAGE.parent), "OPENBLAS_NUM_THREADS": "1"}
KINDS = ("corridor", "trilateration", "discrimination", "coverage", "detection")
PATIENCE = 120
"""Seconds. Only a test that is failing waits this long."""

REPLICATIONS = 400
_STUDY = """
format = 1
seed = 3
scenario = {{ kind = "corridor", link_errors = "errors.csv", p_fail = 0.3 }}
design = [{{ name = "all", sensors = [1, 2, 3, 4] }}, {{ name = "odd", sensors = [1, 3] }}]
stress = [{{ name = "worn", failures = [{{ model = "independent", scale = 2 }}, {gate}] }}]
simulation = {{ replications = {replications} }}
"""


def write_study(folder, gated=False):
    """Two designs under two stresses. With the gate or without, its numbers are the same."""
    table = link_table(paper_errors())
    rows = [table, *zip(*table.values(), strict=True)]
    (folder / "errors.csv").write_text("\n".join(",".join(map(str, row)) for row in rows))
    gate = f"{{ model = 'gate', desk = '{folder}' }}" if gated else ""
    path = folder / ("gated.toml" if gated else "study.toml")
    path.write_text(_STUDY.format(gate=gate, replications=REPLICATIONS))
    return path


def numbers(results):
    return results.model_dump(include={"comparisons", "differences", "distributions", "maps"})


def wait_until(condition, what, evidence=str):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}\n{evidence()}"
        time.sleep(0.05)
    return found


@pytest.fixture(autouse=True)
def _watchdog():
    """A run waits for its workers without end. Import this, and a test that does so fails."""

    def bark(*_):
        stacks = ("".join(traceback.format_stack(top)) for top in sys._current_frames().values())
        pytest.fail("\n".join([f"still running after {3 * PATIENCE} s; its threads:", *stacks]))

    if not hasattr(signal, "SIGALRM"):
        yield
        return
    earlier = signal.signal(signal.SIGALRM, bark)
    signal.setitimer(signal.ITIMER_REAL, 3 * PATIENCE, PATIENCE)  # again, if cleaning up hangs too
    yield
    signal.setitimer(signal.ITIMER_REAL, 0)
    signal.signal(signal.SIGALRM, earlier)


def alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


class Command:
    """`sensorproof ...` through the gated script, in a process group of its own like a shell's."""

    def __init__(self, folder, *arguments, **variables):
        self.folder, self._log, self.offspring = folder, folder / "log.txt", []
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                [sys.executable, Path(__file__).with_name("gated_script.py"), *arguments],
                stdout=subprocess.DEVNULL,
                stderr=log,
                cwd=folder,
                env=ENVIRONMENT | variables,
                start_new_session=True,
            )

    @classmethod
    def held(cls, folder, *arguments):
        """Runs the gated study, which stops part of the way through until `release`."""
        for mark in folder.glob("held-*"):
            mark.unlink()
        (folder / "hold").touch()
        return cls(folder, "run", write_study(folder, gated=True), "--out", "out", *arguments)

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.release()
        self.process.kill()
        self.process.wait(PATIENCE)
        for process in filter(alive, self.offspring):
            with suppress(psutil.NoSuchProcess):
                process.kill()

    @property
    def said(self):
        return self._log.read_text()

    def wait_for(self, condition, what):
        def met():
            assert self.process.poll() is None, self.said
            self.offspring = psutil.Process(self.process.pid).children(recursive=True)
            return condition()

        return wait_until(met, what, lambda: self.said)

    def holders(self, count):
        """The ids of the processes at the gate, once there are that many."""
        self.wait_for(lambda: len(list(self.folder.glob("held-*"))) >= count, "the gate")
        self.offspring = psutil.Process(self.process.pid).children(recursive=True)
        return {int(mark.name.removeprefix("held-")) for mark in self.folder.glob("held-*")}

    def release(self):
        (self.folder / "hold").unlink(missing_ok=True)

    def ending(self):
        """Its exit status, once it and all that it started are gone."""
        wait_until(lambda: self.process.poll() is not None, "the run to end", lambda: self.said)
        wait_until(lambda: not any(map(alive, self.offspring)), "its processes to end")
        assert "Traceback" not in self.said, self.said
        return self.process.returncode


def starter(kind, folder):
    """A kind's starter study, in `folder`, with a sensor on every other site for its one design."""
    shutil.copytree(PACKAGE / "study" / "starters" / kind, folder, dirs_exist_ok=True)
    tables = tomllib.loads((folder / "study.toml").read_text("utf-8"))
    scenario = build_study({"scenario": tables["scenario"]}, folder).scenario
    sensors = {sensor.site: sensor for sensor in scenario.candidates.sensors}
    design = {"name": "given", "sensors": list(sensors.values())[::2]}
    return {key: tables[key] for key in ("scenario", "stress")} | {"design": [design]}


def runs_of_every_kind(folder):
    """Their data files are deleted, so no worker can read them."""
    runs = []
    for kind in KINDS:
        study = build_study(starter(kind, folder / kind), folder / kind)
        shutil.rmtree(folder / kind)
        placement = study.scenario.placement(study.designs[0].source.sensors)
        runs += [Run(stress, placement, 4) for stress in study.stresses]
    return runs


def tallies(workers, runs):
    """Every number that the runs give, as bytes."""
    with closing(Store()) as store:
        return [
            (
                tally.playings.tobytes(),
                [
                    (series, group, array.tobytes())
                    for series, groups in (*tally.histograms.items(), *tally.by_place.items())
                    for group, array in groups.items()
                ],
            )
            for tally in Runner(workers, store, Progress()).play(runs)
        ]
