"""Runs solvers in a process of their own, which can be stopped at a deadline or by Ctrl-C.

The process is started once and used again. It is a plain interpreter, not `multiprocessing`: it
does not fork a threaded parent, does not import the user's script, and may be a daemon's child.
"""

import atexit
import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from typing import IO, Any, cast

from sensorproof.core.errors import SensorproofError
from sensorproof.optimize.milp.program import Report

_POLL_SECONDS = 0.2
"""The longest wait that Ctrl-C, or the parent's death, can go unnoticed."""
_FAILED = "The MILP solver failed: "
_BOOT = (
    "import os, sys; sys.path[:] = sys.argv[2:]; channel = os.dup(1); os.dup2(2, 1); "
    f"from {__name__} import serve; serve(channel, int(sys.argv[1]))"
)


class SolverCrashError(SensorproofError):
    """The solver's process ended by itself, or its library raised an error."""

    @property
    def cause(self) -> str:
        return str(self).removeprefix(_FAILED).removesuffix(".")


def _send(stream: IO[bytes], message: object) -> None:
    stream.write(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
    stream.flush()


def serve(channel: int, parent: int) -> None:
    """The solver process: answer calls for as long as the parent lives."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    answers = os.fdopen(channel, "wb")
    calls: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                calls.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)

    def watch() -> None:
        # The pipe alone would not do: a fork of the parent may hold it open.
        while os.getppid() == parent:
            time.sleep(_POLL_SECONDS)
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
    _send(answers, ("ready", None))
    while True:
        function, arguments = calls.get()
        try:
            result = function(lambda part: _send(answers, ("part", part)), *arguments)
        except Exception as error:
            _send(answers, ("failed", f"{type(error).__name__}: {error}"))
        else:
            _send(answers, ("done", result))


class _Solver:
    """The parent's handle on one solver process."""

    def __init__(self) -> None:
        self.owner = os.getpid()
        self.process = subprocess.Popen(
            [sys.executable, "-c", _BOOT, str(self.owner), *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
        )
        self.calls = cast(IO[bytes], self.process.stdin)
        self.ready = False
        self.messages: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        with cast(IO[bytes], self.process.stdout) as answers:
            try:
                while True:
                    self.messages.put(pickle.load(answers))
            except (EOFError, OSError, pickle.UnpicklingError):
                self.messages.put(("failed", f"its process ended with code {self.process.wait()}"))

    def receive(self, deadline: float) -> tuple[str, Any]:
        while True:
            wait = min(max(deadline - time.monotonic(), 0), _POLL_SECONDS)
            try:
                tag, content = self.messages.get(timeout=wait)
            except queue.Empty:
                if wait < _POLL_SECONDS:
                    return "late", None
                continue
            if tag == "failed":
                raise SolverCrashError(f"{_FAILED}{content}.")
            return tag, content

    def stop(self) -> None:
        if self.owner == os.getpid():
            self.process.kill()
            self.process.wait()
            with contextlib.suppress(OSError):
                self.calls.close()


_idle: list[_Solver] = []


@atexit.register
def stop_idle_solvers() -> None:
    """End the processes that are waiting for a call. The next call starts a new one."""
    while _idle:
        _idle.pop().stop()


def _take() -> _Solver:
    with contextlib.suppress(IndexError):
        while solver := _idle.pop():
            if solver.owner == os.getpid() and solver.process.poll() is None:
                return solver
            solver.stop()
    return _Solver()


def call(
    function: Callable[..., Any], *arguments: Any, stop_at: float, report: Report | None = None
) -> Any:
    """`function(report, *arguments)` in a solver process; None if it is not done by `stop_at`."""
    solver, reusable = _take(), False
    try:
        if not solver.ready and solver.receive(stop_at)[0] == "late":
            reusable = True
            return None
        solver.ready = True
        with contextlib.suppress(OSError):  # `receive` tells why the process has gone
            _send(solver.calls, (function, arguments))
        while (message := solver.receive(stop_at))[0] == "part":
            if report:
                report(message[1])
        reusable = message[0] == "done"
        return message[1]
    finally:
        if reusable:
            _idle.append(solver)
        else:
            solver.stop()
