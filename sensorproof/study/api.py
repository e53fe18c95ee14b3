"""The loop in Python. Each table of a study is given as its keys, or as its class of settings."""

import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from sensorproof.analysis.results import Results
from sensorproof.core.errors import InputError
from sensorproof.core.settings import Settings
from sensorproof.optimize.method import Method
from sensorproof.scenarios.base import Scenario
from sensorproof.scenarios.design import Design
from sensorproof.scenarios.settings import ScenarioSettings
from sensorproof.scenarios.sites import Sensor
from sensorproof.study.question import Question
from sensorproof.study.reading.loading import build_study
from sensorproof.study.registry import KINDS, methods_of
from sensorproof.study.run import run_study
from sensorproof.study.survey import Survey
from sensorproof.study.tables import Decision, DesignSettings, Requirement, StressSettings

Keys = Mapping[str, Any]


def build_scenario(kind: str | ScenarioSettings, **keys: Any) -> Scenario:
    """Read and check what is to be watched.

    Args:
        kind: A kind's settings, such as `CorridorSettings(...)`, which an editor completes; or the
            kind's name.
        **keys: Keys of `[scenario]`, which replace those of the settings. A table may be a path, a
            data frame or a dict of columns.

    Raises:
        InputError: With everything that is wrong with the keys and their files.
    """
    table = _scenario_table(kind) if isinstance(kind, ScenarioSettings) else {"kind": kind}
    study = build_study({"scenario": table | keys}, Path())
    for warning in study.notes.warnings:
        warnings.warn(warning, stacklevel=2)
    return study.scenario


def find_design(
    scenario: Scenario,
    name: str = "reliable",
    *,
    method: str | Method[Any] | None = None,
    time_limit: float | str | None = None,
    ignore_failures: bool = False,
    sensors: Iterable[str | Sensor | Keys] | str | Path | None = None,
    seed: int = 0,
    **keys: Any,
) -> Design:
    """Optimize a design, or score one of your own.

    Args:
        scenario: From `build_scenario`.
        name: What the design is called in results. It does not choose the method.
        method: A method, such as `Respire()`, or its name in a study. By default the kind's own.
            Those that need a stress or a requirement, such as `cheapest`, go to `simulate`.
        time_limit: Seconds, or text such as "2 min". By default 60 s.
        ignore_failures: Optimize as if no sensor ever failed.
        sensors: A design of your own, in place of a method: site ids, or the path of a CSV.
        seed: Of the search's random numbers.
        **keys: The method's own keys, where `method` is a name.

    Raises:
        InfeasibleError: If no design keeps to the scenario's limits and requirement.
    """
    table = {"name": name, "method": method, "ignore_failures": ignore_failures, "sensors": sensors}
    table |= _given(time_limit=time_limit) | keys
    study = build_study({"scenario": scenario, "seed": seed, "design": [table]}, Path())
    [plan] = study.designs
    if name != plan.method_name and name in methods_of(study.kind):
        warnings.warn(
            f"'{name}' is taken as the design's name, and its method is '{plan.method_name}'. "
            f"To run that method, write method='{name}'.",
            stacklevel=2,
        )
    return run_study(study, designs_only=True).designs[0]


def simulate(
    scenario: Scenario | ScenarioSettings | Keys,
    designs: Design | DesignSettings | Keys | Iterable[Design | DesignSettings | Keys],
    stresses: StressSettings | Keys | Iterable[StressSettings | Keys] = (),
    *,
    replications: int | None = None,
    precision: float | None = None,
    options: Settings | None = None,
    requirements: Iterable[Requirement | Keys] | None = None,
    questions: Iterable[Question | Keys] | None = None,
    surveys: Iterable[Survey | Keys] | None = None,
    decision: Decision | Keys | None = None,
    seed: int = 0,
    out: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    tables: Keys | None = None,
    **simulation: Any,
) -> Results:
    """Play designs as modelled and under stresses, and compare outcome with promise.

    Args:
        scenario: From `build_scenario`. To sweep one of its keys, give its settings instead.
        designs: From `find_design`, or tables of designs that are still to be found.
        stresses: Worlds that differ from the model's. `as-modelled` is always added.
        replications: For each design under each stress. By default 1,000.
        precision: Double the replications until the deciding metric's interval is within this
            share of its value.
        options: The kind's own keys of `[simulation]`, or `Simulation`, as settings.
        requirements: What a design must achieve.
        questions: What else to find out, such as a `Sweep`.
        surveys: Real measurements to set beside the simulation.
        decision: How a design is recommended.
        seed: Every random number derives from it.
        out: A folder for the results and the report. Work already stored there is reused.
        workers: Processes to use. By default one for each core, if the work is long enough.
        scheduler: The address of a Dask scheduler, in place of local workers.
        tables: Any other part of a study, by its name in the file.
        **simulation: Any other keys of `[simulation]`, such as `duration`.
    """
    lists = _given(requirement=requirements, question=questions, survey=surveys)
    document = {
        **(tables or {}),
        **{name: _one_or_more(given) for name, given in lists.items()},
        **_given(decision=decision),
        "seed": seed,
        "scenario": _scenario_table(scenario)
        if isinstance(scenario, ScenarioSettings)
        else scenario,
        "design": [_as_table(design) for design in _one_or_more(designs)],
        "stress": [_as_table(stress) for stress in _one_or_more(stresses)],
        "simulation": _as_table(options or {})
        | _given(replications=replications, precision=precision)
        | simulation,
    }
    return run_study(build_study(document, Path()), out, workers=workers, scheduler=scheduler)


def _given(**values: Any) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}


def _one_or_more(given: Any) -> list[Any]:
    return [given] if isinstance(given, Design | Settings | Mapping) else list(given)


def _as_table(given: Any) -> Any:
    return given.given_keys() if isinstance(given, Settings) else given


def _scenario_table(settings: ScenarioSettings) -> dict[str, Any]:
    for name in KINDS:
        if type(settings) is KINDS[name].settings:
            return {"kind": name, **settings.given_keys()}
    raise InputError(
        f"{type(settings).__name__} is not the settings of any kind",
        remedy="Pass its Kind to register_kind first",
    )
