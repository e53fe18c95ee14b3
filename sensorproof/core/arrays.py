"""Array type names, and the decorator for compiled kernels."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., object])


def kernel(function: _Function) -> _Function:
    """Compile with Numba on first use, cached on disk. Division by zero behaves as in NumPy."""
    import numba

    return cast(_Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def is_compiled(function: Callable[..., object]) -> bool:
    """Whether a kernel can be called without a wait: it is in memory, or in the cache on disk."""
    compiled = cast(Any, function)
    if not hasattr(compiled, "stats") or compiled.signatures:  # no stats: Numba is switched off
        return True
    source = Path(compiled.py_func.__code__.co_filename)
    indexes = Path(compiled.stats.cache_path).glob(f"{source.stem}.{function.__name__}-*.nbi")
    return any(index.stat().st_mtime >= source.stat().st_mtime for index in indexes)
