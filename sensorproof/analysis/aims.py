"""A metric reduced to one number to minimise: overall, or on the bad replications."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from sensorproof.analysis.estimates import Estimate, combine, estimate, weighted_mean
from sensorproof.core.arrays import Floats
from sensorproof.core.metrics import Metric
from sensorproof.core.tally import GROUPS, Tally


@dataclass(frozen=True)
class Aim:
    metrics: Sequence[Metric]
    """All that the tallies were played with."""
    metric: Metric
    statistic: Literal["mean", "quantile", "cvar"] = "mean"
    level: float = 0.9
    """`quantile` is the value that this share of replications are no worse than; `cvar` is the
    mean of the rest."""

    @property
    def label(self) -> str:
        tail = f"{100 * (1 - self.level):g}% of replications"
        return {
            "mean": self.metric.label,
            "quantile": f"{self.metric.label} in all but the worst {tail}",
            "cvar": f"{self.metric.label} in the worst {tail}",
        }[self.statistic]

    def value(self, loss: float) -> float:
        """A loss in the metric's own terms."""
        return -loss if self.metric.better == "higher" else loss

    def loss(self, tally: Tally) -> Estimate | None:
        """Lower is better. None if nothing was measured."""
        if self.statistic == "mean":
            found = estimate(tally, self.metrics, self.metric.name)
            return found and combine([found], [self.metric.sign(found.value)])
        index = self.metrics.index(self.metric)
        measured = tally.counts(index) > 0
        if not measured.any():
            return None
        values, weights = tally.values(index), tally.weight * measured
        losses = np.abs(values) if self.metric.better == "zero" else self.value(1.0) * values
        threshold = self._quantile(losses, weights)
        if self.statistic == "cvar":  # Rockafellar and Uryasev's form, which is a mean
            excess = np.maximum(losses - threshold, 0) / (1 - self.level)
            return weighted_mean(tally, threshold + excess, measured.astype(np.float64))
        # A quantile has no pull per replication, so its spread is taken over groups of them.
        group = tally.replication % GROUPS
        parts = np.array(
            [
                self._quantile(losses[own], weights[own]) if weights[own].any() else threshold
                for own in (group == number for number in np.unique(group))
            ]
        )
        return Estimate.linear(threshold, parts - parts.mean())

    def _quantile(self, losses: Floats, weights: Floats) -> float:
        return float(np.quantile(losses, self.level, weights=weights, method="inverted_cdf"))
