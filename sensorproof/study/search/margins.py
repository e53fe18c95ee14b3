"""How far a design is from being called `met` by replications that the search has not seen."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize, special

from sensorproof.analysis.estimates import estimate, place_means, share_beyond
from sensorproof.core.arrays import Floats
from sensorproof.core.metrics import LEAST_COUNTED, Metric
from sensorproof.core.tally import GROUPS, Tally

LEAST_MARGIN, AMPLE_MARGIN = 2.0, 4.0
"""Standard errors beyond the run's interval. With the least, 1 run in 40 may say `unsure`."""
_OF_A_PLACE = 0.5
"""The share of those for one place: the worst of many noisy places is pessimistic already."""
_TAIL = 0.025
_ROUNDING = 1e-9
_HOPELESS = 100.0


@dataclass(frozen=True)
class RequirementMargin:
    """A requirement as a run of `replications` tests it.

    Its measure is a ratio: how far from perfect the run may find the design, over how far it is
    allowed to be. A ratio of at most 1 clears it.
    """

    metrics: Sequence[Metric]
    metric: Metric
    limit: float
    upper: bool
    probability: float | None
    replications: int
    standard_errors: float = LEAST_MARGIN
    longer: float = 1.0
    """Leave only the margin that a tally with so many times the replications would need."""

    def ratio(self, tally: Tally, exact: float | None = None, margin: bool = True) -> float:
        """`exact` is the metric's expected value, where a formula gives it."""
        metric = self.metric
        if not (found := estimate(tally, self.metrics, metric.name)):
            return 0.0 if metric.zero_if_unseen and self.upper else _HOPELESS
        if self.probability is not None:
            own = float(self._ratio(self._seldom_passed(tally, self.probability, margin)))
        elif metric.statistic == "worst":
            own = float(np.nanmax(self.by_place(tally, margin)))
        elif metric.statistic == "quantile" and self.upper:
            beyond = share_beyond(tally, metric.series, self.limit)
            reach = beyond.standard_error * self._reach(
                tally, self._critical(), self.standard_errors
            )
            own = (beyond.value + margin * reach) / (1 - metric.level)
        else:
            low, high = found.interval(0.95)
            value, side = found.value if exact is None else exact, 1 if self.upper else -1
            if metric.better == "zero" and value < 0:
                value, low, high = -value, -high, -low
            scale = (tally.replications / self.replications) ** 0.5
            width = (
                abs((high if self.upper else low) - value) if exact is None else (high - low) / 2
            )
            width *= scale if found.standard_error else scale**2
            luck = found.standard_error * (scale**2 + (exact is None) / self.longer) ** 0.5
            own = float(self._ratio(value + side * margin * (width + self.standard_errors * luck)))
        return max(own, self._uncounted(tally))

    def by_place(self, tally: Tally, margin: bool = True) -> Floats:
        """Each place's ratio. NaN where it is not judged."""
        means, errors = place_means(tally, self.metric)
        critical = self._critical(int(np.isfinite(means).sum()))
        reach = errors * self._reach(tally, critical, _OF_A_PLACE * self.standard_errors)
        if self.metric.unit == "%" and not tally.certain:
            unseen = 1 - _TAIL ** (1 / self.replications)
            reach = np.where(errors > 0, reach, unseen)
        pessimistic = means + (1 if self.upper else -1) * margin * reach
        return np.where(np.isnan(means), np.nan, self._ratio(pessimistic))

    def _critical(self, places: int = 1) -> float:
        return float(-special.stdtrit(max(min(GROUPS, self.replications) - 1, 1), _TAIL / places))

    def _reach(self, tally: Tally, critical: float, sure: float) -> float:
        """In standard errors of the tally: the run's interval, and bad luck in run and tally."""
        variance = tally.replications / self.replications
        return float(critical * variance**0.5 + sure * (1 / self.longer + variance) ** 0.5)

    def _ratio(self, value: float | Floats) -> Floats:
        if self.upper:
            gap, allowed = np.asarray(value), self.limit
        elif self.metric.unit == "%":
            gap, allowed = 1 - np.asarray(value), 1 - self.limit
        else:
            gap, allowed = np.asarray(self.limit), np.maximum(value, 0.0)  # type: ignore[assignment]
        ratios = np.maximum(gap - _ROUNDING, 0.0) / np.maximum(allowed, _ROUNDING)
        return np.asarray(
            np.where(ratios > 1, np.minimum(ratios, _HOPELESS + np.log1p(ratios)), ratios)
        )

    def _seldom_passed(self, tally: Tally, probability: float, margin: bool) -> float:
        """The value that enough replications are no worse than, for the run to be sure."""
        index = [own.name for own in self.metrics].index(self.metric.name)
        values, measured = tally.values(index), tally.counts(index) > 0
        values = np.abs(values) if self.metric.better == "zero" else values
        weights = tally.weight * (measured | self.metric.zero_if_unseen)
        count, spread = (
            self.replications,
            (1 / self.replications + 1 / tally.replications / self.longer) ** 0.5,
        )

        def lead(chance: float) -> float:
            unlucky = max(
                chance - self.standard_errors * spread * (chance * (1 - chance)) ** 0.5, 1e-9
            )
            least = special.betaincinv(count * unlucky, count * (1 - unlucky) + 1, _TAIL)
            return float(least - probability)

        level = probability
        if margin and not tally.certain and probability > 1e-6:
            level = optimize.brentq(lead, probability, 1.0) if lead(1.0) > 0 else 1.0
        side = 1 if self.upper else -1
        return side * float(
            np.quantile(side * values, level, weights=weights, method="inverted_cdf")
        )

    def _uncounted(self, tally: Tally) -> float:
        """A mean of errors stands only if nearly all attempts have an error to count."""
        if not (self.upper and self.metric.counted_by):
            return 0.0
        share = next(own for own in self.metrics if own.name == self.metric.counted_by)
        return replace(self, metric=share, limit=LEAST_COUNTED, upper=False).ratio(tally)
