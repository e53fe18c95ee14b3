"""What a search wants of its predictors: losses to lower, and limits to keep them within."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sensorproof.core.arrays import Floats
from sensorproof.optimize.predictors.base import Loss, Predictor
from sensorproof.scenarios.sites import Placement

_ROUNDING = 1e-10
"""Of a limit's scale. Running totals drift by less."""
_SHARPNESS = 12
"""The search follows this norm of the places' losses, which is smoother than the largest."""
_WITHIN_LIMIT = 0.2
"""What a gain counts for once its limit is kept."""


@dataclass(frozen=True, eq=False)
class LossToLower:
    predictor: Predictor
    root: bool = False
    """Whether the metric is the root of the loss."""
    place_factors: Floats | None = None
    """With these, it is the worst place that counts, each place's loss times its factor."""

    def judge(self, loss: Loss) -> tuple[float, float]:
        """The value, and the smoother one that the search follows."""
        if self.place_factors is None or loss.by_place is None:
            value = max(loss.mean, 0.0) ** 0.5 if self.root else loss.mean
            return value, value + loss.guide
        values, guides = loss.by_place * self.place_factors
        guided = np.maximum(values + guides, 0)
        top = guided.max() or 1.0
        return float(values.max()), float(
            top * np.mean((guided / top) ** _SHARPNESS) ** (1 / _SHARPNESS)
        )


@dataclass(frozen=True, eq=False)
class LossLimit:
    predictor: Predictor
    most: float | Floats
    """The most that the mean may be; or each place's, which is infinite where there is no limit."""
    scale: float = 1.0
    """A typical size of the loss, by which the excesses over several limits compare."""

    def judge(self, loss: Loss) -> tuple[float, float]:
        """The excess over the limit, and the smoother value that the search follows."""
        if isinstance(self.most, float):
            excess = (loss.mean - self.most) / self.scale
            guided = excess + loss.guide / self.scale
            return (excess, guided) if excess > _ROUNDING else (0.0, _WITHIN_LIMIT * guided)
        assert loss.by_place is not None
        excesses = loss.by_place[0] - self.most
        over = excesses > _ROUNDING * self.scale
        excess = float(excesses[over].sum()) / self.scale
        rest = loss.by_place[1, over].sum() + _WITHIN_LIMIT * (loss.mean + loss.guide)
        return excess, excess + float(rest) / self.scale


class Score(NamedTuple):
    """Scores compare as tuples: lower is better."""

    excess: float
    """Over all limits. 0 where they are kept."""
    value: float
    """The mean of the losses to lower."""
    guided: float
    """The sum of `parts`."""
    parts: tuple[float, ...]
    """The smoother values: of the losses to lower together, then of each limit."""
    kept: tuple[bool, ...]
    """Whether each limit is."""


class Tuning(NamedTuple):
    """All of an objective but its predictors, which are large and are sent to workers once."""

    place_factors: tuple[Floats | None, ...]
    limits: tuple[float | Floats, ...]


@dataclass(frozen=True, eq=False)
class Objective:
    lower: tuple[LossToLower, ...] = ()
    limits: tuple[LossLimit, ...] = ()

    @property
    def predictors(self) -> list[Predictor]:
        return [term.predictor for term in self.lower] + [own.predictor for own in self.limits]

    @property
    def tuning(self) -> Tuning:
        factors = tuple(term.place_factors for term in self.lower)
        return Tuning(factors, tuple(limit.most for limit in self.limits))

    def tuned(self, tuning: Tuning) -> "Objective":
        lower = zip(self.lower, tuning.place_factors, strict=True)
        limits = zip(self.limits, tuning.limits, strict=True)
        return Objective(
            tuple(replace(term, place_factors=factors) for term, factors in lower),
            tuple(replace(limit, most=most) for limit, most in limits),
        )

    def work(self, sensors: int) -> float:
        """Roughly the microseconds of one change."""
        return 25 + sum(10 + 25 * p.by_place + p.work(sensors) for p in self.predictors)

    def score(self, placement: Placement) -> Score:
        return self.judge([predictor.loss(placement) for predictor in self.predictors])

    def judge(self, losses: Sequence[Loss]) -> Score:
        value = followed = excess = 0.0
        for term, loss in zip(self.lower, losses, strict=False):
            own, smooth = term.judge(loss)
            value, followed = value + own / len(self.lower), followed + smooth / len(self.lower)
        parts, kept = [followed], []
        for limit, loss in zip(self.limits, losses[len(self.lower) :], strict=True):
            own, smooth = limit.judge(loss)
            excess += own
            parts.append(smooth)
            kept.append(not own)
        # Rounded, so that a running total's drift does not tell equal placements apart.
        return Score(excess, float(f"{value:.11e}"), sum(parts), tuple(parts), tuple(kept))


class Scorer:
    """The score of one placement, which changes. Each `change` is followed by `keep` or `undo`."""

    def __init__(self, objective: Objective, placement: Placement) -> None:
        self._objective = objective
        self._predictions = [predictor.start(placement) for predictor in objective.predictors]
        self.score = self._tried = objective.judge([own.loss for own in self._predictions])

    def change(self, removed: Sequence[int], added: Sequence[int]) -> Score:
        self._tried = self._objective.judge(
            [own.change(removed, added) for own in self._predictions]
        )
        return self._tried

    def keep(self) -> None:
        self.score = self._tried
        for prediction in self._predictions:
            prediction.keep()

    def undo(self) -> None:
        for prediction in self._predictions:
            prediction.undo()

    def probe(self, removed: Sequence[int], added: Sequence[int]) -> Score:
        score = self.change(removed, added)
        self.undo()
        return score
