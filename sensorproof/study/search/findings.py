"""What the run adds about searched designs: predicted values, and cost against performance."""

from collections.abc import Sequence

import numpy as np

from sensorproof.analysis.results import Comparison, RequirementCheck
from sensorproof.analysis.search_records import CostCurve, CurvePoint, search_record
from sensorproof.execution.runner import Run, Runner
from sensorproof.scenarios.design import Design
from sensorproof.study.requirements import judge_requirement, measuring, tested_metric
from sensorproof.study.search.conditions import required_cases
from sensorproof.study.study import Study
from sensorproof.study.variants import narrowed, type_of

_ESTIMATE_ROWS = 3000
_WORST_FIRST = ("missed", "unsure", "met")


def with_predictions(
    study: Study, designs: Sequence[Design], rows: Sequence[Comparison]
) -> list[Comparison]:
    """The rows, with an estimate for the kind's predicted metrics and for any searched for."""
    if not (model := study.kind.metric_model):
        return list(rows)
    searched = {aim for design in designs if (r := search_record(design)) for aim in r.aims}
    types = {design.name: type_of(study.scenario, design.sensors) for design in designs}
    variants = {name: narrowed(study, name) for name in set(types.values())}
    placements = {d.name: variants[types[d.name]].scenario.placement(d.sensors) for d in designs}
    made, models = [], {}
    for row in rows:
        wanted = row.metric in model.always_estimated or (row.stress, row.metric) in searched
        if wanted and (placement := placements[row.design]):
            stress = variants[types[row.design]].stress(row.stress, "stress")
            metric = next(own for own in stress.metrics if own.name == row.metric)
            by_place = metric.statistic == "worst"
            if (key := (stress, placement, by_place)) not in models:
                keys = stress.experiment, stress.plan.conditions, np.array(placement)
                models = {key: model(*keys, by_place=by_place, rows=_ESTIMATE_ROWS)}
            row = row.model_copy(update={"predicted": models[key].estimate(metric, placement)})
        made.append(row)
    return made


def cost_curves(study: Study, designs: Sequence[Design], runner: Runner) -> list[CostCurve]:
    """Each `cheapest` design and its alternatives, played on the run's own replications."""
    curves, scenario, replications = [], study.scenario, study.simulation.replications
    for design in designs:
        if not ((record := search_record(design)) and record.alternatives):
            continue
        cases = [
            (number, scenario.placement(own.sensors), scenario.placement(lost))
            for number, own in enumerate(record.alternatives)
            for lost in ([], *own.losses)
        ]
        for requirement, stress in required_cases(study):
            measured = measuring(study, requirement, stress)
            runs = [Run(measured, placement, replications, lost) for _, placement, lost in cases]
            tallies = runner.play(runs, f"Trying designs near '{design.name}'")
            about = study, requirement, design.name, stress.name, measured.metrics
            checks = [judge_requirement(*about, tally) for tally in tallies]
            points = []
            for number in range(len(record.alternatives)):
                own = [index for index, case in enumerate(cases) if case[0] == number]
                worst = min(own, key=lambda index: _severity(checks[index]))
                check, (_, placement, lost) = checks[worst], cases[worst]
                by_chance = requirement.probability is not None
                points.append(
                    CurvePoint(
                        cost=scenario.cost(placement),
                        sensors=len(placement),
                        chosen=number == 0,
                        value=check.probability if by_chance else check.value,
                        ci=check.probability_ci if by_chance else check.ci,
                        verdict=check.verdict,
                        lost=[sensor.site for sensor in scenario.sensors(lost)],
                    )
                )
            chance, first = requirement.probability, checks[0]
            curves.append(
                CostCurve(
                    design=design.name,
                    requirement=first.requirement,
                    stress=stress.name,
                    measure=first.measure if chance is None else "replications that meet the limit",
                    unit=first.unit if chance is None else "%",
                    limit=tested_metric(study, requirement)[1] if chance is None else chance,
                    survive=record.survive,
                    points=sorted(points, key=lambda point: point.cost),
                )
            )
    return curves


def _severity(check: RequirementCheck) -> tuple[int, float]:
    return _WORST_FIRST.index(check.verdict), -np.inf if check.margin is None else check.margin
