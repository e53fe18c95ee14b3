"""When an objective counts as proved. Every tolerance is a share, so that no unit matters."""

import math

OPTIMALITY_GAP = 1e-6
"""A design is `optimal` when its objective is within this share of a valid bound."""

SEARCH_GAP = OPTIMALITY_GAP / 10
"""The share by which a design must beat the best for a search to look for it. The rest of the gap
is left for the rounding in a bound."""

ROUNDING = 1e-12
"""How far a long sum may be off, as a share of the size of its terms."""


def closes_gap(objective: float, bound: float, *, maximise: bool = False) -> bool:
    """Whether the bound proves the objective. An infinite one is proved only by an equal bound."""
    gap = bound - objective if maximise else objective - bound
    return bound == objective or gap <= OPTIMALITY_GAP * abs(objective) < math.inf


def power_of_two(size: float, wanted: float) -> float:
    """The factor that takes `size` to between `wanted` and twice that, with no rounding."""
    if not 0 < size < math.inf:
        return 1.0
    return math.ldexp(1.0, min(math.ceil(math.log2(wanted) - math.log2(size)), 1000))
