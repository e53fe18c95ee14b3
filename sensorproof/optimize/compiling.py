"""Compiles a method's kernels without breaking its time limit."""

import time
from collections.abc import Callable

from sensorproof.core.arrays import is_compiled
from sensorproof.optimize.milp.process import call

_LEAST_SECONDS = 5.0


def compiled_within(seconds: float, last: Callable[..., object], use: Callable[[], object]) -> bool:
    """Whether some kernels are compiled already, or have now been compiled within `seconds`.

    `use` is a module's function that calls them all on a tiny case, ending with the kernel `last`.
    It runs in the solver process, which unlike a compiler can be stopped at a deadline.
    """
    if is_compiled(last):
        return True
    return seconds >= _LEAST_SECONDS and bool(call(_run, use, stop_at=time.monotonic() + seconds))


def _run(report: object, use: Callable[[], object]) -> bool:
    use()
    return True
