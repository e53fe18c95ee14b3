"""Whether designs meet the study's `[[requirement]]` tables, and how likely they are to."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from sensorproof.analysis import wording
from sensorproof.analysis.estimates import Estimate, as_share, estimate, weighted_mean
from sensorproof.analysis.results import RequirementCheck
from sensorproof.core.errors import InputError
from sensorproof.core.metrics import Metric, at_worst_place, within_series
from sensorproof.core.tally import Tally
from sensorproof.execution.runner import Run, Runner
from sensorproof.scenarios.design import Design
from sensorproof.study.stresses import Stress
from sensorproof.study.study import Study
from sensorproof.study.tables import Requirement

_ROUNDING = 1e-9


def tested_metric(study: Study, requirement: Requirement) -> tuple[Metric, float, bool]:
    """The metric that is really compared, its limit, and whether that is an upper one."""
    metric = study.metric(requirement.metric, "metric")
    limit, upper = requirement.limit, requirement.at_most is not None
    if metric.unit == "%" and metric.statistic != "mean" and not 0 <= limit <= 1:
        raise InputError(
            f"{metric.name} is a share, so it cannot be {limit:g}",
            place="at_most" if upper else "at_least",
            remedy=f'Write {limit / 100:g} or "{limit:g}%"',
        )
    if not requirement.everywhere:
        return metric, limit, upper
    if upper != (metric.better != "higher"):
        raise InputError(
            "the worst place can only be held to a limit on its bad side",
            place="everywhere",
            remedy="Swap at_most and at_least",
        )
    worst = at_worst_place(metric, study.metrics)
    if metric.statistic != "quantile":
        return worst, limit, upper
    # The 95th percentile is under a limit exactly where 95% of the samples are.
    series = within_series(metric.series, limit)
    label = f"measurements within {wording.quantity(limit, metric.unit)} at the worst place"
    return Metric(series, label, "%", "higher", "worst"), metric.level, False


def check_requirements(
    study: Study,
    cases: Sequence[tuple[Design, Stress, int]],
    runner: Runner,
    named_as: str | None = None,
) -> list[RequirementCheck]:
    """Of each design, stress and number of replications. `named_as` renames the stress."""
    wanted, runs = [], []
    for requirement in study.outline.requirement:
        metric, _, _ = tested_metric(study, requirement)
        for design, stress, replications in cases:
            if (named_as or stress.name) not in (requirement.stress or (named_as or stress.name,)):
                continue
            wanted.append((requirement, design.name, named_as or stress.name))
            if all(own.name != metric.name for own in stress.metrics):
                series = study.metric(requirement.metric, "metric").series
                conditions = replace(stress.plan.conditions, limits=((series, requirement.limit),))
                plan = replace(stress.plan, conditions=conditions, extra_metrics=(metric,))
                stress = study.prepare(plan)
            runs.append(Run(stress, study.scenario.placement(design.sensors), replications))
    if not runs:
        return []
    tallies = runner.play(runs, "Checking requirements")
    return [
        _check(study, *about, run.stress.metrics, tally)
        for about, run, tally in zip(wanted, runs, tallies, strict=True)
    ]


def _check(
    study: Study,
    requirement: Requirement,
    design: str,
    stress: str,
    metrics: Sequence[Metric],
    tally: Tally,
) -> RequirementCheck:
    metric, limit, upper = tested_metric(study, requirement)
    index, side = [own.name for own in metrics].index(metric.name), -1.0 if upper else 1.0
    values = np.abs(tally.values(index)) if metric.better == "zero" else tally.values(index)
    meets = (side * (values - limit) >= -_ROUNDING).astype(np.float64)
    measured = ((tally.counts(index) > 0) | metric.zero_if_unseen).astype(np.float64)
    about = partial(
        RequirementCheck,
        requirement=_spoken(requirement, study.metric(requirement.metric, "metric")),
        design=design,
        stress=stress,
        measure=metrics[index].label,
        unit=metric.unit,
    )
    if not measured.any():
        never = as_share(weighted_mean(tally, measured), tally).interval(0.95)
        return about(
            value=None, ci=None, probability=0, probability_ci=never, margin=None, verdict="missed"
        )
    overall = estimate(tally, metrics, metric.name) or weighted_mean(tally, values)
    chance = as_share(weighted_mean(tally, meets, measured), tally)
    judged = _magnitude(overall) if metric.better == "zero" else overall
    if requirement.probability is not None:
        judged, limit, side = chance, requirement.probability, 1.0
    margins = [side * (end - limit) + _ROUNDING for end in judged.interval(0.95)]
    return about(
        value=overall.value,
        ci=overall.interval(0.95),
        probability=chance.value,
        probability_ci=chance.interval(0.95),
        margin=side * (judged.value - limit) + _ROUNDING,
        verdict="met" if min(margins) >= 0 else "missed" if max(margins) < 0 else "unsure",
    )


def _magnitude(signed: Estimate) -> Estimate:
    def interval(confidence: float) -> tuple[float, float]:
        low, high = signed.interval(confidence)
        return max(low, -high, 0.0), max(-low, high)

    return Estimate(abs(signed.value), signed.influence, interval)


def _spoken(requirement: Requirement, metric: Metric) -> str:
    side = "at least" if requirement.at_most is None else "at most"
    words = [metric.label, side, wording.quantity(requirement.limit, metric.unit)]
    if requirement.everywhere:
        words.append("at every place")
    if requirement.probability is not None:
        words.append(f"in {100 * requirement.probability:g}% of replications")
    return " ".join(words)
