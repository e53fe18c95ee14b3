"""One key of the study, at each of several values."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import Field

from sensorproof.analysis.results import (
    Answer,
    RequirementCheck,
    SweepCurve,
    SweepPoint,
    SweptValue,
)
from sensorproof.core.errors import InfeasibleError, InputError, listing
from sensorproof.core.metrics import Metric
from sensorproof.core.settings import Names, Settings
from sensorproof.execution.fingerprint import fingerprint
from sensorproof.execution.runner import Runner
from sensorproof.scenarios.design import Design
from sensorproof.study.designs import make_designs
from sensorproof.study.evaluation import play_trials
from sensorproof.study.question import Question
from sensorproof.study.questions.break_points import break_points
from sensorproof.study.reading.loading import build_study
from sensorproof.study.reading.validation import validate
from sensorproof.study.requirements import check_requirements
from sensorproof.study.study import Answerer, Study

_COUNTS = ("scenario.max_sensors", "scenario.count")
_LIMITS = (*_COUNTS, "scenario.budget")


class Sweep(Question):
    """How the metric changes with any key, and where a requirement breaks."""

    parameter: str = Field(pattern=r"^(scenario|stress|simulation|design)(\.\w+)+$")
    """A key's path, such as `scenario.p_fail`, `scenario.budget` or `stress.noise.sd`."""
    values: tuple[SweptValue, ...] = Field(min_length=2, max_length=200)
    """From the mildest to the harshest."""
    designs: Names = ()
    """By default all."""
    redesign: bool | None = None
    """Whether to optimize again at each value. By default for a count, budget or design key."""

    def prepare(self, study: Study) -> Answerer:
        study.stress(self.stress, "stress")
        metric = self.chosen_metric(study)
        for name in self.designs:
            study.design_plan(name, "designs")
        variants = [self._variant(study, value) for value in self.values]
        if len(set(map(self._inputs, variants))) == 1:
            raise InputError(
                f"every value of {self.parameter} gives the same study",
                place="parameter",
                remedy="A table's own column overrides such a key. Sweep a key that is in force, "
                "such as stress.failures.scale for failure rates",
            )

        def answer(designs: Mapping[str, Design], recommended: str, runner: Runner) -> Answer:
            return self._answer(variants, designs, metric, self.count(study), runner)

        return answer

    def _inputs(self, variant: Study) -> str:
        stress = variant.stress(self._stress_name, "stress")
        return fingerprint(stress.key, variant.designs, variant.simulation)

    @property
    def _redesigns(self) -> bool:
        by_default = self.parameter in _LIMITS or self.parameter.startswith("design.")
        return by_default if self.redesign is None else self.redesign

    def _variant(self, study: Study, value: SweptValue) -> Study:
        section, *path = self.parameter.split(".")
        document = {**dict(study.outline), "question": ()}
        stresses = [dict(stress.plan.table) for stress in study.stresses[1:]]
        if section == "scenario":
            document["scenario"] = _with(study.outline.scenario, path, value)
        else:
            document["scenario"] = study.scenario
        if section == "simulation":
            document["simulation"] = _with(study.outline.simulation, path, value)
        elif section == "design":
            document["design"] = [
                _with(keys, path, value) if not self.designs or plan.name in self.designs else keys
                for keys, plan in zip(study.outline.design, study.designs, strict=True)
            ]
        elif section == "stress":
            changed = _with(dict(study.stress(self.stress, "stress").plan.table), path, value)
            stresses.append({**changed, "name": self._stress_name})
        try:
            return build_study({**document, "stress": stresses}, study.folder)
        except InputError as error:
            raise InputError(
                replace(
                    p, place="parameter", message=f"with {self.parameter} = {value!r}, {p.message}"
                )
                for p in error.problems
            ) from None

    @property
    def _stress_name(self) -> str:
        """A changed stress runs beside the original, which a feedback design may depend on."""
        return (
            f"{self.stress[:90]} (swept)" if self.parameter.startswith("stress.") else self.stress
        )

    def _answer(
        self,
        variants: Sequence[Study],
        designs: Mapping[str, Design],
        metric: Metric,
        replications: int,
        runner: Runner,
    ) -> Answer:
        cases, findings = [], []
        for value, variant in zip(self.values, variants, strict=True):
            try:
                own = self._designs_for(variant, designs, runner)
            except InfeasibleError as error:
                findings.append(f"At {value} there is no feasible design. {error}")
                continue
            cases += [(value, variant, design) for design in own]
        wanted = [
            (d, study.stress(self._stress_name, "stress"), replications) for _, study, d in cases
        ]
        trials = play_trials(runner, wanted, f"Sweeping {self.parameter}")

        points = []
        judged: dict[tuple[str, int], list[tuple[SweptValue, RequirementCheck]]] = {}
        for (value, variant, design), case, trial in zip(cases, wanted, trials, strict=True):
            checks = check_requirements(variant, [case], runner, named_as=self.stress)
            for number, check in enumerate(checks):
                judged.setdefault((design.name, number), []).append((value, check))
            if found := trial.estimate(metric.name):
                points.append(
                    SweepPoint(
                        value=value,
                        design=design.name,
                        sensors=list(design.sensors) if self._redesigns else None,
                        cost=design.cost,
                        realized=found.value,
                        ci=found.interval(0.95),
                        requirements=checks,
                        on_front=False,
                    )
                )
        if len({point.cost for point in points}) > 1 and self._redesigns:
            points = [
                p.model_copy(update={"on_front": _on_front(p, points, metric)}) for p in points
            ]
        breaks = list(break_points(judged.values(), continuous=self.parameter not in _COUNTS))
        if cases and not judged and (requirements := variants[0].outline.requirement):
            findings.append(
                f"No requirement applies under “{self.stress}”. For their verdicts, give the "
                f'question stress = "{requirements[0].stress[0]}".'
            )
        findings += _unchanged(points) if self._redesigns else []
        return SweepCurve(
            ask="sweep",
            title=f"As {self.parameter} changes",
            stress=self.stress,
            metric=metric.name,
            findings=[*(sentence for _, sentence in breaks), *findings],
            parameter=self.parameter,
            redesigned=self._redesigns,
            points=points,
            breaks=[point for point, _ in breaks],
        )

    def _designs_for(
        self, variant: Study, designs: Mapping[str, Design], runner: Runner
    ) -> list[Design]:
        wanted = self.designs or tuple(designs)
        if self._redesigns:
            return make_designs(variant, runner, wanted)
        scenario = variant.scenario
        return [
            replace(designs[name], cost=scenario.cost(scenario.placement(designs[name].sensors)))
            for name in wanted
        ]


