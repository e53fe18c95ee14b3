"""The entries of a dense or sparse array."""

import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sensorproof.core.arrays import Floats, Ints
from sensorproof.core.errors import InputError
from sensorproof.formats.files import first_bytes


@dataclass(frozen=True, eq=False)
class Matrix:
    """NaN and infinity stand for no entry, as does what a sparse array does not store."""

    shape: tuple[int, int]
    rows: Ints
    columns: Ints
    values: Floats

    @classmethod
    def of(cls, array: Any) -> "Matrix":
        if isinstance(array, Matrix):
            return array
        try:
            entries = array.tocoo() if hasattr(array, "tocoo") else np.asarray(array, np.float64)
            height, width = entries.shape
        except (ValueError, TypeError):
            raise ValueError("a matrix holds numbers, in rows of one length") from None
        if isinstance(entries, np.ndarray):
            rows, columns = np.nonzero(np.isfinite(entries))
            return cls((height, width), rows, columns, entries[rows, columns])
        kept = np.isfinite(entries.data)
        rows, columns = (axis[kept].astype(np.int64) for axis in (entries.row, entries.col))
        return cls((height, width), rows, columns, entries.data[kept].astype(np.float64))

    @property
    def transposed(self) -> "Matrix":
        return Matrix((self.shape[1], self.shape[0]), self.columns, self.rows, self.values)


def read_matrix(path: Path) -> Matrix | None:
    """From NumPy's, SciPy's or Matrix Market's format. None for any other file."""
    from scipy import io, sparse

    start = first_bytes(path, 16)
    try:
        if start.startswith(b"\x93NUMPY"):
            return Matrix.of(np.load(path, allow_pickle=False))
        if start.startswith(b"%%MatrixMarket"):
            return Matrix.of(io.mmread(path))
        if path.suffix.lower() == ".npz":
            return Matrix.of(sparse.load_npz(path))
    except (ValueError, OSError, EOFError, KeyError, MemoryError, zipfile.BadZipFile) as error:
        raise InputError(
            f"this is no readable matrix ({str(error).rstrip('.')})",
            file=path,
            remedy="Save it with numpy.save, scipy.sparse.save_npz or scipy.io.mmwrite",
        ) from None
    return None
