"""Lowers coefficients as far as possible without losing a design.

Beside halves, a share of 0.29 does no more than 0.25: both take two to fill a half. The designs
stay the same and the relaxation rises. It is done by listing, so only for rows with few values.
"""

import math
import time
from dataclasses import replace

import numpy as np

from sensorproof.core.arrays import Floats, Ints
from sensorproof.optimize.covering import CoveringModel
from sensorproof.optimize.covering.symmetry import value_classes
from sensorproof.scenarios.tolerance import meets

_MOST_CASES = 4096
"""Combinations of a row's values that are listed. A row with more stays as it is."""


def tightened(model: CoveringModel, seconds: float = np.inf) -> CoveringModel:
    """A model with the same designs. Rows that are not reached in time stay as they are."""
    if (model.shares.data == 1).all():
        return model
    deadline = time.monotonic() + seconds
    shares = model.shares.copy()
    classes = value_classes(shares.data)
    values = np.zeros(classes.max(initial=-1) + 1)
    np.maximum.at(values, classes, shares.data)
    known: dict[bytes, Floats] = {}
    for row in range(shares.shape[0]):
        if time.monotonic() > deadline:
            break
        span = slice(shares.indptr[row], shares.indptr[row + 1])
        present, each, counts = np.unique(classes[span], return_inverse=True, return_counts=True)
        if (key := present.tobytes() + counts.tobytes()) not in known:
            known[key] = _lowest(values[present], counts)
        shares.data[span] = np.minimum(shares.data[span], known[key][each])
    shares.eliminate_zeros()
    return replace(model, shares=shares)


def _lowest(values: Floats, counts: Ints) -> Floats:
    """For a row that has each of the ascending `values` so many times."""
    choices = (np.minimum(counts, np.ceil(1 / values)).astype(np.int64) + 1).tolist()
    if not choices or math.prod(choices) > _MOST_CASES:
        return values
    cases = np.indices(choices).reshape(len(choices), -1).T
    cases = cases[meets(cases @ values, 1.0)]
    lowest = values.copy()
    for index in range(len(values)):
        using = cases[cases[:, index] > 0]
        spare = ((using @ lowest - 1) / using[:, index]).min(initial=np.inf)
        if spare > 1e-6:
            left = lowest[index] - spare
            lowest[index] = left if left > 1e-14 else 0.0
    return lowest
