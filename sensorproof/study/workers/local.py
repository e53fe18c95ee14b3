"""This machine's cores. Processes start only once the work has shown that it is worth them."""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from typing import Any

import loky
import psutil

from sensorproof.core.errors import SensorproofError
from sensorproof.study.workers.base import Job, NotSentYet, call, call_packed, packed

_WORTH_STARTING = 4.0
"""Seconds of work left that repay starting processes."""
_MAIN_HELPS_UP_TO = 4
"""With more workers than this, the main process is better spent feeding them."""
_QUEUED_PER_PROCESS = 2
_RESTARTS = 3


class LocalWorkers:
    def __init__(self, count: int | None = None) -> None:
        """With no `count`: all cores, but only for work that is long enough."""
        self._count = count or loky.cpu_count()
        self._wanted = count is not None and count > 1
        self._main_helps = self._count <= _MAIN_HELPS_UP_TO
        self._processes = self._count - self._main_helps
        self._pool: Any = None
        self._restarts = 0
        self._worked_alone = 0.0

    def map(self, jobs: Sequence[Job]) -> Iterator[tuple[int, Any]]:
        waiting = deque(range(len(jobs)))
        running: dict[Future[Any], int] = {}
        size_left = sum(job.size for job in jobs)
        while waiting or running:
            try:
                # Near the end, a queue would leave the main process idle while others work it off.
                depth = _QUEUED_PER_PROCESS if len(waiting) > 2 * self._count else 1
                while self._wanted and waiting and len(running) < depth * self._processes:
                    running[self._submit(jobs[waiting[0]], None)] = waiting[0]
                    waiting.popleft()
                if helping := bool(waiting) and (self._main_helps or not self._wanted):
                    index = waiting.popleft()
                    size_left -= jobs[index].size
                    yield index, self._run_here(jobs[index], size_left)
                for future in wait(running, 0 if helping else None, FIRST_COMPLETED).done:
                    if isinstance(result := future.result(), NotSentYet):
                        job = jobs[running[future]]
                        running[self._submit(job, packed(job.shared))] = running[future]
                        del running[future]
                    else:
                        yield running.pop(future), result
            except BrokenExecutor:
                self._recover()
                waiting.extendleft(running.values())
                running.clear()

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(wait=True, kill_workers=True)
            self._pool = None

    def _run_here(self, job: Job, size_left: int) -> Any:
        started = time.monotonic()
        result = call(job.function, job.shared, job.arguments)
        seconds = time.monotonic() - started
        # The first job also loads or compiles kernels, so it says little unless it was long.
        telling = self._worked_alone > 0 or seconds > _WORTH_STARTING / 2
        self._worked_alone += seconds
        if telling and self._count > 1 and self._worked_alone > _WORTH_STARTING / 8:
            self._wanted |= seconds / job.size * size_left > _WORTH_STARTING
        return result

    def _submit(self, job: Job, package: bytes | None) -> Future[Any]:
        if self._pool is None:
            self._pool = loky.ProcessPoolExecutor(
                self._processes,
                initializer=_serve,
                initargs=(os.getpid(),),
                env={"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
            )
            self._sent: dict[str, int] = {}
        if package is None and self._sent.setdefault(job.key, 0) < self._processes:
            self._sent[job.key] += 1
            package = packed(job.shared)
        future: Future[Any] = self._pool.submit(
            call_packed, job.function, job.key, package, job.arguments
        )
        return future

    def _recover(self) -> None:
        self.close()
        self._restarts += 1
        if self._restarts > _RESTARTS:
            raise SensorproofError(
                "Worker processes keep dying, perhaps for lack of memory. Run the same command "
                "with fewer --workers: it goes on where it stopped."
            )


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the main process, and never outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while parent in (process.pid for process in psutil.Process().parents()):
            time.sleep(0.25)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
