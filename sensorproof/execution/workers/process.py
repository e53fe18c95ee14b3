"""One worker process on this machine."""

import gc
import importlib
import multiprocessing.resource_tracker
import os
import pickle
import queue
import signal
import threading
import time
import traceback
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, Future
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

import cloudpickle
import psutil
from loky.backend import get_context

from sensorproof.execution.workers.base import Job
from sensorproof.execution.workers.payloads import Payload, work

_WATCH_SECONDS = 0.25
"""Between a worker's looks at whether the main process still lives."""


class WorkerProcess:
    """A process with pipes of its own, so that it is known what it holds, and its death costs no
    other's work. It starts when first needed, and again after it has died."""

    def __init__(self) -> None:
        self._child: _Child | None = None
        self._sent: set[str] = set()
        self._lock = threading.Lock()
        self._closed = False

    def submit(self, job: Job, payloads: Sequence[Payload], resend: bool = False) -> Future[Any]:
        """Call it from a thread other than the main one."""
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
        self._child = self._child or _Child()
        return self._child.call(function, arguments)

    def stop(self, for_good: bool = False) -> None:
        self._closed |= for_good
        if child := self._child:
            child.kill()  # which frees a thread that holds the lock while it sends
        with self._lock:
            if self._child:
                self._child.close()
            self._child, self._sent = None, set()


class _Child:
    """Answers calls in order. Loky starts it with neither a fork nor the user's script."""

    def __init__(self) -> None:
        context = get_context("loky")
        calls, self._calls = context.Pipe(duplex=False)
        self._answers, answers = context.Pipe(duplex=False)
        self._waiting: deque[Future[Any]] = deque()
        self._ended = False
        if os.name == "posix":
            # The process inherits this thread's mask, so Ctrl-C cannot break into its imports. The
            # tracker goes first, because starting it lifts the mask.
            multiprocessing.resource_tracker.ensure_running()
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        self._process = context.Process(
            target=_serve,
            args=(calls, answers, os.getpid()),
            env={"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
            daemon=True,
        )
        self._process.start()
        self._handle = psutil.Process(self._process.pid)
        # With only the child holding these ends, its death ends any wait on the others.
        calls.close()
        answers.close()
        threading.Thread(target=self._listen, daemon=True).start()

    def call(self, function: Callable[..., Any], arguments: Sequence[Any]) -> Future[Any]:
        message = cloudpickle.dumps((function, arguments))
        future: Future[Any] = Future()
        self._waiting.append(future)
        try:
            self._calls.send_bytes(message)
        except OSError:
            raise BrokenExecutor from None
        if self._ended:
            raise BrokenExecutor
        return future

    def _listen(self) -> None:
        with self._answers, suppress(EOFError, OSError):
            while True:
                message = self._answers.recv_bytes()
                future = self._waiting.popleft()
                try:
                    answer, trace = pickle.loads(message)
                    if trace:
                        raise answer from RuntimeError(f"on a worker:\n{trace}")
                    future.set_result(answer)
                except BaseException as error:
                    future.set_exception(error)
        self._ended = True
        while self._waiting:
            self._waiting.popleft().set_exception(BrokenExecutor())

    def kill(self) -> None:
        with suppress(psutil.NoSuchProcess):
            self._handle.kill()

    def close(self) -> None:
        self.kill()
        self._process.join()
        self._calls.close()


def _import(module: str) -> None:
    importlib.import_module(module)


def _serve(calls: Connection, answers: Connection, parent: int) -> None:
    """The worker. It leaves Ctrl-C to the main process, and never outlives it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(50_000)  # as the command line does
    received: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def receive() -> None:
        try:
            while True:
                received.put(calls.recv_bytes())
        finally:
            os._exit(1)

    threading.Thread(target=receive, daemon=True).start()
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    with suppress(BrokenPipeError):
        while True:
            answers.send_bytes(_answer(received.get()))


def _answer(call: bytes) -> Any:
    """A pickle of the result and None, or of an error and its traceback."""
    try:
        function, arguments = pickle.loads(call)
        return cloudpickle.dumps((function(*arguments), None))
    except BaseException as error:
        trace = traceback.format_exc()
        with suppress(Exception):
            return cloudpickle.dumps((error, trace))
        return cloudpickle.dumps((RuntimeError(repr(error)), trace))


def _end_with(parent: int) -> None:
    try:
        main = psutil.Process(parent)
        while main.is_running() and main.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_WATCH_SECONDS)
    finally:
        os._exit(1)
