"""This machine's cores. Processes start only once the work has shown that it is worth them."""

import queue
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future
from contextlib import contextmanager, suppress
from typing import Any

import loky

from sensorproof.core.errors import SensorproofError
from sensorproof.execution.workers.base import Finished, Job, largest_first, single_threaded
from sensorproof.execution.workers.payloads import NotSentYet, Serializer, UnsendableError
from sensorproof.execution.workers.process import WorkerProcess

_WORTH_STARTING = 4.0
"""Seconds of work left that repay starting processes."""
_MAIN_HELPS_UP_TO = 4
"""With more workers than this, the main process is better spent feeding them."""
_MOST_DEATHS = 3
"""Of one process's successors in a row, none of which finished a job."""
_POLL_SECONDS = 0.5
"""The longest wait that Ctrl-C can go unnoticed."""
_RUNNER = "sensorproof.study.run"
"""The module that workers import before their first job."""

_ahead: list[WorkerProcess] = []


@contextmanager
def started_ahead(count: int | None) -> Iterator[None]:
    """Lets a few of the `count` workers of the coming run load the package while we do."""
    processes = [WorkerProcess() for _ in range(min(count or 1, _MAIN_HELPS_UP_TO) - 1)]
    _ahead[:] = processes
    try:
        for process in processes:
            threading.Thread(target=process.preload, args=(_RUNNER,), daemon=True).start()
        yield
    finally:
        _ahead.clear()
        for process in processes:
            process.stop(for_good=True)


class LocalWorkers:
    def __init__(self, count: int | None = None) -> None:
        """With no `count`: all cores, but only for work that is long enough."""
        self._count = count or loky.cpu_count()
        self._spread = count is not None and count > 1
        self._optional, self._engaged = count is None, False
        self._main_helps = self._count <= _MAIN_HELPS_UP_TO
        self._processes = [
            _ahead.pop() if _ahead else WorkerProcess()
            for _ in range(self._count - self._main_helps)
        ]
        self._serializer = Serializer()
        self._shared_out = False

    @property
    def at_hand(self) -> int:
        return min(self._count, _MAIN_HELPS_UP_TO) if self._shared_out else 1

    @property
    def count(self) -> int:
        return self._count if self._processes else 1

    def engage(self) -> None:
        self._engaged = True

    def map(self, jobs: Sequence[Job], unstaffed: Callable[[], None] = lambda: None) -> Finished:
        if self._optional and self._engaged and self._processes:
            self._spread = False
            self._spread_if_possible(jobs)
        waiting, forecast = deque(range(len(jobs))), _Forecast(jobs)
        while waiting and not self._spread:
            index, started = waiting.popleft(), time.thread_time()
            result = _run_here(jobs[index])
            seconds_left = forecast.after(jobs[index], time.thread_time() - started)
            yield index, result
            if self._processes and seconds_left > _WORTH_STARTING:
                self._spread_if_possible([jobs[index] for index in waiting])
        if waiting:
            yield from self._share_out(jobs, deque(largest_first(jobs, waiting)))

    def close(self) -> None:
        for process in self._processes:
            process.stop(for_good=True)

    def _spread_if_possible(self, jobs: Sequence[Job]) -> None:
        try:
            for job in jobs:
                self._serializer.payloads(job)
            self._spread = True
        except UnsendableError:  # nobody asked for workers, so do without
            self._processes = []

    def _share_out(self, jobs: Sequence[Job], waiting: deque[int]) -> Finished:
        batch, left = _Batch(jobs, waiting, self._serializer, self._count), len(waiting)
        self._shared_out = True
        for process in self._processes[: left - self._main_helps]:
            threading.Thread(target=batch.feed, args=(process,), daemon=True).start()
        try:
            while left:
                if self._main_helps and batch.done.empty() and (own := batch.take()) is not None:
                    batch.done.put((own, _run_here(jobs[own])))
                try:  # on Windows, a wait without an end is deaf to Ctrl-C
                    outcome = batch.done.get(timeout=_POLL_SECONDS)
                except queue.Empty:
                    continue
                if isinstance(outcome, BaseException):
                    raise outcome
                left -= 1
                yield outcome
        finally:
            waiting.clear()


def _run_here(job: Job) -> Any:
    with single_threaded():
        return job.function(job.shared, *job.arguments)


class _Forecast:
    """How long the remaining jobs would take alone, going by those just done."""

    _CERTAINLY_WORK = 20.0
    """Seconds that compiling kernels does not explain."""

    def __init__(self, jobs: Sequence[Job]) -> None:
        self._size_left = sum(job.size for job in jobs)
        self._last_rate: dict[str, float] = {}
        self._measured = 0.0

    def after(self, job: Job, seconds: float) -> float:
        """0 while it is too early to say."""
        self._size_left -= job.size
        own = seconds / job.size
        # One slow job says little: it may have compiled a kernel or filled a cache.
        rate = min(own, self._last_rate.get(job.key, own if seconds > self._CERTAINLY_WORK else 0))
        self._last_rate[job.key] = own
        self._measured += rate * job.size
        return rate * self._size_left if self._measured > _WORTH_STARTING / 8 else 0.0


class _Batch:
    """Jobs that a thread for each process hands out, however busy the main thread is."""

    def __init__(
        self, jobs: Sequence[Job], waiting: deque[int], serializer: Serializer, workers: int
    ) -> None:
        self._jobs, self._waiting, self._workers = jobs, waiting, workers
        self._payloads = {index: serializer.payloads(jobs[index]) for index in waiting}
        self.done: queue.SimpleQueue[tuple[int, Any] | BaseException] = queue.SimpleQueue()

    def take(self) -> int | None:
        with suppress(IndexError):
            return self._waiting.popleft()
        return None

    def feed(self, process: WorkerProcess) -> None:
        in_hand: list[int] = []
        deaths = 0
        try:
            while deaths <= _MOST_DEATHS:
                try:
                    for outcome in self._results(process, in_hand):
                        self.done.put(outcome)
                        deaths = 0
                    return
                except BrokenExecutor:
                    deaths += 1
                    process.stop()
            raise SensorproofError(
                "Worker processes keep dying, perhaps for lack of memory. Run the same command "
                "with fewer --workers: it goes on where it stopped."
            )
        except BaseException as error:
            self.done.put(error)

    def _results(self, process: WorkerProcess, in_hand: list[int]) -> Finished:
        """First of the jobs `in_hand`, which holds those taken and not finished at any time."""
        futures: dict[int, Future[Any]] = {}
        while True:
            # A job in reserve hides the time that messages take, but near the end it is hoarding.
            depth = 2 if len(self._waiting) > 4 * self._workers else 1
            while len(in_hand) < depth and (index := self.take()) is not None:
                in_hand.append(index)
            if not in_hand:
                return
            for index in in_hand:
                if index not in futures:
                    futures[index] = process.submit(self._jobs[index], self._payloads[index])
            index = in_hand[0]
            if isinstance(result := futures.pop(index).result(), NotSentYet):
                futures[index] = process.submit(self._jobs[index], self._payloads[index], True)
            else:
                yield in_hand.pop(0), result.received()
