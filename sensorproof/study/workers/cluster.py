"""A Dask cluster. Workers get all they need over the network, so they share no files."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from typing import Any

from sensorproof.core.errors import InputError, SensorproofError
from sensorproof.study.fingerprint import code_version
from sensorproof.study.workers.base import Job, call_packed, packed

_CONNECT_SECONDS = 10
_QUEUED_PER_THREAD = 4


class ClusterWorkers:
    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                "Dask is not installed",
                place="--scheduler",
                remedy='Install it with the cluster extra: pip install ".[cluster]"',
            ) from None
        self._dask = distributed
        try:
            self._client = distributed.Client(
                address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError) as error:
            raise InputError(
                f"no Dask scheduler answers at {address} ({error})",
                place="--scheduler",
                remedy="Start one with `dask scheduler`, and give the address that it prints",
            ) from None
        self._packages: dict[str, Any] = {}

    def map(self, jobs: Sequence[Job]) -> Iterator[tuple[int, Any]]:
        waiting = list(enumerate(jobs))[::-1]
        running: dict[str, int] = {}
        finished = self._dask.as_completed(loop=self._client.loop)
        try:
            while waiting or running:
                room = _QUEUED_PER_THREAD * max(sum(self._client.nthreads().values()), 1)
                while waiting and len(running) < room:
                    index, job = waiting.pop()
                    future = self._submit(job)
                    running[future.key] = index
                    finished.add(future)
                for future in finished.next_batch():
                    yield running.pop(future.key), future.result()
        except (OSError, CancelledError, self._dask.KilledWorker) as error:
            raise SensorproofError(
                f"The cluster failed ({type(error).__name__}). Check its scheduler and its "
                "workers' memory, then run the same command again: it goes on where it stopped."
            ) from None
        except ModuleNotFoundError as error:
            raise SensorproofError(
                f"A worker cannot import {error.name}. Install it on every machine."
            ) from None

    def close(self) -> None:
        self._packages.clear()
        self._client.close()

    def _submit(self, job: Job) -> Any:
        if job.key not in self._packages:
            # A task, not scattered data: the scheduler can make it again if its worker is lost.
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                self._packages[job.key] = self._client.submit(
                    bytes, packed(job.shared), key=f"scenario-{job.key}"
                )
        work = _Work(job.function, job.key, job.arguments, code_version())
        return self._client.submit(work, self._packages[job.key], pure=False)


class _Work:
    """Hides a job's arguments from Dask, which would search them for its own task syntax."""

    def __init__(
        self, function: Callable[..., Any], key: str, arguments: tuple[Any, ...], version: str
    ) -> None:
        self.__name__ = function.__name__.lstrip("_")
        self.function, self.key, self.arguments, self.version = function, key, arguments, version

    def __call__(self, package: bytes) -> Any:
        if code_version() != self.version:
            raise SensorproofError(
                "A worker has another version of sensorproof or NumPy, so its numbers could "
                "differ. Install the same versions on every machine."
            )
        return call_packed(self.function, self.key, package, self.arguments)
