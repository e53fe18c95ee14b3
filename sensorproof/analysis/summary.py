"""The sentences with which the report and the terminal present the recommended design."""

from dataclasses import dataclass

from sensorproof.analysis import wording
from sensorproof.analysis.results import AS_MODELLED, RequirementCheck, Results
from sensorproof.analysis.survey_records import survey_verdict
from sensorproof.core.metrics import Metric


@dataclass(frozen=True)
class Summary:
    outcomes: list[str]
    """What a user of the design experiences, under each deciding stress; `as-modelled` last."""
    lists: dict[str, list[str]]
    """Sentences by heading. None is empty."""


def leading_metrics(results: Results) -> list[Metric]:
    """The deciding metric, those that break its ties, and those that give it its scale."""
    choice = results.recommendation
    named = [results.metric(name) for name in (choice.tie_breakers if choice else ())]
    context = [metric for metric in results.metrics if metric.context]
    return list(dict.fromkeys((results.deciding_metric, *named, *context[:1])))


def summarise(results: Results) -> Summary:
    if not (choice := results.recommendation):
        return Summary([], {})
    apart = {*choice.gives_up, *choice.cautions}
    lists = {
        "Why": [reason for reason in choice.reasons if reason not in apart],
        "What it gives up": choice.gives_up,
        "Take care": [*map(spoken_check, results.unmet_requirements()), *choice.cautions],
        "What it rests on": _grounds(results, choice.stresses),
    }
    return Summary(
        [
            _outcome(results, choice.design, stress)
            for stress in sorted(choice.stresses, key=AS_MODELLED.__eq__)
        ],
        {heading: sentences for heading, sentences in lists.items() if sentences},
    )


def spoken_check(check: RequirementCheck) -> str:
    note = f" ({check.note})" if check.note else ""
    return f"Requirement {check.verdict} under “{check.stress}”: {check.requirement}{note}."


def _outcome(results: Results, design: str, stress: str) -> str:
    context = [metric for metric in results.metrics if metric.context]
    values = [
        f"{results.label(metric, stress)}: {wording.quantity(row.realized, metric.unit)}"
        for metric in dict.fromkeys((*leading_metrics(results), *context))
        if (row := results.comparison(design, stress, metric.name))
    ]
    return f"Under “{stress}”, {'; '.join(values)}."


def _grounds(results: Results, stresses: list[str]) -> list[str]:
    """Which of the stresses have been set beside measurements, and how that came out."""
    sentences, surveys = [], [own for own in results.survey_details if own.stress in stresses]
    for survey in surveys:
        verdict = survey_verdict([row for row in results.surveys if row.survey == survey.survey])
        if survey.fitted_on_same_data:
            checked = (
                f"was fitted to the survey of “{survey.design}”, which is thus no independent check"
            )
        else:
            checked = f"has been checked against measurements of “{survey.design}”"
        sentences.append(f"“{survey.stress}” {checked}. {verdict}")
    if assumed := [stress for stress in stresses if all(own.stress != stress for own in surveys)]:
        are = "is an assumption" if len(assumed) == 1 else "are assumptions"
        sentences.append(f"{wording.quoted(assumed)} {are}, not checked against measurements.")
    return sentences
