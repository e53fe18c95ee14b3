"""Whether the study's requirements survive the loss of sensors."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

from sensorproof.analysis.results import RequirementCheck
from sensorproof.core.errors import listing
from sensorproof.scenarios.sites import Placement
from sensorproof.study.questions.base import QuestionContext
from sensorproof.study.requirements import judge_requirement, measuring, tested_metric
from sensorproof.study.stresses import Stress
from sensorproof.study.tables import Requirement


def without_failures(asked: QuestionContext, stress: Stress) -> QuestionContext:
    stress = asked.study.prepare(replace(stress.plan, failures=()))
    repeats = stress.experiment.simulator.repeats_world
    return replace(asked, stress=stress, replications=2 if repeats else asked.replications)


def requirement_tests(asked: QuestionContext) -> list[tuple[Requirement, QuestionContext]]:
    """Each requirement under the question's stress or, if it does not apply there, its own."""
    study, tests = asked.study, []
    for requirement in study.outline.requirement:
        metric, _, _ = tested_metric(study, requirement)
        here = not requirement.stress or asked.stress.name in requirement.stress
        for name in (asked.stress.name,) if here else requirement.stress:
            stress = measuring(study, requirement, study.stress(name, "stress"))
            tests.append((requirement, replace(without_failures(asked, stress), metric=metric)))
    return tests


def judge_losses(
    requirement: Requirement,
    asked: QuestionContext,
    sets: Sequence[Placement],
    shown: Sequence[Placement],
) -> list[RequirementCheck]:
    """With each set lost. A check names its set where that is not the one shown beside it."""
    runs = [asked.run(asked.placement, down) for down in sets]
    checks, stress = [], asked.stress
    tallies = asked.runner.play(runs, "Checking requirements")
    for down, usual, tally in zip(sets, shown, tallies, strict=True):
        check = judge_requirement(
            asked.study, requirement, asked.design.name, stress.name, stress.metrics, tally
        )
        if down != usual:
            lost = listing(sensor.site for sensor in asked.study.scenario.sensors(down))
            note = "; ".join(filter(None, (f"at its worst without {lost}", check.note)))
            check = check.model_copy(update={"note": note})
        checks.append(check)
    return checks


def spoken_survival(checks: Sequence[RequirementCheck]) -> str:
    """`checks` are with 0, 1, 2, ... sensors lost."""
    parts = []
    for verdict, run in itertools.groupby(range(len(checks)), lambda lost: checks[lost].verdict):
        first, *more = run
        if more:
            lost = f"{first} to {more[-1]} lost"
        else:
            lost = f"{first} lost" if first else "all working"
        parts.append(f"{verdict} with {lost}")
    hint = " More replications may settle it." * any(own.verdict == "unsure" for own in checks)
    return f"Under “{checks[0].stress}”, “{checks[0].requirement}” is {', and '.join(parts)}.{hint}"
