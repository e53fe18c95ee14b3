"""Turns intervals into words, strictly enough that many comparisons breed no false alarm."""

from typing import Literal

from sensorproof.analysis.estimates import Estimate, combine
from sensorproof.analysis.results import Verdict
from sensorproof.core.metrics import Metric

Contrast = Literal["better", "worse", "same", "inconclusive"]

_ROUNDING = 1e-7
_VAGUE = 0.5
"""An interval that reaches further than this share of the promise cannot confirm it."""
FEWEST_REPLICATIONS = 10


def family_confidence(tests: int) -> float:
    """Bonferroni's bound, for at most a 5% chance of any false verdict among `tests`.

    The floor of 500 keeps a usual study's verdicts from shifting when a design is added.
    """
    return 1 - 0.05 / max(tests, 500)


def judge(
    realized: Estimate, promise: float | None, metric: Metric, confidence: float, replications: int
) -> Verdict | None:
    if promise is None:
        return None
    slack = _ROUNDING * max(abs(promise), 1.0)
    if abs(realized.value - promise) <= slack and not realized.influence.any():
        return "consistent"
    if replications < FEWEST_REPLICATIONS:
        return "inconclusive"
    low, high = realized.interval(confidence)
    if not low - slack <= promise <= high + slack:
        return "worse" if metric.loss(realized.value) > metric.loss(promise) else "better"
    low, high = realized.interval(0.95)
    # Near zero a relative width says nothing: a bias has no scale, and a share has its own.
    scale = max(abs(promise), 0.2) if metric.unit == "%" else abs(promise)
    if metric.better != "zero" and (high - low) / 2 > _VAGUE * scale + slack:
        return "inconclusive"
    return "consistent"


def contrast(first: Estimate, second: Estimate, metric: Metric, confidence: float) -> Contrast:
    """How `first` compares with `second`, replication by replication."""
    excess = combine([first, second], [metric.sign(first.value), -metric.sign(second.value)])
    low, high = excess.interval(confidence)
    slack = _ROUNDING * max(abs(first.value), abs(second.value))
    if -slack <= low and high <= slack:
        return "same"
    if len(excess.influence) < FEWEST_REPLICATIONS or low <= 0 <= high:
        return "inconclusive"
    return "worse" if low > 0 else "better"
