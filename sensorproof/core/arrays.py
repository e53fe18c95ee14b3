"""Array type names, and the decorators for compiled kernels."""

import functools
from collections.abc import Callable
from typing import TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., object])


def kernel(function: _Function) -> _Function:
    """Compile with Numba on first use, cached on disk. Division by zero behaves as in NumPy."""
    from sensorproof.core.compiler.jit import compiled

    return cast(_Function, compiled(function))


@functools.cache
def kernel_argument(function: _Function, *example: object) -> _Function:
    """Compile for arguments like `example`, to be passed to kernels, which then need no compiling
    for each such function."""
    from sensorproof.core.compiler.jit import compiled_as_argument

    return cast(_Function, compiled_as_argument(function, example))


def kernel_part(function: _Function) -> _Function:
    """Compile only into the kernels that call it, which is quicker. It must not allocate arrays."""
    from sensorproof.core.compiler.jit import compiled_into_callers

    return cast(_Function, compiled_into_callers(function))
