"""What the command line shows: progress on standard error, tables on standard output."""

import sys
import time
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING, Self

from rich import box, progress
from rich.console import Console
from rich.table import Table

from sensorproof.analysis import wording
from sensorproof.analysis.results import Results
from sensorproof.analysis.survey_records import survey_verdict
from sensorproof.execution.progress import Progress

if TYPE_CHECKING:
    from sensorproof.study.study import Study

_LOG_SECONDS = 10


def _console(stderr: bool = False) -> Console:
    piped = not (sys.stderr if stderr else sys.stdout).isatty()
    # Names are the user's text, never markup.
    return Console(
        stderr=stderr, markup=False, highlight=False, emoji=False, width=120 if piped else None
    )


def output_console() -> Console:
    return _console()


class LiveProgress(Progress):
    """A bar on a terminal; in a log, a line for each activity and now and then a percentage."""

    def __init__(self) -> None:
        console = _console(stderr=True)
        self._live = console.is_terminal
        self._bar = progress.Progress(
            progress.SpinnerColumn(),
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            console=console,
            transient=True,
            disable=not self._live,
        )
        self._logged = time.monotonic()

    def __enter__(self) -> Self:
        if self._live:
            self._bar.start()
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: object, traceback: TracebackType | None
    ) -> None:
        if self._live:
            self._bar.stop()
        if kind is KeyboardInterrupt:
            self._log("Stopped. Finished work is kept: the same command goes on from here.")

    def begin(self, activity: str, total: int | None = None) -> None:
        for task in self._bar.task_ids:
            self._bar.remove_task(task)
        self._bar.add_task(activity, total=total)
        if not self._live and total != 0:
            self._log(activity)

    def advance(self, steps: int) -> None:
        task = self._bar.tasks[-1]
        self._bar.advance(task.id, steps)
        if not self._live and time.monotonic() - self._logged > _LOG_SECONDS:
            self._log(f"{task.description}: {task.percentage:.0f}%")

    def _log(self, line: str) -> None:
        print(line, file=sys.stderr, flush=True)
        self._logged = time.monotonic()


def show_study(study: "Study") -> None:
    for fact in study.notes.facts:
        print(fact)
    for plan in study.designs:
        blind = ", ignoring failures" if plan.ignore_failures else ""
        limit = f", for at most {plan.time_limit:g} s" if plan.time_limit else ""
        print(f"Design '{plan.name}': {plan.method_name}{blind}{limit}.")
    for stress in study.stresses:
        print(f"Stress '{stress.name}': {stress.plan.description}.")
    print(f"Metrics: {', '.join(metric.name for metric in study.metrics)}.")
    print(f"{study.simulation.replications:,} replications, from seed {study.seed}.")
    show_warnings(study.notes.warnings)


def show_warnings(warnings: list[str]) -> None:
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)


def table(*headers: str, title: str | None = None) -> Table:
    """A header that starts with > heads a column of numbers."""
    made = Table(title=title, title_justify="left", box=box.SIMPLE_HEAD, pad_edge=False)
    for header in headers:
        made.add_column(
            header.lstrip(">"), justify="right" if header[0] == ">" else "left", overflow="fold"
        )
    return made


def show_results(results: Results, out: Path) -> None:
    show_warnings(results.warnings)
    console = _console()
    designs = table("Design", ">Sensors", ">Cost", ">Objective", "Standing", ">Search")
    for design in results.designs:
        designs.add_row(
            design.name,
            str(len(design.sensors)),
            wording.amount(design.cost),
            wording.quantity(design.objective, design.goal.unit, 4),
            wording.standing(design),
            f"{design.seconds:.2f} s",
        )
    console.print(designs)
    if not results.comparisons:
        print(f"Designs: {(out / 'designs').resolve()}")
        return
    console.print(_outcomes(results))
    for design in results.designs:
        if design.method == "feedback":
            console.print(design.notes[0])
    _show_surveys(results, console)
    for answer in results.answers:
        console.print(f"{answer.title}:", *answer.findings)
    for check in results.unmet_requirements():
        console.print(f"Requirement {check.verdict} under “{check.stress}”: {check.requirement}.")
    if choice := results.recommendation:
        console.print(
            f"Choose “{choice.design}”.", wording.SURENESS[choice.confidence], *choice.reasons
        )
    print(f"Report: {(out / 'report.html').resolve()}")


def _show_surveys(results: Results, console: Console) -> None:
    headers = "Metric", ">Simulated", ">95% interval", ">Measured", ">95% interval", "Verdict"
    for survey in results.survey_details:
        rows = [row for row in results.surveys if row.survey == survey.survey]
        title = f"Survey {survey.file or survey.survey}: “{survey.design}” under “{survey.stress}”"
        compared = table(*headers, title=title)
        for row in rows:
            compared.add_row(
                wording.sentence(row.label),
                wording.quantity(row.simulated, row.unit),
                wording.span(row.simulated_ci, row.unit),
                wording.quantity(row.measured, row.unit),
                wording.span(row.measured_ci, row.unit),
                row.verdict,
            )
        console.print(compared)
        console.print(survey_verdict(rows), *survey.findings, end="\n\n")
        show_warnings([warning for warning in survey.warnings if warning not in results.warnings])


def _outcomes(results: Results) -> Table:
    metric = results.deciding_metric
    headers = "Stress", "Design", ">Expected", ">Realized", ">95% interval", "Verdict"
    outcomes = table(*headers, title=wording.sentence(metric.label))
    for stress in results.stresses:
        for number, design in enumerate(results.designs):
            if row := results.comparison(design.name, stress.name, metric.name):
                outcomes.add_row(
                    "" if number else stress.name,
                    design.name,
                    wording.quantity(row.expected, metric.unit),
                    wording.quantity(row.realized, metric.unit),
                    wording.span(row.ci, metric.unit),
                    row.verdict or "–",
                )
    return outcomes
