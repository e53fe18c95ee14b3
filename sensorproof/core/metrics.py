"""What a simulator measures, and the record of one playing."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from sensorproof.core import histogram
from sensorproof.core.arrays import Floats, Ints
from sensorproof.core.errors import InputError, suggestion

LEAST_COUNTED = 0.95


@dataclass(frozen=True)
class Metric:
    """A statistic of one recorded series, pooled over all replications.

    - `mean`: total over count, from `Observation.add`; `share`: the same, within [0, 1].
    - `rms`: the root of that ratio; record squares.
    - `quantile`: at `level`, from `Observation.add_samples`.
    - `tail`: the mean of what lies beyond the quantile at `level`, from `Observation.add_tail`.
    - `worst`: the mean at the worst place, from `Observation.add_by_place`.
    """

    name: str
    label: str
    """Plain words, lower case, as in "median position error"."""
    unit: str
    """Such as "m". A fraction of 1 has "%", and is stored as the fraction."""
    better: Literal["lower", "higher", "zero"]
    statistic: Literal["mean", "share", "rms", "quantile", "tail", "worst"] = "mean"
    series: str = ""
    """The metric's own name unless given."""
    level: float = 0.5
    zero_if_unseen: bool = False
    """Whether having nothing to measure is as good as 0, as with the length of outages."""
    context: bool = False
    """Whether it describes the world and not the design, as the length of a trip does. It is shown
    beside the deciding metric, and designs are not weighed by it."""
    poor: float | None = None
    """A value beyond which the recommendation calls a design poor, whatever its rivals do."""
    strict_series: str = ""
    """For a quantile of errors: the same samples, with infinity for each attempt that gave no
    position. Requirements are held to these."""
    counted_by: str = ""
    """For a mean of errors: the metric that is the share of attempts with an error to count. A
    requirement is missed where that is under `LEAST_COUNTED`."""
    listed: bool = True
    """Whether results show it. One that is not is measured for requirements alone."""

    def __post_init__(self) -> None:
        if not self.series:
            object.__setattr__(self, "series", self.name)

    def sign(self, value: float) -> float:
        """1 where a smaller value than this one is better, else -1."""
        return -1.0 if self.better == "higher" or (self.better == "zero" and value < 0) else 1.0

    def loss(self, value: float) -> float:
        """The value turned so that lower is better."""
        return self.sign(value) * value

    @property
    def strict(self) -> "Metric":
        """The metric to which a requirement is held: this one, over its `strict_series`."""
        if not self.strict_series:
            return self
        name = f"{self.name} of {self.strict_series}"
        return replace(self, name=name, series=self.strict_series, strict_series="", listed=False)


def at_worst_place(metric: Metric, metrics: Sequence[Metric]) -> Metric:
    """The one of `metrics` that measures the same at the worst place; for the headline, the first
    that measures anything there."""
    worst = [other for other in metrics if other.statistic == "worst"]
    matching = [other for other in worst if other == metric]
    matching += [other for other in worst if other.series == metric.series]
    if metric == metrics[0]:
        matching += worst
    if not matching:
        raise InputError(
            f"'{metric.name}' is not measured place by place",
            place="metric",
            remedy=suggestion("", (other.name for other in worst)),
        )
    return matching[0]


def within_series(series: str, limit: float) -> str:
    """The name under which the share of a series within a limit is kept by place."""
    return f"{series} within {limit:g}"


class Observation:
    """What one design saw in one world under one failure history. Every method accumulates."""

    def __init__(self, limits: Sequence[tuple[str, float]] = ()) -> None:
        """For each series and limit, samples with places are also counted within it by place."""
        self._limits = limits
        self.sums: dict[str, tuple[float, float]] = {}
        self.histograms: dict[str, Floats] = {}
        self.by_place: dict[str, Floats] = {}

    def add(self, series: str, total: float, count: float = 1.0) -> None:
        """`count` measurements that sum to `total`."""
        earlier_total, earlier_count = self.sums.get(series, (0.0, 0.0))
        self.sums[series] = (earlier_total + float(total), earlier_count + float(count))

    def add_samples(
        self,
        series: str,
        values: Floats,
        weights: Floats | None = None,
        places: tuple[Ints, int] | None = None,
    ) -> None:
        """Finite, non-negative values, for quantiles and the report's distributions.

        `places` is each value's place, and how many places there are.
        """
        for own, limit in self._limits:
            if places and own == series:
                sizes = np.ones(len(values)) if weights is None else weights
                within, every = (
                    np.bincount(places[0], share, places[1]).astype(np.float64)
                    for share in (sizes * (values <= limit), sizes)
                )
                self.add_by_place(within_series(series, limit), within, every)
        if series not in self.histograms:
            self.histograms[series] = histogram.count_samples(values, weights)
        elif values.size:
            self.histograms[series] += histogram.count_samples(values, weights)

    def add_tail(self, series: str, values: Floats, weights: Floats, largest: float) -> None:
        """Add to a `series` some `values`, from 0 to the `largest` possible, with their `weights`.
        Its histogram has two rows: each bin's weight, and its weighted total."""
        scaled = values * (histogram.ENDLESS / (largest or 1))
        bins = np.array([histogram.count_samples(scaled, w) for w in (weights, weights * values)])
        self.histograms[series] = self.histograms.get(series, 0.0) + bins

    def add_by_place(self, series: str, totals: Floats, counts: Floats) -> None:
        """A total and a count for each of the simulator's `places`, for maps and worst places."""
        sums = np.array((totals, counts), dtype=np.float64)
        self.by_place[series] = self.by_place[series] + sums if series in self.by_place else sums

    def measure(self, metric: Metric) -> tuple[float, float]:
        """The metric in this playing alone, and how many measurements it rests on (0 for none)."""
        if metric.statistic == "quantile":
            counts = self.histograms.get(metric.series)
            if counts is None or not (size := float(counts.sum())):
                return 0.0, 0.0
            return histogram.quantile(counts, metric.level), size
        if metric.statistic == "tail":
            bins = self.histograms.get(metric.series)
            return (0.0, 0.0) if bins is None else (histogram.tail(bins, metric.level)[0], 1.0)
        if metric.statistic == "worst":
            totals, counts = self.by_place.get(metric.series, np.zeros((2, 1)))
            means = totals[counts > 0] / counts[counts > 0]
            if not means.size:
                return 0.0, 0.0
            return float(means.min() if metric.better == "higher" else means.max()), 1.0
        total, count = self.sums.get(metric.series, (0.0, 0.0))
        if not count:
            return 0.0, 0.0
        return math.sqrt(total / count) if metric.statistic == "rms" else total / count, count
