"""Whether designs meet the study's `[[requirement]]` tables, and how likely they are to."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from sensorproof.analysis import wording
from sensorproof.analysis.estimates import Estimate, as_share, estimate, weighted_mean
from sensorproof.analysis.results import RequirementCheck
from sensorproof.core import histogram
from sensorproof.core.errors import InputError
from sensorproof.core.metrics import LEAST_COUNTED, Metric, at_worst_place, within_series
from sensorproof.core.tally import Tally
from sensorproof.execution.runner import Run, Runner
from sensorproof.scenarios.design import Design
from sensorproof.scenarios.sites import Placement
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
        return metric.strict if upper else metric, limit, upper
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
    series = within_series(metric.strict.series, limit)
    label = f"measurements within {wording.quantity(limit, metric.unit)} at the worst place"
    return Metric(series, label, "%", "higher", "worst"), metric.level, False


def measuring(study: Study, requirement: Requirement, stress: Stress) -> Stress:
    """The stress itself if it measures what the requirement tests, else a copy that does."""
    metric, _, _ = tested_metric(study, requirement)
    if any(own.name == metric.name for own in stress.metrics):
        return stress
    series = study.metric(requirement.metric, "metric").strict.series
    conditions = replace(stress.plan.conditions, limits=((series, requirement.limit),))
    return study.prepare(replace(stress.plan, conditions=conditions, extra_metrics=(metric,)))


def check_requirements(
    study: Study,
    cases: Sequence[tuple[Design, Stress, int]],
    runner: Runner,
    named_as: str | None = None,
    broken: Placement = (),
) -> list[RequirementCheck]:
    """Of each design, stress and number of replications.

    `named_as` renames the stress. The `broken` sensors are down throughout.
    """
    wanted, runs = [], []
    for requirement in study.outline.requirement:
        for design, stress, replications in cases:
            name, placement = named_as or stress.name, study.scenario.placement(design.sensors)
            if name in (requirement.stress or (name,)):
                wanted.append((requirement, design.name, name))
                measured = measuring(study, requirement, stress)
                runs.append(Run(measured, placement, replications, broken=broken))
    if not runs:
        return []
    tallies = runner.play(runs, "Checking requirements")
    return [
        judge_requirement(study, *about, run.stress.metrics, tally)
        for about, run, tally in zip(wanted, runs, tallies, strict=True)
    ]


def judge_requirement(
    study: Study,
    requirement: Requirement,
    design: str,
    stress: str,
    metrics: Sequence[Metric],
    tally: Tally,
) -> RequirementCheck:
    """From a tally played with `metrics`, which are those of the stress that `measuring` gave."""
    metric, limit, upper = tested_metric(study, requirement)
    names = [own.name for own in metrics]
    index, side = names.index(metric.name), -1.0 if upper else 1.0
    values = np.abs(tally.values(index)) if metric.better == "zero" else tally.values(index)
    meets = side * (values - limit) >= -_ROUNDING
    measured = (tally.counts(index) > 0) | metric.zero_if_unseen
    about = partial(
        RequirementCheck,
        requirement=spoken_requirement(
            requirement, study.worded(study.metric(requirement.metric, "metric"), stress)
        ),
        design=design,
        stress=stress,
        measure=metrics[index].label,
        unit=metric.unit,
    )
    if not measured.any():
        never = as_share(weighted_mean(tally, np.zeros(len(values))), tally).interval(0.95)
        return about(
            value=None, ci=None, probability=0, probability_ci=never, margin=None, verdict="missed"
        )
    counted = None
    if metric.counted_by and upper:
        counted = estimate(tally, metrics, metric.counted_by)
        meets &= measured & (tally.values(names.index(metric.counted_by)) >= LEAST_COUNTED)
        measured[:] = True  # a replication without one fix is a miss, not a blank
    overall = estimate(tally, metrics, metric.name) or weighted_mean(tally, values)
    chance = as_share(weighted_mean(tally, meets.astype(float), measured.astype(float)), tally)
    judged = _magnitude(overall) if metric.better == "zero" else overall
    if requirement.probability is not None:
        judged, limit, side = chance, requirement.probability, 1.0
    margins = [side * (end - limit) + _ROUNDING for end in judged.interval(0.95)]
    check = about(
        value=overall.value,
        ci=overall.interval(0.95),
        probability=chance.value,
        probability_ci=chance.interval(0.95),
        margin=side * (judged.value - limit) + _ROUNDING,
        verdict="met" if min(margins) >= 0 else "missed" if max(margins) < 0 else "unsure",
    )
    if counted and counted.value < LEAST_COUNTED and requirement.probability is None:
        label = metrics[names.index(metric.counted_by)].label
        share = wording.quantity(counted.value, "%")
        note = f"too few attempts count towards it ({label}: {share})"
        return check.model_copy(update={"verdict": "missed", "margin": None, "note": note})
    return check if metric.listed else _without_infinity(check, metric, requirement)


def _without_infinity(
    check: RequirementCheck, metric: Metric, requirement: Requirement
) -> RequirementCheck:
    """A histogram's last bin stands for the attempts that gave no position, not for a length."""
    if not check.ci or check.value is None or check.ci[1] < histogram.ENDLESS:
        return check
    share = f"{100 * (1 - metric.level):.3g}% of attempts"
    if check.value < histogram.ENDLESS:
        return check.model_copy(update={"ci": None, "note": f"nearly {share} give no position"})
    margin = None if requirement.probability is None else check.margin
    note = f"more than {share} give no position"
    return check.model_copy(update={"value": None, "ci": None, "margin": margin, "note": note})


def _magnitude(signed: Estimate) -> Estimate:
    def interval(confidence: float) -> tuple[float, float]:
        low, high = signed.interval(confidence)
        return max(low, -high, 0.0), max(-low, high)

    return Estimate(abs(signed.value), signed.influence, interval)


def spoken_requirement(requirement: Requirement, metric: Metric) -> str:
    side = "at least" if requirement.at_most is None else "at most"
    words = [metric.label, side, wording.quantity(requirement.limit, metric.unit)]
    if requirement.everywhere:
        words.append("at every place")
    if requirement.probability is not None:
        words.append(f"in {100 * requirement.probability:g}% of replications")
    return " ".join(words)
