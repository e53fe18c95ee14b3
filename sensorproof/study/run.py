"""The loop: designs, simulation, comparison, and the folder that holds it all."""

import datetime
import functools
import os
import platform
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from importlib import metadata
from pathlib import Path
from typing import Any

from sensorproof.analysis import wording
from sensorproof.analysis.comparison import Trial
from sensorproof.analysis.results import (
    Provenance,
    Recommendation,
    Results,
    ScenarioRecord,
    StressRecord,
)
from sensorproof.core.errors import InputError
from sensorproof.execution.fingerprint import file_digest
from sensorproof.execution.folder import OutputFolder
from sensorproof.execution.progress import Progress
from sensorproof.execution.runner import Runner
from sensorproof.execution.store import Store
from sensorproof.execution.workers.base import Workers
from sensorproof.execution.workers.cluster import ClusterWorkers
from sensorproof.execution.workers.local import LocalWorkers
from sensorproof.scenarios.design import Design
from sensorproof.study.designs import make_designs
from sensorproof.study.evaluation import Evaluation
from sensorproof.study.outputs import load_results, result_files
from sensorproof.study.reading.given_designs import resolve_plan
from sensorproof.study.reading.loading import load_study
from sensorproof.study.replays import record_replays
from sensorproof.study.search.findings import cost_curves, with_predictions
from sensorproof.study.stresses import Stress, problems_under
from sensorproof.study.study import DesignPlan, Study

_RECORDED_VERSIONS = ("sensorproof", "numpy", "scipy", "numba", "simpy", "highspy", "mip")


def run_study(
    study: Study | str | Path,
    out: str | Path | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    designs_from: str | Path | None = None,
    designs_only: bool = False,
    progress: Progress | None = None,
) -> Results:
    """Run a study, as `sensorproof run` does.

    Args:
        study: From `load_study`, or the path of its file.
        out: A folder for the results and the report. Work already stored there is reused.
        workers: Processes to use. By default one for each core, if the work is long enough.
        scheduler: The address of a Dask scheduler, in place of local workers.
        designs_from: An earlier run's folder, whose designs replace those of the same name.
        designs_only: Stop before simulating, as `sensorproof optimize` does.
        progress: Is told what is being done.
    """
    started = time.monotonic()
    study = study if isinstance(study, Study) else load_study(study)
    if designs_from:
        study = _with_designs(study, load_results(designs_from).designs)
    study.check_feasible()
    inputs = {_relative(path, study.folder): file_digest(path) for path in study.inputs}
    with open_runner(out, workers, scheduler, progress) as (runner, folder), _located(study):
        designs = make_designs(study, runner)
        trials: Sequence[Trial] = ()
        findings: dict[str, Any] = {}
        if not designs_only:
            evaluation = Evaluation(study, designs, runner)
            trials, findings = evaluation.trials, _findings(study, evaluation, runner)
        _warn_of_caveats(study, designs, findings.get("recommendation"))
        results = Results(
            title=study.title,
            designs=designs,
            warnings=study.notes.warnings,
            metrics=list(study.metrics),
            scenario=_scenario_record(study),
            provenance=_provenance(study, inputs, runner.played, time.monotonic() - started),
            **findings,
        )
        if folder:
            runner.progress.begin("Writing the results")
            folder.replace_all(result_files(results, trials, runner.workers), keep=study.inputs)
    return results


@contextmanager
def open_runner(
    out: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Iterator[tuple[Runner, OutputFolder | None]]:
    if workers is not None and (scheduler or workers < 1):
        raise InputError(
            "a cluster decides its own workers" if scheduler else "there must be a worker",
            place="--workers",
            remedy="Give --workers 1 or more, or --scheduler, but not both",
        )
    with ExitStack() as stack:
        pool: Workers = ClusterWorkers(scheduler) if scheduler else LocalWorkers(workers)
        stack.callback(pool.close)
        folder = stack.enter_context(OutputFolder.claim(Path(out))) if out else None
        store = stack.enter_context(closing(Store(folder.store_path if folder else None)))
        yield Runner(pool, store, progress or Progress()), folder


@contextmanager
def _located(study: Study) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise (study.file.located(error) if study.file else error) from None


def _findings(study: Study, evaluation: Evaluation, runner: Runner) -> dict[str, Any]:
    runner.progress.begin("Comparing")
    findings, designs = evaluation.records(), {d.name: d for d in evaluation.designs}
    chosen = (
        findings["recommendation"].design if findings["recommendation"] else next(iter(designs))
    )
    answers = []
    for number, answer in enumerate(study.questions, 1):
        with problems_under(f"question[{number}]"):
            answers.append(answer(designs, chosen, runner))
    surveys = []
    for number, compare in enumerate(study.surveys, 1):
        with problems_under(f"survey[{number}]"):
            surveys.append(compare(number, designs, runner))
    return findings | {
        "comparisons": with_predictions(study, evaluation.designs, findings["comparisons"]),
        "cost_curves": cost_curves(study, evaluation.designs, runner),
        "surveys": [row for survey in surveys for row in survey.comparisons],
        "survey_details": [survey.details for survey in surveys],
        "answers": answers,
        "replays": record_replays(study, designs[chosen]),
        "stresses": [_stress_record(study, stress) for stress in study.stresses],
    }


def _warn_of_caveats(
    study: Study, designs: Sequence[Design], choice: Recommendation | None
) -> None:
    """Those that the recommendation does not give already."""
    names: dict[str, list[str]] = {}
    for design in designs:
        for caveat in study.scenario.caveats(study.scenario.placement(design.sensors)):
            names.setdefault(caveat, []).append(design.name)
    for caveat, own in names.items():
        if not (choice and choice.design in own):
            study.notes.warn(f"{wording.quoted(own)}: {caveat}")


def _with_designs(study: Study, earlier: Sequence[Design]) -> Study:
    by_name = {design.name: design for design in earlier}
    if anew := [plan.name for plan in study.designs if plan.name not in by_name]:
        study.notes.warn(
            f"The earlier run has no design {wording.quoted(anew)}, so it is made anew."
        )
    plans = (
        resolve_plan(DesignPlan(plan.name, by_name[plan.name]), study.scenario, study.notes)
        if plan.name in by_name
        else plan
        for plan in study.designs
    )
    return replace(study, designs=tuple(plans))


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on another drive
        return path.as_posix()


def _scenario_record(study: Study) -> ScenarioRecord:
    scenario = study.scenario
    return ScenarioRecord(
        kind=scenario.kind,
        facts=study.notes.facts,
        site_ids=list(scenario.sites.ids),
        site_coordinates=scenario.sites.coordinates.tolist(),
        p_fail=scenario.sites.p_fail.tolist(),
        unit=scenario.frame.unit,
        origin=scenario.frame.origin,
        drawing=scenario.drawing(),
    )


def _stress_record(study: Study, stress: Stress) -> StressRecord:
    places = stress.experiment.simulator.places
    return StressRecord(
        name=stress.name,
        description=stress.plan.description,
        labels={m.name: m.label for m in stress.metrics if m.listed and m not in study.metrics},
        place_ids=list(places.ids) if places else [],
        place_coordinates=places.coordinates.round(4).tolist() if places else [],
    )


@functools.cache
def _versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in _RECORDED_VERSIONS}
    return {"python": platform.python_version(), **libraries}


def _provenance(study: Study, inputs: dict[str, str], played: int, seconds: float) -> Provenance:
    return Provenance(
        seed=study.seed,
        study=study.file.text if study.file else None,
        inputs=inputs,
        versions=_versions(),
        created=datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        seconds=round(seconds, 2),
        replications_played=played,
    )
