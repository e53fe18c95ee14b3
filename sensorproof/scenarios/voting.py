"""The exact chance that at least k of a point's sensors say yes, each by chance of its own."""

from typing import Any

import numpy as np
from scipy import sparse

from sensorproof.core.arrays import Floats, Ints


def chances_of_votes(chances: Any, votes: Ints) -> Floats:
    """For each row of a CSR array of points by sensors, with the `votes` that the row needs."""
    sizes = np.diff(chances.indptr)
    # Column c holds the chance of at least c, summed so that tiny chances keep their digits.
    at_least = np.zeros((len(sizes), int(min(votes.max(initial=0), sizes.max(initial=0))) + 2))
    at_least[:, 0] = 1.0
    rows = np.arange(len(sizes))
    for rank in range(sizes.max(initial=0)):
        rows = rows[sizes[rows] > rank]
        yes = chances.data[chances.indptr[rows] + rank, None]
        at_least[rows, 1:] += yes * (at_least[rows, :-1] - at_least[rows, 1:])
    return np.asarray(at_least[np.arange(len(sizes)), np.minimum(votes, at_least.shape[1] - 1)])


def false_alarm_values(
    reach: Any, p_fail: Floats, false_alarm: float, votes: Ints, demand: Floats
) -> dict[str, float]:
    """`reach`, points by sensors, is above 0 where a sensor has a vote on a point."""
    chances = sparse.csr_array(sparse.csr_array(reach > 0).multiply(false_alarm * (1 - p_fail)))
    tripped = chances_of_votes(chances, votes) * (votes > 0)
    return {"false_alarm_share": float(np.average(tripped, weights=demand))}
