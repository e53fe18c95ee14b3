"""Why realized differs from expected: each part of a stress, turned on alone."""

from dataclasses import replace

from sensorproof.analysis import wording
from sensorproof.analysis.estimates import combine
from sensorproof.analysis.results import AS_MODELLED, Answer
from sensorproof.core.errors import InputError
from sensorproof.core.settings import Name
from sensorproof.execution.runner import Run
from sensorproof.study.questions.base import DesignQuestion, QuestionContext
from sensorproof.study.stresses import StressPlan, model_name
from sensorproof.study.study import Study


class Attribution(DesignQuestion):
    """Why realized differs from expected: the share of each part of a stress."""

    stress: Name
    """The stress to take apart."""

    def check(self, study: Study) -> None:
        if not _parts(study.stresses[0].plan, study.stress(self.stress, "stress").plan):
            raise InputError(
                f"'{self.stress}' does not differ from '{AS_MODELLED}'",
                place="stress",
                remedy="Name a stress with failures, targets or noise of its own",
            )

    def answer(self, asked: QuestionContext) -> Answer:
        study, metric = asked.study, asked.metric
        parts = _parts(study.stresses[0].plan, asked.stress.plan)
        stresses = [study.stresses[0], asked.stress, *map(study.prepare, parts.values())]
        runs = [Run(stress, asked.placement, asked.replications) for stress in stresses]
        modelled, stressed, *alone = asked.measure(runs, "Attribution")
        effects = [combine([value, modelled], [1, -1]) for value in alone]
        whole = combine([stressed, modelled], [1, -1])
        rows = [asked.row(label, effect) for label, effect in zip(parts, effects, strict=True)]
        largest = max(rows, key=lambda row: abs(row.value))
        if len(effects) > 1:
            joint = combine([whole, *effects], [1] + [-1] * len(effects))
            rows.append(asked.row("their interplay", joint))
        return asked.ranking(
            ask="attribution",
            title="Why realized differs from expected",
            findings=[
                f"{wording.sentence(metric.label)} goes from "
                f"{wording.quantity(modelled.value, metric.unit)} as modelled to "
                f"{wording.quantity(stressed.value, metric.unit)} under “{asked.stress.name}”.",
                f"The largest single cause is {largest.label}, which alone changes it by "
                f"{wording.gap(largest.value, metric.unit)}.",
            ],
            rows=[*rows, asked.row("all together", whole)],
            changes=True,
        )


def _parts(modelled: StressPlan, stress: StressPlan) -> dict[str, StressPlan]:
    """The first failure model replaces the independent one; each further one is added to it."""
    parts = {}
    if not stress.failures:
        parts["no failures"] = replace(modelled, failures=())
    own = list(zip(stress.table.failures, stress.failures, strict=True))
    own.sort(key=lambda pair: pair[1] not in modelled.failures)
    for rank, (keys, model) in enumerate(own):
        failures = (*modelled.failures, model) if rank else (model,)
        if failures != modelled.failures:
            label = f"{model_name(keys)} failures"
            parts[f"{label} {rank + 1}" if label in parts else label] = replace(
                modelled, failures=failures
            )
    for key, label in (
        ("targets", "the targets"),
        ("noise", "the noise"),
        ("options", "the settings"),
    ):
        if (value := getattr(stress.conditions, key)) != getattr(modelled.conditions, key):
            parts[label] = replace(
                modelled, conditions=replace(modelled.conditions, **{key: value})
            )
    return parts
