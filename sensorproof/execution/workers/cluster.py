"""A Dask cluster. Workers get all they need over the network, so they share no files."""

import logging
import queue
import uuid
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack
from typing import Any

import cloudpickle

from sensorproof.core.errors import InputError, SensorproofError
from sensorproof.execution.fingerprint import code_version
from sensorproof.execution.workers.base import Finished, Job, largest_first
from sensorproof.execution.workers.payloads import Payload, Serializer

_CONNECT_SECONDS = 10
"""How long the scheduler may take to answer."""
_POLL_SECONDS = 1.0
"""Between looks at whether the cluster has any worker."""
_RESUME = "then run the same command again: it goes on where it stopped."


class ClusterWorkers:
    at_hand = 1

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                "Dask is not installed",
                place="--scheduler",
                remedy='Install it with the cluster extra: pip install ".[cluster]"',
            ) from None
        self._dask, self._address = distributed, address
        with ExitStack() as stack:
            # Dask logs a traceback for each broken connection. One message of ours says it all.
            for log in map(logging.getLogger, ("distributed", "distributed.client")):
                stack.callback(log.setLevel, log.level)
                log.setLevel(logging.CRITICAL + 1)
            try:
                self._client = distributed.Client(
                    address, timeout=_CONNECT_SECONDS, set_as_default=False
                )
            except (OSError, ValueError, TypeError) as error:
                raise InputError(
                    f"no Dask scheduler answers at {address} ({error})",
                    place="--scheduler",
                    remedy="Start one with `dask scheduler`, and give the address that it prints",
                ) from None
            stack.callback(self._client.close)
            self._closing = stack.pop_all()
        self._serializer = Serializer()
        self._sent: dict[str, Any] = {}

    @property
    def count(self) -> int:
        try:
            return max(sum(self._client.nthreads().values()), 1)
        except Exception as error:
            raise self._explained(error) from None

    def engage(self) -> None:
        """A cluster's workers are there already."""

    def map(self, jobs: Sequence[Job], unstaffed: Callable[[], None] = lambda: None) -> Finished:
        done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        running: dict[Any, int] = {}
        batch, task, told = uuid.uuid4().hex, _task(code_version()), False
        try:
            for turn, index in enumerate(largest_first(jobs, range(len(jobs)))):
                future = self._submit(task, jobs[index], batch, turn)
                future.add_done_callback(done.put)
                running[future] = index
            while running:
                try:
                    future = done.get(timeout=_POLL_SECONDS)
                except queue.Empty:
                    if not self._staffed() and not told:
                        unstaffed()
                        told = True
                    continue
                result, told = future.result().received(), False
                future.release()
                yield running.pop(future), result
        except Exception as error:
            raise self._explained(error) from None

    def close(self) -> None:
        self._sent.clear()
        self._closing.close()

    def _staffed(self) -> bool:
        if self._client.status != "running":
            raise ConnectionError
        return bool(self._client.nthreads())

    def _submit(self, task: Callable[..., Any], job: Job, batch: str, turn: int) -> Any:
        payloads = self._serializer.payloads(job)
        # As bytes, or Dask would search the arguments for its own task syntax.
        call = cloudpickle.dumps((job.function, [p.name for p in payloads], job.arguments))
        # Dask deals a large group of like-named tasks out to all workers, wherever their input is.
        key = (f"replications-{batch}{payloads[-1].name}", turn)
        return self._client.submit(task, call, *map(self._send, payloads), key=key, priority=-turn)

    def _send(self, payload: Payload) -> Any:
        if payload.name not in self._sent:
            # A task, not scattered data: the scheduler can make it again if its worker is lost.
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                key = f"payload-{payload.name}"
                self._sent[payload.name] = self._client.submit(bytes, payload.content, key=key)
        return self._sent[payload.name]

    def _explained(self, error: Exception) -> Exception:
        if isinstance(error, self._dask.KilledWorker):
            return SensorproofError(
                f"Workers keep dying, perhaps for lack of memory. Give them more, {_RESUME}"
            )
        if isinstance(error, ModuleNotFoundError):
            return SensorproofError(
                f"A worker cannot import {error.name}. Install it on every machine, {_RESUME}"
            )
        lost = CancelledError | ConnectionError | TimeoutError | self._dask.comm.CommClosedError
        if isinstance(error, lost) or self._client.status != "running":
            return SensorproofError(
                f"The connection to the Dask scheduler at {self._address} was lost. "
                f"Check that it is running, {_RESUME}"
            )
        return error


def _task(version: str) -> Callable[..., Any]:
    """A closure travels as code. So the scheduler needs no sensorproof, and a worker with none, or
    with another, says so before it unpacks anything."""

    def replications(call: bytes, *contents: bytes) -> Any:
        import pickle

        from sensorproof.core import errors
        from sensorproof.execution import fingerprint

        if fingerprint.code_version() != version:
            raise errors.SensorproofError(
                "A worker has another version of sensorproof or of its numerical libraries, so "
                "its numbers could differ. Install the same versions on every machine, and start "
                "the workers again."
            )
        from sensorproof.execution.workers import payloads

        function, names, arguments = pickle.loads(call)
        return payloads.work(function, list(map(payloads.Payload, names, contents)), arguments)

    return replications
