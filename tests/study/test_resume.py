import os
import signal
import sys
from contextlib import suppress
from dataclasses import replace

import psutil
import pytest

import sensorproof as sp
from sensorproof.execution.progress import Progress
from sensorproof.execution.workers.local import started_ahead
from sensorproof.study.reading.loading import build_study
from tests.study.running import (
    KINDS,
    REPLICATIONS,
    Command,
    _watchdog,  # noqa: F401
    alive,
    numbers,
    starter,
    wait_until,
    write_study,
)

posix = pytest.mark.skipif(sys.platform == "win32", reason="sends signals and sets limits")
WHOLE = 2 * 2 * REPLICATIONS


@pytest.fixture
def no_report(monkeypatch):
    monkeypatch.setattr("sensorproof.study.outputs._report", lambda *arguments: "")


def played(results):
    return results.provenance.replications_played


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


@posix
@pytest.mark.slow
def test_a_run_that_is_stopped_in_every_way_ends_with_the_numbers_of_an_unbroken_one(tmp_path):
    unbroken = sp.run_study(write_study(tmp_path), workers=1)
    assert played(unbroken) == WHOLE

    with Command.held(tmp_path, "--workers", "2") as run:
        assert run.process.pid in run.holders(2)
        with pytest.raises(sp.InputError, match="another run is using this folder"):
            sp.run_study(tmp_path / "study.toml", tmp_path / "out")
        os.killpg(run.process.pid, signal.SIGINT)  # as a terminal does on Ctrl-C
        assert run.ending() == 130
        assert run.said.endswith("the same command goes on from here.\n")

    with Command.held(tmp_path, "--workers", "1") as run:
        run.holders(1)
        run.process.terminate()
        assert run.ending() == 130
        assert run.said.endswith("the same command goes on from here.\n")

    with Command.held(tmp_path, "--workers", "2") as run:
        run.holders(2)
        run.process.kill()
        assert run.ending() == -signal.SIGKILL
    assert not (tmp_path / "out" / "results.json").exists()

    with Command.held(tmp_path, "--workers", "2") as run:
        (worker,) = run.holders(2) - {run.process.pid}
        os.kill(worker, signal.SIGKILL)
        run.release()
        assert run.ending() == 0
    resumed = sp.load_results(tmp_path / "out")
    assert numbers(resumed) == numbers(unbroken)
    assert 0 < played(resumed) < 0.6 * WHOLE  # the gate is in the second half


@posix
def test_workers_that_started_ahead_end_when_the_study_is_refused(tmp_path):
    def workers():
        children = filter(alive, psutil.Process().children())
        return {child for child in children if "popen_loky" in " ".join(child.cmdline())}

    before = workers()
    with suppress(sp.InputError), started_ahead(3):
        wait_until(lambda: len(workers() - before) == 2, "two workers")
        sp.load_study(tmp_path / "absent.toml")
    assert workers() <= before


@posix
def test_a_full_disk_is_explained_and_loses_nothing(tmp_path, no_report):
    study, out = write_study(tmp_path), tmp_path / "out"
    unbroken = sp.run_study(study)

    with Command(tmp_path, "run", study, "--out", out, LARGEST_FILE="300000") as run:
        assert run.ending() == 1
        assert "Check that the disk has space, then run the same command again" in run.said
    resumed = sp.run_study(study, out)
    assert numbers(resumed) == numbers(unbroken)
    assert 0 < played(resumed) < WHOLE


def test_only_what_is_new_is_computed_and_a_small_study_starts_no_process(tmp_path, no_report):
    study, out = write_study(tmp_path), tmp_path / "out"
    before = set(psutil.Process().children())

    class Watch(Progress):
        def advance(self, steps):
            assert set(psutil.Process().children()) <= before

    first = sp.run_study(study, out, progress=Watch())
    again = sp.run_study(study, out)
    assert (played(first), played(again)) == (WHOLE, 0)
    assert numbers(again) == numbers(first)

    edit(study, f"replications = {REPLICATIONS}", f"replications = {REPLICATIONS + 37}")
    assert played(sp.run_study(study, out)) == 2 * 2 * 37
    edit(study, "design = [", 'design = [{ name = "new", sensors = [2] }, ')
    edit(study, '"worn"', '"renamed"')
    grown = sp.run_study(study, out)
    assert played(grown) == 2 * (REPLICATIONS + 37)
    assert numbers(grown) == numbers(sp.run_study(study))

    edit(study, f"replications = {REPLICATIONS + 37}", "replications = 100")
    assert numbers(sp.run_study(study, out)) == numbers(sp.run_study(study))
    edit(study, "seed = 3", "seed = 4")
    assert played(sp.run_study(study, out)) == 3 * 2 * 100


@pytest.mark.parametrize("kind", KINDS)
def test_work_is_reused_until_a_data_file_changes(kind, tmp_path, no_report):
    tables = starter(kind, tmp_path) | {"simulation": {"replications": 2}, "stress": []}

    def run(out=tmp_path / "out"):
        return sp.run_study(build_study(tables, tmp_path), out)

    first = run()
    assert played(run()) == 0

    sites = tmp_path / "sites.csv"
    times, (header, row, *rows) = sites.stat(), sites.read_text().splitlines()
    name, place, *rest = row.split(",")
    moved = ",".join([name, f"{float(place) + 0.125}", *rest])
    sites.write_text("\n".join([header, moved, *rows]))
    os.utime(sites, ns=(times.st_atime_ns, times.st_mtime_ns))
    changed = run()
    assert played(changed) == played(first) > 0
    assert numbers(changed) == numbers(run(None))


class Fickle(sp.Method):
    """Like a search that is cut short, it finds another design each time."""

    def solve(self, scenario, search):
        Fickle.calls.append(None)
        return sp.Solution((len(Fickle.calls) % len(scenario.sites),))


def test_a_design_is_kept_and_can_be_taken_to_another_folder(tmp_path, no_report, monkeypatch):
    monkeypatch.setattr(Fickle, "calls", [], raising=False)
    study = sp.load_study(write_study(tmp_path))
    tables = {"scenario": study.scenario, "simulation": {"replications": 20}}
    study = build_study(tables | {"design": [{"name": "lucky", "method": Fickle()}]}, tmp_path)

    first = sp.run_study(study, tmp_path / "a")
    assert sp.run_study(study, tmp_path / "a").designs == first.designs
    repeated = sp.run_study(study, tmp_path / "b", designs_from=tmp_path / "a")
    assert (repeated.designs, numbers(repeated)) == (first.designs, numbers(first))
    assert len(Fickle.calls) == 1

    other = replace(study.scenario, link_errors=2 * study.scenario.link_errors)
    changed = sp.run_study(replace(study, scenario=other), tmp_path / "a", designs_only=True)
    assert changed.designs[0].sensors != first.designs[0].sensors
