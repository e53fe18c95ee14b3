"""Measured beside simulated, with intervals from resampling whole groups of readings.

Readings at one place, or trips in one stretch of time, share their errors. So a bootstrap draws
groups, and draws the same ones for the measurements and for the simulation.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sensorproof.analysis.results import Verdict
from sensorproof.analysis.survey_records import SurveyComparison, SurveyCurves
from sensorproof.core.arrays import Floats, Ints
from sensorproof.core.metrics import Metric

RESAMPLES = 400
FEWEST_GROUPS = 5
MARGIN = 0.1
"""A difference within this share of the simulated value is too small to matter."""
SHARE_MARGIN = 0.03
"""The same for a share, as a plain difference."""
_VAGUE = 0.5
_VAGUE_SHARE = 0.25
_CURVE_POINTS = 200


@dataclass(frozen=True, eq=False)
class PairedSamples:
    """One quantity, as measured and as simulated in the same circumstances. NaN is no value."""

    measured: Floats
    """Shape (samples,)."""
    simulated: Floats
    """Shape (replications, samples)."""
    group: Ints
    """For each sample, from 0: the group whose errors it shares."""


class Estimates(NamedTuple):
    """The fields of a `SurveyComparison` that the samples decide."""

    measured: float
    measured_ci: tuple[float, float]
    simulated: float
    simulated_ci: tuple[float, float]
    verdict: Verdict


def compare_survey(
    number: int,
    design: str,
    stress: str,
    metric: Metric,
    samples: PairedSamples,
    generator: np.random.Generator,
) -> SurveyComparison:
    """The stored form of `estimate_pair`, for the survey of that `number`."""
    names = {"metric": metric.name, "label": metric.label, "unit": metric.unit}
    estimates = estimate_pair(metric, samples, generator)._asdict()
    return SurveyComparison(survey=number, design=design, stress=stress, **names, **estimates)


def estimate_pair(
    metric: Metric, samples: PairedSamples, generator: np.random.Generator
) -> Estimates:
    """The metric of both, whose samples are plain values: errors, not squares, for an `rms`."""
    groups = int(samples.group.max()) + 1
    everywhere = np.ones(groups)
    draws = generator.multinomial(groups, everywhere / groups, RESAMPLES).astype(np.float64)
    measured = _statistic(metric, samples.measured, samples.group)
    pooled = np.tile(samples.group, len(samples.simulated))
    simulated = _statistic(metric, samples.simulated.ravel(), pooled)
    real, modelled = (np.array([of(draw) for draw in draws]) for of in (measured, simulated))
    value, promise = measured(everywhere), simulated(everywhere)
    # What all groups share, such as an anchor's own bias, shows only between replications.
    alone = [_statistic(metric, own, samples.group)(everywhere) for own in samples.simulated]
    low, high = _interval(real - modelled, value - promise)
    least, most = _interval(value - np.array(alone), value - promise)
    verdict = _verdict(metric, value, promise, (min(low, least), max(high, most)))
    return Estimates(
        value,
        _interval(real, value),
        promise,
        _interval(np.append(modelled, alone), promise),
        verdict if groups >= FEWEST_GROUPS else "inconclusive",
    )


def survey_curves(label: str, unit: str, samples: PairedSamples) -> SurveyCurves:
    """Both distributions, as equally spaced quantiles."""
    levels = (np.arange(_CURVE_POINTS) + 0.5) / _CURVE_POINTS
    measured, simulated = (
        [float(f"{value:.4g}") for value in np.nanquantile(values, levels)]
        for values in (samples.measured, samples.simulated)
    )
    return SurveyCurves(label=label, unit=unit, measured=measured, simulated=simulated)


def _statistic(metric: Metric, values: Floats, group: Ints) -> Callable[[Floats], float]:
    """As a function of how many times each group counts."""
    known = ~np.isnan(values)
    values, group = values[known], group[known]
    if metric.statistic == "quantile":
        order = np.argsort(values, kind="stable")
        values, group = values[order], group[order]

        def quantile(times: Floats) -> float:
            below = np.cumsum(times[group])
            if not len(below) or not below[-1]:
                return np.nan
            return float(values[np.searchsorted(below, metric.level * below[-1])])

        return quantile
    power = 2 if metric.statistic == "rms" else 1
    totals, counts = np.bincount(group, values**power), np.bincount(group)

    def mean(times: Floats) -> float:
        count = times[: len(counts)] @ counts
        return float((times[: len(totals)] @ totals / count) ** (1 / power)) if count else np.nan

    return mean


def _interval(draws: Floats, value: float) -> tuple[float, float]:
    known = draws[~np.isnan(draws)]
    low, high = np.quantile(known, [0.025, 0.975]) if len(known) else (value, value)
    return min(float(low), value), max(float(high), value)


def _verdict(metric: Metric, value: float, promise: float, gap: tuple[float, float]) -> Verdict:
    share = metric.statistic == "share"
    margin = SHARE_MARGIN if share else MARGIN * abs(promise) + 1e-9
    if abs(value - promise) > margin and not gap[0] <= 0 <= gap[1]:
        return "worse" if metric.loss(value) > metric.loss(promise) else "better"
    vague = _VAGUE_SHARE if share else _VAGUE * abs(promise) + 1e-9
    if metric.better != "zero" and (gap[1] - gap[0]) / 2 > vague:
        return "inconclusive"
    return "consistent"
