"""Lets a front end say that a kernel is being compiled."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

Listener = Callable[[str, bool], None]
"""Hears the kernel's module, and whether the compiled code can be kept for later runs."""

listeners: list[Listener] = []


@contextmanager
def on_compiling(listener: Listener) -> Iterator[None]:
    listeners.append(listener)
    try:
        yield
    finally:
        listeners.remove(listener)
