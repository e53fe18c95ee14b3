"""Tallies in, the records of `results.json` out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from sensorproof.analysis.estimates import Estimate, combine, estimate
from sensorproof.analysis.results import Comparison, Difference, Distribution, PlaceMap
from sensorproof.analysis.verdicts import contrast, judge
from sensorproof.core import histogram
from sensorproof.core.arrays import Floats
from sensorproof.core.metrics import Metric
from sensorproof.core.tally import Tally

_LEVELS = [0.001, 0.002, 0.005]
_LEVELS += [*np.round(np.arange(0.01, 0.995, 0.01), 2).tolist(), 0.995, 0.998, 0.999]


@dataclass(frozen=True, eq=False)
class Trial:
    """One design under one stress, as played."""

    design: str
    stress: str
    metrics: Sequence[Metric]
    tally: Tally
    place_demand: Floats | None = None
    _estimates: dict[str, Estimate | None] = field(default_factory=dict)

    def estimate(self, metric: str) -> Estimate | None:
        if metric not in self._estimates:
            known = any(own.name == metric for own in self.metrics)
            self._estimates[metric] = estimate(self.tally, self.metrics, metric) if known else None
        return self._estimates[metric]


def comparisons(
    trial: Trial, nominal: Mapping[str, float], expected: Mapping[str, float], confidence: float
) -> list[Comparison]:
    replications = trial.tally.replications
    return [
        Comparison(
            design=trial.design,
            stress=trial.stress,
            metric=metric.name,
            nominal=nominal.get(metric.name),
            expected=expected.get(metric.name),
            realized=realized.value,
            ci=realized.interval(0.95),
            verdict=judge(
                realized,
                expected.get(metric.name, nominal.get(metric.name)),
                metric,
                confidence,
                replications,
            ),
            replications=replications,
        )
        for metric in trial.metrics
        if metric.listed and (realized := trial.estimate(metric.name))
    ]


def differences(first: Trial, second: Trial, confidence: float) -> list[Difference]:
    """Of two designs over the same replications of one stress."""
    found = []
    for metric in (metric for metric in first.metrics if metric.listed):
        if (own := first.estimate(metric.name)) and (other := second.estimate(metric.name)):
            paired = combine([own, other], [1.0, -1.0])
            found.append(
                Difference(
                    design=first.design,
                    against=second.design,
                    stress=first.stress,
                    metric=metric.name,
                    difference=paired.value,
                    ci=paired.interval(0.95),
                    verdict=contrast(own, other, metric, confidence),
                )
            )
    return found


def distributions(trial: Trial) -> list[Distribution]:
    unlisted = {m.series if m.statistic == "tail" else m.strict_series for m in trial.metrics}
    pooled = {
        series: np.sum([groups[group] for group in sorted(groups)], axis=0)
        for series, groups in trial.tally.histograms.items()
        if series not in unlisted
    }
    return [
        Distribution(
            design=trial.design,
            stress=trial.stress,
            series=series,
            levels=_LEVELS,
            quantiles=[_short(histogram.quantile(counts, level)) for level in _LEVELS],
        )
        for series, counts in pooled.items()
        if counts.any()
    ]


def spreads(trial: Trial, metric: Metric) -> list[Distribution]:
    if metric.name not in (names := [own.name for own in trial.metrics]):
        return []
    index, tally = names.index(metric.name), trial.tally
    weights = tally.weight * (tally.counts(index) > 0)
    if not weights.any():
        return []
    found = np.quantile(tally.values(index), _LEVELS, weights=weights, method="inverted_cdf")
    return [
        Distribution(
            design=trial.design,
            stress=trial.stress,
            series=metric.name,
            levels=_LEVELS,
            quantiles=list(map(_short, found)),
        )
    ]


def place_maps(trial: Trial) -> list[PlaceMap]:
    found = []
    for series, groups in trial.tally.by_place.items():
        totals, counts = np.sum([groups[group] for group in sorted(groups)], axis=0)
        values = [_short(t / c) if c else None for t, c in zip(totals, counts, strict=True)]
        found.append(
            PlaceMap(design=trial.design, stress=trial.stress, series=series, values=values)
        )
    return found


def _short(value: float) -> float:
    return float(f"{value:.5g}")
