"""One worker process on this machine."""

import gc
import importlib
import multiprocessing.resource_tracker
import os
import signal
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, Future
from contextlib import suppress
from typing import Any

import loky
import psutil

from sensorproof.execution.workers.base import Job
from sensorproof.execution.workers.payloads import Payload, work

_WATCH_SECONDS = 0.25


class WorkerProcess:
    """A pool of one, so that it is known what the process holds, and its death costs no other's
    work. Loky neither forks the main process nor imports the user's script again."""

    def __init__(self) -> None:
        self._pool: Any = None
        self._sent: set[str] = set()
        self._lock = threading.Lock()
        self._closed = False

    def submit(self, job: Job, payloads: Sequence[Payload], resend: bool = False) -> Future[Any]:
        """Starts the process if need be. Call it from a thread other than the main one."""
        with self._lock:
            new = [
                p if resend or p.name not in self._sent else Payload(p.name, None) for p in payloads
            ]
            future = self._submit(work, job.function, new, job.arguments)
            self._sent.update(payload.name for payload in payloads)
        return future

    def preload(self, module: str) -> None:
        """Start the process on an import. Call it from a thread other than the main one."""
        with self._lock, suppress(BrokenExecutor):
            self._submit(_import, module)

    def _submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        if self._closed:
            raise BrokenExecutor
        starting = self._pool is None
        self._pool = self._pool or _new_pool()
        future: Future[Any] = self._pool.submit(function, *arguments)
        if starting and os.name == "posix":
            # While this process holds the pipe open too, Loky waits for ever for the rest of
            # a result whose worker died in sending it.
            self._pool._result_queue._writer.close()
        return future

    def stop(self, for_good: bool = False) -> None:
        with self._lock:
            self._closed |= for_good
            if self._pool:
                self._pool.shutdown(wait=True, kill_workers=True)
            self._pool, self._sent = None, set()


def _import(module: str) -> None:
    importlib.import_module(module)


def _new_pool() -> Any:
    pool = loky.ProcessPoolExecutor(
        1,
        initializer=_serve,
        initargs=(os.getpid(),),
        env={"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
    )
    if os.name == "posix":
        # The process inherits this thread's mask, so Ctrl-C cannot break into its imports. The
        # tracker goes first, because starting it lifts the mask.
        multiprocessing.resource_tracker.ensure_running()
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    return pool


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the main process, and never outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(50_000)  # as the command line does
    # Loky would take a large scenario for a leak, and replace the process that holds it.
    loky.process_executor._MAX_MEMORY_LEAK_SIZE = float("inf")
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    try:
        main = psutil.Process(parent)
        while main.is_running() and main.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_WATCH_SECONDS)
    finally:
        os._exit(1)
