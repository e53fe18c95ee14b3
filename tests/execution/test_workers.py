import os
import threading
import time
from contextlib import closing
from multiprocessing.connection import Connection

import loky
import psutil
import pytest

import sensorproof as sp
from sensorproof.core.clock import CLOCK
from sensorproof.execution.blocks import blocks
from sensorproof.execution.workers import local, payloads
from sensorproof.execution.workers.base import Job
from sensorproof.execution.workers.local import LocalWorkers
from sensorproof.execution.workers.process import WorkerProcess
from tests.study.probes import MEGABYTE, meeting_jobs
from tests.study.running import (
    PATIENCE,
    _watchdog,  # noqa: F401
    alive,
    runs_of_every_kind,
    tallies,
)


@pytest.fixture(scope="module")
def pair():
    with closing(LocalWorkers(2)) as workers:
        yield workers


@pytest.mark.slow
def test_every_kind_gives_the_same_bits_here_and_in_other_processes(tmp_path, monkeypatch):
    runs = runs_of_every_kind(tmp_path)
    alone = tallies(LocalWorkers(1), runs)
    monkeypatch.setattr(local, "_MAIN_HELPS_UP_TO", 0)
    monkeypatch.setattr(local, "_run_here", None)
    before = set(psutil.Process().children())
    with closing(LocalWorkers(2)) as workers:
        assert tallies(workers, runs) == alone
        started = [p for p in psutil.Process().children() if p not in before]
        started = [p for p in started if "resource_tracker" not in " ".join(p.cmdline())]
    assert len(started) == 2
    assert not any(map(alive, started))


def met(workers, jobs, desk):
    for mark in desk.iterdir():
        mark.unlink()
    return [result for _, result in workers.map(jobs)]


def test_a_large_scenario_goes_to_a_worker_once(pair, tmp_path, monkeypatch):
    sent, submit = [], WorkerProcess._submit

    def counted(pool, work, function, own, arguments):
        sent.extend(len(payload.content or b"") for payload in own)
        return submit(pool, work, function, own, arguments)

    monkeypatch.setattr(WorkerProcess, "_submit", counted)
    jobs = meeting_jobs(tmp_path, workers=2)
    for first in (0, 8, 16, 0):
        results = met(pair, jobs[first : first + 8], tmp_path)
        assert len(set(results)) == 2
        assert [length for _, length in results] == [MEGABYTE] * 8
    assert MEGABYTE < sum(sent) < 1.1 * MEGABYTE


def test_a_worker_is_sent_again_what_it_had_to_forget(pair, tmp_path):
    jobs = meeting_jobs(tmp_path, workers=2, keys=payloads._KEPT_VALUES + 1, each=2, name="many")
    for _ in range(2):
        for first in range(0, len(jobs), 2):
            assert len(set(met(pair, jobs[first : first + 2], tmp_path))) == 2


def elsewhere(act, desk):
    """Two jobs. The main process waits in its own until a worker has begun the other."""
    main, deadline = os.getpid(), time.time() + PATIENCE

    def job(shared):
        if os.getpid() != main:
            (desk / "begun").touch()
            act()
        while not (desk / "begun").exists():
            assert time.time() < deadline, "no worker began its job"
            time.sleep(0.01)

    return [Job(job, "elsewhere", None, ())] * 2


def test_a_workers_error_reaches_the_user_whole(pair, tmp_path):
    error = sp.InputError  # or the worker would import the whole package

    def refuse():
        raise error("too many", place="stress[1]", remedy="Use fewer")

    with pytest.raises(sp.InputError) as caught:
        list(pair.map(elsewhere(refuse, tmp_path)))
    assert str(caught.value) == "stress[1]: too many. Use fewer."


def test_a_workers_compiling_is_taken_off_the_clock_here(pair, tmp_path):
    def compile_slowly():
        from sensorproof.core.clock import CLOCK

        with CLOCK.paused():
            time.sleep(0.2)

    before = CLOCK.seconds_paused
    list(pair.map(elsewhere(compile_slowly, tmp_path)))
    assert CLOCK.seconds_paused - before >= 0.2


def test_workers_that_keep_dying_are_explained(tmp_path, monkeypatch):
    def send_half(pipe, message):
        os.write(pipe.fileno(), message[: len(message) // 2])
        os._exit(9)

    def die():
        """The first at its work, and the second while it sends its result."""
        if not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(9)
        Connection._send = send_half
        if os.name != "posix":
            os._exit(9)

    monkeypatch.setattr(local, "_MOST_DEATHS", 1)
    with closing(LocalWorkers(2)) as workers, pytest.raises(sp.SensorproofError, match="dying"):
        list(workers.map(elsewhere(die, tmp_path)))


@pytest.mark.parametrize(
    ("seconds", "spreads"),
    [
        ([0.01] * 100, False),
        ([9.0] + [0.01] * 99, False),  # the first job compiles
        ([0.01] * 20 + [9.0] + [0.01] * 79, False),
        ([0.1] * 100, True),
        ([60.0] * 3, True),
    ],
)
def test_processes_start_only_for_work_that_repays_them(seconds, spreads):
    jobs = [Job(print, "key", None, ())] * len(seconds)
    forecast = local._Forecast(jobs)
    early = [forecast.after(job, taken) for job, taken in zip(jobs, seconds, strict=True)]
    assert (max(early) > local._WORTH_STARTING) == spreads
    assert not spreads or max(early[: len(jobs) // 10 + 1]) > local._WORTH_STARTING


def test_by_default_long_work_spreads_unless_it_cannot_be_sent(tmp_path, monkeypatch):
    monkeypatch.setattr(loky, "cpu_count", lambda: 2)
    monkeypatch.setattr(local._Forecast, "after", lambda *arguments: 100.0)
    first = Job(lambda shared: (os.getpid(), 0), "first", None, ())
    with closing(LocalWorkers()) as workers:
        results = workers.map([first, *meeting_jobs(tmp_path, workers=2, keys=1)])
        assert len({pid for _, (pid, _) in results}) == 2

    locked = [Job(lambda lock: os.getpid(), "locked", threading.Lock(), ())] * 3
    assert [pid for _, pid in LocalWorkers().map(locked)] == [os.getpid()] * 3
    with pytest.raises(sp.SensorproofError, match="cannot be sent to workers"):
        list(LocalWorkers(2).map(locked))


@pytest.mark.parametrize("replications", [1, 2, 17, 1000, 54_321])
def test_blocks_tile_the_replications_and_stay_put_when_there_are_more(replications):
    own = list(blocks(replications))
    assert [n for start, stop in own for n in range(start, stop)] == list(range(replications))
    assert own[:-1] == list(blocks(3 * replications))[: len(own) - 1]
