"""Gets a study's designs made, each by its method."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from sensorproof.execution.fingerprint import fingerprint
from sensorproof.execution.runner import Runner
from sensorproof.optimize.design import solve_design
from sensorproof.optimize.method import Method
from sensorproof.scenarios.design import Design
from sensorproof.study.stresses import problems_under
from sensorproof.study.study import DesignPlan, Study, StudyMethod
from sensorproof.study.variants import narrowed, type_of

MADE_FOR = "scenario"
"""The key of a design's `details` that holds the fingerprint of the scenario that it solved."""


def make_designs(study: Study, runner: Runner, wanted: Sequence[str] = ()) -> list[Design]:
    """All of a study's designs, or only those `wanted`."""
    wanted = wanted or [plan.name for plan in study.designs]
    needed = set(wanted)
    for plan in reversed(study.designs):
        if plan.name in needed and isinstance(plan.source, StudyMethod):
            needed.update(plan.source.needs)
    made: dict[str, Design] = {}
    for number, plan in enumerate(study.designs, 1):
        if plan.name in needed:
            runner.progress.begin(f"Designing '{plan.name}' ({plan.method_name})")
            with problems_under(f"design[{number}]"):
                made[plan.name] = _make(plan, study, made, runner)
    return [design for name, design in made.items() if name in wanted]


def _make(plan: DesignPlan, study: Study, earlier: Mapping[str, Design], runner: Runner) -> Design:
    source = plan.source
    if isinstance(source, Design):
        return source
    scenario = fingerprint(study.scenario)
    starts = source.needs if isinstance(source, StudyMethod) else ()
    inherited = type_of(study.scenario, [own for name in starts for own in earlier[name].sensors])
    study = narrowed(study, plan.technique or inherited)
    if isinstance(source, StudyMethod):
        design = runner.design(
            (plan, scenario, study.seed, source.inputs(study, earlier)),
            lambda: source.design(study, plan, earlier, runner),
        )
    else:
        assert isinstance(source, Method)
        design = runner.design(
            (plan, scenario, study.seed),
            lambda: solve_design(
                study.scenario,
                source,
                name=plan.name,
                method_name=plan.method_name,
                time_limit=plan.time_limit,
                seed=study.seed,
                ignore_failures=plan.ignore_failures,
            ),
        )
    return replace(design, details={**design.details, MADE_FOR: scenario})
