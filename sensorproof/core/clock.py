"""The clock that time limits run on. It stands still while kernels are compiled or loaded."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class Clock:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._pauses = 0
        self._stood = 0.0
        self._changed = time.monotonic()

    def now(self) -> float:
        """Seconds since some fixed moment, less those that the clock stood still."""
        with self._lock:
            return (self._changed if self._pauses else time.monotonic()) - self._stood

    @property
    def seconds_paused(self) -> float:
        """In all the pauses that have ended."""
        return self._stood

    def pause(self) -> None:
        """Pauses may overlap. The clock runs again once each has had its `resume`."""
        with self._lock:
            if not self._pauses:
                self._changed = time.monotonic()
            self._pauses += 1

    def resume(self) -> None:
        with self._lock:
            self._pauses -= 1
            if not self._pauses:
                self._discount(float("inf"))

    @contextmanager
    def paused(self) -> Iterator[None]:
        self.pause()
        try:
            yield
        finally:
            self.resume()

    def discount(self, seconds: float) -> None:
        """Take off the last `seconds`, for which a worker compiled. No moment is taken twice."""
        with self._lock:
            if seconds and not self._pauses:
                self._discount(seconds)

    def _discount(self, seconds: float) -> None:
        now = time.monotonic()
        self._stood += min(seconds, now - self._changed)
        self._changed = now


CLOCK = Clock()
