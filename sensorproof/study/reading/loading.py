"""Reads a study's tables and files, and gathers all that is wrong with them."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from sensorproof.analysis import wording
from sensorproof.analysis.results import AS_MODELLED
from sensorproof.core.errors import InputError, Notes, Problems, listing, suggestion, with_article
from sensorproof.execution.fingerprint import files_in
from sensorproof.scenarios.base import Scenario
from sensorproof.study.kind import Kind
from sensorproof.study.reading.given_designs import locate_sensors, resolve_plan
from sensorproof.study.reading.plans import read_design_plan, read_stress_plan
from sensorproof.study.reading.validation import choose, validate, without
from sensorproof.study.registry import KINDS, QUESTIONS, SURVEYS
from sensorproof.study.requirements import tested_metric
from sensorproof.study.stresses import StressPlan, problems_under
from sensorproof.study.study import DesignPlan, Study, StudyMethod
from sensorproof.study.study_file import StudyFile
from sensorproof.study.tables import Outline, Simulation


def load_study(path: str | Path) -> Study:
    """Read and check a study file, as `sensorproof check` does.

    Args:
        path: The study, or the folder that holds its `study.toml`.

    Raises:
        InputError: With everything that is wrong with the study and its files.
    """
    file = StudyFile.read(Path(path))
    try:
        return replace(build_study(file.document(), file.path.parent), file=file)
    except InputError as error:
        raise file.located(error) from None


def load_scenario(path: str | Path) -> Scenario:
    """A study file's scenario alone, which can be read before its stresses' files exist.

    Args:
        path: The study, or the folder that holds its `study.toml`.
    """
    file, problems = StudyFile.read(Path(path)), Problems()
    try:
        keys = _read_outline(file.document(), file.path.parent, problems).scenario
        model = _kind_of(keys, problems).settings
        settings = validate(model, without(keys, ["kind"]), "scenario", file.path.parent)
        with problems_under("scenario"):
            return settings.build(Notes())
    except InputError as error:
        raise file.located(error) from None


def build_study(document: Mapping[str, Any], folder: Path) -> Study:
    """From a study's tables. A scenario, design, method or model may stand in for its table."""
    problems, notes = Problems(), Notes()
    outline = _read_outline(document, folder, problems)
    kind = _kind_of(outline.scenario, problems)

    scenario, settings = outline.scenario, None
    if not isinstance(scenario, Scenario):
        with problems.collect():
            settings = validate(kind.settings, without(scenario, ["kind"]), "scenario", folder)
            with problems_under("scenario"):
                scenario = settings.build(notes)
    simulation, options = _read_simulation(outline, kind, folder, problems)

    designs: dict[str, DesignPlan] = {}
    for number, keys in enumerate(outline.design, 1):
        with problems.collect():
            designs[f"design[{number}]"] = read_design_plan(keys, kind, f"design[{number}]", folder)
    stresses = _read_stresses(outline, kind, scenario, options, folder, problems)
    _check_names({place: plan.name for place, plan in designs.items()}, problems)
    _check_names({place: plan.table.name for place, plan in stresses.items()}, problems)
    if not isinstance(scenario, Scenario):
        problems.raise_if_any()

    notes.facts[:0] = _scenario_facts(scenario)
    inputs = files_in((settings, [p.source for p in designs.values()], list(stresses.values())))
    study = Study(outline, folder, kind, scenario, simulation, notes, inputs=tuple(inputs))
    return _complete(study, designs, stresses, problems)


def _read_outline(document: Mapping[str, Any], folder: Path, problems: Problems) -> Outline:
    if isinstance(version := document.get("format"), int) and version > 1:
        raise InputError(
            f"format {version} is newer than this sensorproof reads",
            place="format",
            remedy="Upgrade sensorproof, or write format = 1",
        )
    with problems.collect():
        return validate(Outline, document, "", folder)
    if "scenario" not in document:
        problems.raise_if_any()
    # Carry on without the faulty keys, to find the problems in the others.
    faulty = [(problem.place or "").split(".")[0].split("[")[0] for problem in problems.found]
    return validate(Outline, without(document, faulty), "", folder)


def _kind_of(scenario: Any, problems: Problems) -> Kind:
    name = (
        scenario.get("kind") if isinstance(scenario, Mapping) else getattr(scenario, "kind", None)
    )
    if not isinstance(name, str) or name not in KINDS:
        problems.add(
            "the scenario has no kind" if name is None else f"there is no kind '{name}'",
            place="scenario.kind",
            remedy=suggestion(str(name or ""), KINDS),
        )
        problems.raise_if_any()
    return KINDS[str(name)]


def _read_simulation(
    outline: Outline, kind: Kind, folder: Path, problems: Problems
) -> tuple[Simulation, dict[str, Any]]:
    """The shared keys of `[simulation]`, and the kind's own."""
    own = without(outline.simulation, Simulation.model_fields)
    simulation, options = Simulation(), {}
    with problems.collect():
        simulation = validate(Simulation, without(outline.simulation, own), "simulation", folder)
    with problems.collect():
        validate(kind.simulator.options, own, "simulation", folder, list(Simulation.model_fields))
        options = own
    return simulation, options


