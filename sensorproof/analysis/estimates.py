"""A metric's value and its interval, from a tally. Replications are the independent units."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from sensorproof.core import histogram
from sensorproof.core.arrays import Bools, Floats
from sensorproof.core.metrics import Metric
from sensorproof.core.tally import GROUPS, Tally

Interval = tuple[float, float]

_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Estimate:
    """A simulated value, with what its interval is made from."""

    value: float
    influence: Floats
    """Each replication's (or group's) pull on the value. Its mean is 0, and its standard error is
    the value's. Estimates on common random numbers subtract and average through it."""
    interval: Callable[[float], Interval]
    """At a confidence such as 0.95."""
    blur: float = 0.0
    """How far the value may be off through binning, however many replications there are."""

    @property
    def standard_error(self) -> float:
        return _standard_error(self.influence)

    @classmethod
    def linear(cls, value: float, influence: Floats, blur: float = 0.0) -> "Estimate":
        def interval(confidence: float) -> Interval:
            low, high = _skewed_interval(value, influence, confidence)
            return low - blur, high + blur

        return cls(value, influence, interval, blur)


def combine(estimates: Sequence[Estimate], factors: Sequence[float]) -> Estimate:
    """A weighted sum of estimates of one metric from the same replications."""
    terms = list(zip(factors, estimates, strict=True))
    value = sum(factor * estimate.value for factor, estimate in terms)
    if abs(value) <= _ROUNDING * max(abs(estimate.value) for estimate in estimates):
        value = 0.0
    influence = np.sum([f * e.influence for f, e in terms], axis=0)
    blur = sum(abs(f) * e.blur for f, e in terms) if value or influence.any() else 0.0
    return Estimate.linear(value, influence, blur)


def estimate(tally: Tally, metrics: Sequence[Metric], name: str) -> Estimate | None:
    """`metrics` are those that the tally was played with. None if nothing was measured."""
    index = [metric.name for metric in metrics].index(name)
    metric, values, counts = metrics[index], tally.values(index), tally.counts(index)
    if not counts.any():
        return None
    if metric.statistic == "quantile":
        return _quantile(_by_group(tally.histograms[metric.series], tally), metric.level)
    if metric.statistic == "tail":
        return _tail(_by_group(tally.histograms[metric.series], tally), metric.level)
    if metric.statistic == "worst":
        return _worst(_by_group(tally.by_place[metric.series], tally), metric, tally)
    if metric.statistic == "rms":
        return _root(weighted_mean(tally, values**2, counts))
    mean = weighted_mean(tally, values, counts)
    if metric.statistic == "share":
        return as_share(mean, tally)
    return _within(mean, 0.0, np.inf) if metric.better != "zero" and values.min() >= 0 else mean


def weighted_mean(tally: Tally, values: Floats, counts: Floats | float = 1.0) -> Estimate:
    """The mean of a value that each playing has, by importance weight times `counts`."""
    weights = tally.weight * counts
    replication = tally.replication - tally.replication[0]
    base = values[np.argmax(weights)]  # so that equal values give exactly that value
    mean = float(base + np.sum(weights * (values - base)) / weights.sum())
    influence = np.bincount(replication, weights * (values - mean))
    return Estimate.linear(mean, influence * len(influence) / weights.sum())


def as_share(mean: Estimate, tally: Tally) -> Estimate:
    """Widen to Clopper and Pearson's interval at the effective sample size (Korn and Graubard)."""
    share = min(max(mean.value, 0.0), 1.0)

    def interval(confidence: float) -> Interval:
        tail = (1 - confidence) / 2
        variance = _standard_error(mean.influence) ** 2
        if variance < _ROUNDING**2 or share in (0.0, 1.0):
            return _unseen(share, tally, tail)
        size = share * (1 - share) / variance
        low, high = mean.interval(confidence)
        exact_low = special.betaincinv(size * share, size * (1 - share) + 1, tail)
        exact_high = special.betaincinv(size * share + 1, size * (1 - share), 1 - tail)
        return max(float(np.fmin(low, exact_low)), 0.0), min(float(np.fmax(high, exact_high)), 1.0)

    return Estimate(share, mean.influence, interval)


def _unseen(share: float, tally: Tally, tail: float) -> Interval:
    """Every replication agreed, but an outcome this rare could have been missed."""
    missed = 0.0 if tally.certain else 1 - tail ** (1 / tally.replications)
    return share * (1 - missed), share + (1 - share) * missed


def _standard_error(influence: Floats) -> float:
    return float(np.sqrt(np.sum(influence**2) / (len(influence) * max(len(influence) - 1, 1))))


def _student(units: int, tail: float) -> float:
    return float(-special.stdtrit(max(units - 1, 1), tail))


def _skewed_interval(value: float, influence: Floats, confidence: float) -> Interval:
    """Student's interval, lengthened on the side of the skew by Hall's (1992) transformation."""
    error = _standard_error(influence)
    if error <= _ROUNDING * abs(value) or not error:
        return value, value
    critical = _student(len(influence), (1 - confidence) / 2)
    scaled = influence / np.sqrt(np.sum(influence**2))
    skew = float(np.sum(scaled**3))  # the skewness of the mean
    longer = critical
    if abs(skew) > 1e-6:
        longer = 3 / abs(skew) * (1 - float(np.cbrt(1 - abs(skew) * (critical + abs(skew) / 6))))
    below, above = (critical, longer) if skew > 0 else (longer, critical)
    return value - below * error, value + above * error


