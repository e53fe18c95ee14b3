"""What the command line shows: progress on standard error, tables on standard output."""

import sys
import time
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING, Self

from rich import box, progress
from rich.console import Console
from rich.padding import Padding
from rich.table import Table

from sensorproof.analysis import wording
from sensorproof.analysis.results import Comparison, Results
from sensorproof.analysis.summary import leading_metrics, spoken_check, summarise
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
    if results.comparisons:
        console.print(_outcomes(results))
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
    for design in results.designs:
        if design.method == "feedback":
            console.print(design.notes[0])
    _show_surveys(results, console)
    for answer in results.answers:
        _show_list(console, answer.title, answer.findings)
    _show_choice(console, results)
    print(f"Report: {(out / 'report.html').resolve()}")


def _show_choice(console: Console, results: Results) -> None:
    if not (choice := results.recommendation):
        for check in results.unmet_requirements():
            console.print(spoken_check(check))
        return
    summary = summarise(results)
    console.print(f"Choose “{choice.design}”.", wording.SURENESS[choice.confidence], style="bold")
    for heading, sentences in {"": summary.outcomes, **summary.lists}.items():
        _show_list(console, heading, sentences)


def _show_list(console: Console, heading: str, sentences: list[str]) -> None:
    if heading:
        console.print(f"{heading}:")
    for sentence in sentences:
        if console.is_terminal:
            console.print(Padding.indent(sentence, 2))
        else:  # whole, for a log to be searched
            print(f"  {sentence}")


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
    """The deciding metric. A column that would be empty is left out."""
    metric, *others = leading_metrics(results)
    rows: list[dict[str, str | None]] = []
    for stress in results.stresses:
        label = results.label(metric, stress.name)
        name = stress.name if label == metric.label else f"{stress.name} ({label})"
        for design in results.designs:
            if not (row := results.comparison(design.name, stress.name, metric.name)):
                continue
            values = {
                ">Expected": row.expected,
                ">Estimate": row.predicted,
                ">Realized": row.realized,
            }
            cells: dict[str, str | None] = {"Stress": name, "Design": design.name}
            for header, value in values.items():
                cells[header] = None if value is None else wording.quantity(value, metric.unit)
            cells |= {">95% interval": wording.span(row.ci, metric.unit), "Verdict": row.verdict}
            for other in others:
                beside = results.comparison(design.name, stress.name, other.name)
                cells[f">{wording.sentence(other.label)}"] = (
                    _with_estimate(beside, other.unit) if beside else None
                )
            rows.append(cells)
            name = ""
    headers = [header for header in (rows[0] if rows else ()) if any(row[header] for row in rows)]
    outcomes = table(*headers, title=wording.sentence(metric.label))
    for cells in rows:
        outcomes.add_row(*("–" if cells[header] is None else cells[header] for header in headers))
    return outcomes


def _with_estimate(row: Comparison, unit: str) -> str:
    realized, predicted = (wording.quantity(value, unit) for value in (row.realized, row.predicted))
    return realized if row.predicted is None else f"{realized} (estimate {predicted})"
