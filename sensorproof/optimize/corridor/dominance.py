"""Finds partial designs that another beats whatever follows."""

import numpy as np

from sensorproof.core.arrays import Floats, Ints, kernel

_RIVALS = 300
"""The most other partial designs that each is compared with."""


@kernel
def strike_dominated(
    arrival: Floats,
    p_fail: Floats,
    limits: tuple[Ints, Floats, int],
    rows: tuple[int, int],
    rivals: Ints,
    known: int,
    bounds: Floats,
) -> int:
    """Make a row's bound infinite at each next node through which a rival does as well.

    `arrival[row, k]` is the expected error up to k, if k is the next node that works. Beyond that
    node, two rows with the same future have the same error. So a rival's least lead over all
    futures is one backward pass. Rows that survive join the `known` rivals; returns their number.
    """
    used, spent, fewest = limits
    last = arrival.shape[1] - 1
    for row in range(rows[0], rows[1]):
        alive, tried = 0, 0
        for node in range(last):
            alive += bounds[row, node] < np.inf
        for place in range(known):
            rival = rivals[place]
            if spent[rival] > spent[row] or used[rival] > used[row]:
                continue
            if used[rival] < used[row] and used[rival] < fewest:
                continue
            least = arrival[row, last] - arrival[rival, last]
            for node in range(last - 1, -1, -1):
                lead = arrival[row, node] - arrival[rival, node]
                lead += p_fail[node] * (least - lead)
                if lead >= 0 and bounds[row, node] < np.inf:
                    bounds[row, node] = np.inf
                    alive -= 1
                if lead < least:
                    least = lead
            tried += 1
            if alive == 0 or tried == _RIVALS:
                break
        if alive:
            rivals[known] = row
            known += 1
    return known