def _within(estimate: Estimate, least: float, most: float) -> Estimate:
    def interval(confidence: float) -> Interval:
        low, high = estimate.interval(confidence)
        return max(low, least), min(high, most)

    return Estimate(estimate.value, estimate.influence, interval)


def _root(mean_square: Estimate) -> Estimate:
    root = float(np.sqrt(max(mean_square.value, 0.0)))

    def interval(confidence: float) -> Interval:
        low, high = np.sqrt(np.maximum(mean_square.interval(confidence), 0.0))
        return float(low), float(high)

    return Estimate(root, mean_square.influence / (2 * root or 1), interval)


def _by_group(groups: dict[int, Floats], tally: Tally) -> Floats:
    nothing = np.zeros_like(next(iter(groups.values())))
    return np.array([groups.get(g, nothing) for g in np.unique(tally.replication % GROUPS)])


def _quantile(counts: Floats, level: float) -> Estimate:
    """Woodruff's interval: that of the share below the quantile, read back off the distribution."""
    pooled, sizes = counts.sum(axis=0), counts.sum(axis=1)
    value = histogram.quantile(pooled, level)
    within = np.clip((value - histogram.EDGES[:-1]) / np.diff(histogram.EDGES), 0, 1)
    within[0] = 1.0
    below = (counts * within).sum(axis=1)
    share = Estimate.linear(level, (below - sizes * below.sum() / sizes.sum()) / sizes.mean())

    def levels(confidence: float) -> Interval:
        low, high = share.interval(confidence)
        # More mass below the quantile means a lower quantile, so the skew changes sides.
        return 2 * level - high, 2 * level - low

    def interval(confidence: float) -> Interval:
        low, high = levels(confidence)
        return histogram.bracket(pooled, low)[0], histogram.bracket(pooled, high)[1]

    low, high = levels(0.95)
    rise = histogram.quantile(pooled, high) - histogram.quantile(pooled, low)
    slope = rise / (high - low) if high > low else 0.0
    first, last = histogram.bracket(pooled, level)
    return Estimate(value, -slope * share.influence, interval, max(value - first, last - value))


def _tail(bins: Floats, level: float) -> Estimate:
    """The tail's mean is its threshold plus the mean excess over that, per share of the tail. To
    first order, an error in the threshold does not move it."""
    pooled = bins.sum(axis=0)
    value, found, blur = histogram.tail(pooled, level)
    threshold, sizes = pooled[1, found] / pooled[0, found], bins[:, 0].sum(axis=1)
    excess = (bins[:, 1, found + 1 :] - threshold * bins[:, 0, found + 1 :]).sum(axis=1)
    influence = (excess - sizes * excess.sum() / sizes.sum()) / ((1 - level) * sizes.mean())
    return Estimate.linear(value, influence, abs(blur))


def share_beyond(tally: Tally, series: str, limit: float) -> Estimate:
    """The share of a series' samples above a limit. The bin that holds the limit counts too."""
    counts = _by_group(tally.histograms[series], tally)
    above = counts[:, max(histogram.EDGES.searchsorted(limit, "right") - 1, 1) :].sum(axis=1)
    sizes = counts.sum(axis=1)
    share = float(above.sum() / sizes.sum())
    return Estimate.linear(share, (above - share * sizes) / sizes.mean())


def place_means(tally: Tally, metric: Metric) -> tuple[Floats, Floats]:
    """Each place's mean and standard error. NaN where it is too seldom visited to be judged."""
    sums = _by_group(tally.by_place[metric.series], tally)
    judged, means, _, errors = _by_place(sums)
    everywhere = np.full((2, len(judged)), np.nan)
    everywhere[:, judged] = means, errors
    return everywhere[0], everywhere[1]


def _by_place(sums: Floats) -> tuple[Bools, Floats, Floats, Floats]:
    """Which places are judged; and their means, the groups' influence and standard errors."""
    visits = (sums[:, 1] > 0).sum(axis=0)
    judged = visits > visits.max() / 2
    totals, counts = sums[:, :, judged].transpose(1, 0, 2)
    means = totals.sum(axis=0) / counts.sum(axis=0)
    influence = (totals - means * counts) / counts.mean(axis=0)
    errors = np.sqrt((influence**2).sum(axis=0) / (len(sums) * max(len(sums) - 1, 1)))
    return judged, means, influence, errors


def _worst(sums: Floats, metric: Metric, tally: Tally) -> Estimate:
    """Intervals that hold at all places at once, so that picking the worst does not mislead."""
    _, means, influence, errors = _by_place(sums)
    worst = int(means.argmin() if metric.better == "higher" else means.argmax())
    pick = np.min if metric.better == "higher" else np.max
    value, is_share = float(means[worst]), metric.unit == "%"

    def interval(confidence: float) -> Interval:
        tail = (1 - confidence) / 2
        if is_share and errors[worst] < _ROUNDING:
            return _unseen(min(value, 1.0), tally, tail)
        reach = errors * _student(len(sums), tail / len(means))
        return float(pick(means - reach)), float(pick(means + reach))

    found = Estimate(min(value, 1.0) if is_share else value, influence[:, worst], interval)
    return _within(found, 0.0 if means.min() >= 0 else -np.inf, 1.0 if is_share else np.inf)
