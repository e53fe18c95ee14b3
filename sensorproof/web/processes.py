"""Work outside the server's process: a reader that stays, and jobs that can be cancelled."""

import asyncio
import contextlib
import json
import os
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from dataclasses import dataclass, field
from multiprocessing import get_context, parent_process
from typing import Any, TypeVar

import psutil

from sensorproof import SensorproofError

T = TypeVar("T")


def _end_with_server() -> None:
    def wait() -> None:
        if parent := parent_process():
            parent.join()
            os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=wait, daemon=True).start()


def end_descendants(process: psutil.Process) -> None:
    for own in [*process.children(recursive=True), process]:
        with contextlib.suppress(psutil.Error):
            own.kill()


class ReaderLostError(SensorproofError):
    """The reader's process ended. The next call starts another, which has no study open."""


class Reader:
    """One process that keeps the open study in memory, for the functions of `views`."""

    def __init__(self) -> None:
        self._pool: ProcessPoolExecutor | None = None

    async def __call__(self, function: Callable[..., T], *arguments: Any) -> T:
        self._pool = self._pool or ProcessPoolExecutor(1, get_context("spawn"), _end_with_server)
        try:
            return await asyncio.wrap_future(self._pool.submit(function, *arguments))
        except BrokenExecutor:
            self._pool = None
            raise ReaderLostError("The process that reads the study ended. Try again.") from None
        except SensorproofError:
            raise
        except Exception as error:  # the page must stay up, and say something
            traceback.print_exc()
            raise SensorproofError(f"This failed: {error!r}. See the terminal.") from None

    def close(self) -> None:
        if self._pool:
            for process in list(self._pool._processes.values()):
                process.kill()  # it may be minutes into a large plan
            self._pool.shutdown(cancel_futures=True)


@dataclass(eq=False)
class CancellableJob:
    """A search or a run, in a process of `sensorproof.web.job`."""

    request: dict[str, Any]
    activity: str = "Starting"
    total: int | None = None
    done: int = 0
    cancelled: bool = False
    _since: float = field(default_factory=time.monotonic)
    _process: asyncio.subprocess.Process | None = None

    @property
    def share(self) -> float | None:
        """Of the activity, where that is known. A search has only its time limit to go by."""
        if self.total:
            return min(self.done / self.total, 1.0)
        if self.activity == "Searching":
            return float(min((time.monotonic() - self._since) / self.request["time_limit"], 0.99))
        return None

    async def result(self) -> Any:
        """None if it was cancelled."""
        pipe = asyncio.subprocess.PIPE
        answer: dict[str, Any] = {}
        command = (sys.executable, "-P", "-m", "sensorproof.web.job")
        self._process = process = await asyncio.create_subprocess_exec(
            *command, stdin=pipe, stdout=pipe, limit=1 << 26, start_new_session=True
        )
        assert process.stdin
        assert process.stdout
        process.stdin.write(json.dumps(self.request).encode() + b"\n")
        while not (self.cancelled or answer) and (line := await process.stdout.readline()):
            message = json.loads(line) if line.startswith(b"{") else {}
            if "activity" in message:
                self.activity, self.total, self.done = message["activity"], message["total"], 0
                self._since = time.monotonic()
            self.done += message.get("steps", 0)
            answer = message if {"result", "error"} & set(message) else {}
        process.stdin.close()
        await process.wait()
        if self.cancelled:
            return None
        if "result" not in answer:
            raise SensorproofError(answer.get("error", "The work stopped. See the terminal."))
        return answer["result"]

    def cancel(self) -> None:
        self.cancelled = True
        if self._process and self._process.returncode is None:
            with contextlib.suppress(psutil.Error):
                end_descendants(psutil.Process(self._process.pid))
