"""Against `dask scheduler` and `dask worker`, started on loopback in a folder of their own."""

import json
import os
import signal
import socket
import subprocess
import sys
from contextlib import closing, suppress

import pytest

import sensorproof as sp
from sensorproof.execution.workers import cluster as cluster_module
from sensorproof.execution.workers.cluster import ClusterWorkers
from sensorproof.execution.workers.local import LocalWorkers
from tests.study.probes import MEGABYTE, meeting_jobs
from tests.study.running import (
    ENVIRONMENT,
    PATIENCE,
    REPLICATIONS,
    Command,
    _watchdog,  # noqa: F401
    numbers,
    runs_of_every_kind,
    tallies,
    wait_until,
    write_study,
)

distributed = pytest.importorskip("distributed")
pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform == "win32", reason="sends signals")]


class Cluster:
    def __init__(self, folder):
        self._folder, self._processes = folder, []
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", "where.json")

    def _start(self, *arguments):
        private = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
        with (self._folder / f"{len(self._processes)}.log").open("w") as log:
            command = [sys.executable, "-m", "dask", *arguments, *private]
            self._processes.append(
                subprocess.Popen(command, cwd=self._folder, env=ENVIRONMENT, stdout=log, stderr=log)
            )
        return self._processes[-1]

    @property
    def address(self):
        def written():
            with suppress(OSError, ValueError):
                return json.loads((self._folder / "where.json").read_text())["address"]

        return wait_until(written, "the scheduler")

    def add_worker(self):
        options = "--nthreads", "1", "--no-nanny", "--local-directory", "."
        return self._start("worker", self.address, *options)

    def close(self):
        for process in self._processes:
            process.kill()
            process.wait(PATIENCE)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with closing(Cluster(tmp_path_factory.mktemp("cluster"))) as started:
        started.add_worker()
        started.add_worker()
        with distributed.Client(started.address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=PATIENCE)
        yield started


def test_every_kind_gives_the_same_bits_as_on_one_worker(cluster, tmp_path):
    runs = runs_of_every_kind(tmp_path)
    with closing(ClusterWorkers(cluster.address)) as workers:
        assert tallies(workers, runs) == tallies(LocalWorkers(1), runs)


def test_a_large_scenario_goes_to_each_worker_once_and_is_dropped_afterwards(cluster, tmp_path):
    def fetched(dask_worker):
        return sum(transfer["total"] for transfer in dask_worker.transfer_incoming_log)

    with distributed.Client(cluster.address, set_as_default=False) as client:
        before = sum(client.run(fetched).values())
        with closing(ClusterWorkers(cluster.address)) as workers:
            results = dict(workers.map(meeting_jobs(tmp_path, workers=2)))
        assert len({pid for pid, _ in results.values()}) == 2
        # One worker has it from the scheduler, and the other from the first.
        assert MEGABYTE < sum(client.run(fetched).values()) - before < 1.2 * MEGABYTE
        wait_until(lambda: not any(client.has_what().values()), "the workers to be empty")


def test_a_lost_scheduler_and_a_lost_worker_change_no_number(cluster, tmp_path, tmp_path_factory):
    with (
        closing(Cluster(tmp_path_factory.mktemp("doomed"))) as doomed,
        Command.held(tmp_path, "--scheduler", doomed.address) as run,
    ):
        run.wait_for(lambda: "Waiting for a worker to join" in run.said, "its complaint")
        doomed.add_worker()
        run.holders(1)
        run.wait_for(lambda: run.said.count("Simulating\n") == 2, "a first result")
        doomed.scheduler.kill()
        assert run.ending() == 1
        assert run.said.splitlines()[-1].startswith("Error: The connection to the Dask scheduler")

    with Command.held(tmp_path, "--scheduler", cluster.address) as run:
        os.kill(min(run.holders(2)), signal.SIGKILL)
        cluster.add_worker()
        run.release()
        assert run.ending() == 0
    resumed = sp.load_results(tmp_path / "out")
    assert numbers(resumed) == numbers(sp.run_study(write_study(tmp_path), workers=1))
    assert 0 < resumed.provenance.replications_played < 4 * REPLICATIONS


def test_a_worker_with_other_code_is_refused(cluster, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster_module, "code_version", lambda: "another")
    with pytest.raises(sp.SensorproofError, match="Install the same versions"):
        sp.run_study(write_study(tmp_path), scheduler=cluster.address)


def test_an_address_without_a_scheduler_is_bad_input(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster_module, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(sp.InputError, match="no Dask scheduler answers"):
            sp.run_study(write_study(tmp_path), tmp_path / "out", scheduler=address)
    assert not (tmp_path / "out").exists()
