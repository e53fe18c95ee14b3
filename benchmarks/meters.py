"""Processor time and peak memory."""

import resource
import sys
import time
import tracemalloc
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import TypeVar

from sensorproof.optimize.milp.process import stop_idle_solvers

T = TypeVar("T")


def timed(work: Callable[[], T]) -> tuple[T, float]:
    """The result, and the CPU seconds that it took."""
    began = time.process_time()
    return work(), time.process_time() - began


def rate(work: Callable[[], float]) -> float:
    """The count that `work` returns, per CPU second."""
    count, seconds = timed(work)
    return count / seconds


def peak_megabytes(work: Callable[[], object]) -> float:
    """The most that `work` holds at once, in Python's objects and NumPy's arrays."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def in_own_process(work: Callable[[], T]) -> tuple[T, float, float]:
    """The result, seconds on the clock, and peak gigabytes together with any solver's."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_metered, work).result()


def _metered(work: Callable[[], T]) -> tuple[T, float, float]:
    began = time.monotonic()
    result, seconds = work(), time.monotonic() - began
    stop_idle_solvers()  # a child's memory is counted only once it has ended
    usages = (resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    peak = sum(usage.ru_maxrss for usage in usages) * (1 if sys.platform == "darwin" else 1024)
    return result, seconds, peak / 1e9