def _read_stresses(
    outline: Outline,
    kind: Kind,
    scenario: Any,
    options: Mapping[str, Any],
    folder: Path,
    problems: Problems,
) -> dict[str, StressPlan]:
    """By place in the study: `as-modelled`, those that the scenario implies, then the user's."""
    tables: dict[str, Any] = {"simulation": {"name": AS_MODELLED}}
    if isinstance(scenario, Scenario):
        taken = [keys.get("name") for keys in outline.stress if isinstance(keys, Mapping)]
        for name, keys in kind.simulator.implied_stresses(scenario).items():
            if name not in taken:
                tables[f"scenario ({name})"] = {"name": name, **keys}
    tables |= {f"stress[{number}]": keys for number, keys in enumerate(outline.stress, 1)}
    plans = {}
    for place, keys in tables.items():
        own = without(options, kind.stress_options) if place == "simulation" else options
        with problems.collect():
            plans[place] = read_stress_plan(keys, kind, own, place, folder)
    return plans


def _complete(
    study: Study,
    designs: Mapping[str, DesignPlan],
    stresses: Mapping[str, StressPlan],
    problems: Problems,
) -> Study:
    """Add the parts that need the scenario."""
    located, resolved, prepared, scenario = {}, [], [], study.scenario
    for place, design in designs.items():
        with problems.collect(), problems_under(place):
            located[place], scenario = locate_sensors(design, scenario, study.notes)
    study = replace(study, scenario=scenario)
    for place, design in located.items():
        with problems.collect(), problems_under(place):
            resolved.append(resolve_plan(design, study.scenario, study.notes))
    for place, stress in stresses.items():
        with problems.collect(), problems_under(place):
            prepared.append(study.prepare(stress))
    if not study.outline.design:
        problems.add("the study has no design", place="design", remedy="Add a [[design]] table")
    problems.raise_if_any()

    return _cross_checked(replace(study, designs=tuple(resolved), stresses=tuple(prepared)))


def _cross_checked(study: Study) -> Study:
    """Check the names by which tables refer to one another, and make the questions ready."""
    problems, questions = Problems(), []
    with problems.collect():
        study.metric(study.outline.decision.metric, "decision.metric")
    for name in study.outline.decision.stress:
        with problems.collect():
            study.stress(name, "decision.stress")
    for number, design in enumerate(study.designs, 1):
        if isinstance(design.source, StudyMethod):
            with problems.collect(), problems_under(f"design[{number}]"):
                design.source.check(study, design)
    for number, requirement in enumerate(study.outline.requirement, 1):
        with problems.collect(), problems_under(f"requirement[{number}]"):
            tested_metric(study, requirement)
            for name in requirement.stress:
                study.stress(name, "stress")
    problems.raise_if_any()  # or each value of a sweep would repeat them
    for number, keys in enumerate(study.outline.question, 1):
        with problems.collect(), problems_under(place := f"question[{number}]"):
            questions.append(choose(QUESTIONS, keys, place, study.folder, "ask").prepare(study))
    problems.raise_if_any()
    return _with_surveys(replace(study, questions=tuple(questions)))


def _with_surveys(study: Study) -> Study:
    problems, surveys, inputs = Problems(), [], list(study.inputs)
    for number, keys in enumerate(study.outline.survey, 1):
        with problems.collect(), problems_under(place := f"survey[{number}]"):
            if study.kind.name not in SURVEYS:
                raise InputError(
                    f"{with_article(study.kind.name)} study takes no survey",
                    remedy=f"Remove it. Surveys are for {listing(SURVEYS)}",
                )
            survey = validate(SURVEYS[study.kind.name], keys, place, study.folder)
            study.design_plan(survey.design, "design")
            study.stress(survey.stress, "stress")
            surveys.append(survey.prepare(study))
            inputs += files_in(survey)
    problems.raise_if_any()
    return replace(study, surveys=tuple(surveys), inputs=tuple(inputs))


def _check_names(names: Mapping[str, str], problems: Problems) -> None:
    seen: Counter[str] = Counter()
    for place, name in names.items():
        seen[name.casefold()] += 1  # names become file names, and some disks ignore case
        if seen[name.casefold()] > 1:
            problems.add(f"the name '{name}' is taken", place=f"{place}.name", remedy="Rename it")


def _scenario_facts(scenario: Scenario) -> list[str]:
    sites, limits = scenario.sites, scenario.constraints
    chance = wording.span((sites.p_fail.min(), sites.p_fail.max()), "%")
    rules = {
        f"at most {wording.counted(limits.max_sensors or 0, 'sensor')}": limits.max_sensors
        is not None,
        f"at least {limits.min_sensors}": limits.min_sensors,
        f"a budget of {wording.amount(limits.budget or 0)}": limits.budget is not None,
        f"{wording.counted(len(limits.required), 'required site')}": limits.required,
        f"{wording.counted(len(limits.forbidden), 'forbidden site')}": limits.forbidden,
        f"sensors {limits.separation:g} {scenario.frame.unit} apart or more": limits.separation,
    }
    return [
        f"{with_article(scenario.kind).capitalize()} scenario with "
        f"{wording.counted(len(sites), 'site')}, "
        f"each down with a chance of {chance}.",
        f"Limits: {', '.join(rule for rule, applies in rules.items() if applies) or 'none'}.",
    ]