def _with(table: Any, path: Sequence[str], value: SweptValue) -> Any:
    """A copy of a table with one key set. In a list, a number or a model's name picks the item."""
    if not path:
        return value
    if isinstance(table, str):
        table = {"model": table}
    if isinstance(table, Settings):
        keys = _with(table.given_keys(), path, value)
        return validate(type(table), keys, "parameter", Path())
    if isinstance(table, list | tuple):
        names = [
            item.get("model", item.get("name")) if isinstance(item, Mapping) else item
            for item in table
        ]
        if path[0].isdigit() and 1 <= int(path[0]) <= len(table):
            index, path = int(path[0]) - 1, path[1:]
        elif path[0] in names:
            index, path = names.index(path[0]), path[1:]
        elif len(table) == 1:
            index = 0
        else:
            raise InputError(
                f"'{path[0]}' does not pick one item of a list",
                place="parameter",
                remedy="Put the item's model or number first, as in stress.failures.cable.scale",
            )
        return [*table[:index], _with(table[index], path, value), *table[index + 1 :]]
    if not isinstance(table, Mapping):
        raise InputError(
            f"'{path[0]}' is not within a table of this study",
            place="parameter",
            remedy="Write the table that holds it, with any value, as keys and not as an object",
        )
    return {**table, path[0]: _with(table.get(path[0]), path[1:], value)}


def _on_front(point: SweepPoint, points: Sequence[SweepPoint], metric: Metric) -> bool:
    own = (point.cost, metric.loss(point.realized))
    others = ((other.cost, metric.loss(other.realized)) for other in points)
    return not any(other != own and other[0] <= own[0] and other[1] <= own[1] for other in others)


def _unchanged(points: Sequence[SweepPoint]) -> list[str]:
    """A flat curve may only mean that the optimizer made no use of what it was allowed."""
    findings = []
    for design in dict.fromkeys(point.design for point in points):
        own = [point for point in points if point.design == design]
        for _, run in itertools.groupby(own, lambda point: point.sensors):
            if len(values := [point.value for point in run]) > 1:
                findings.append(f"“{design}” has the same sensors at {listing(values)}.")
    return findings
