"""The commands that run a study, or draw its results."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sensorproof.cli.arguments import KINDS_HELP, Out, StudyPath, WorkerCount
from sensorproof.core.errors import InputError

if TYPE_CHECKING:
    from sensorproof.analysis.results import Results


class FigureFormat(StrEnum):
    svg = "svg"
    pdf = "pdf"
    png = "png"


class Document(StrEnum):
    study = "study"
    results = "results"


def demo(
    kind: Annotated[str, typer.Argument(metavar="[KIND]", help=KINDS_HELP)] = "corridor",
    out: Out = Path("sensorproof-demo"),
    workers: WorkerCount = None,
) -> None:
    """Run a built-in study, end to end."""
    from sensorproof.study.starting import demo_study

    _run(demo_study(kind), out, workers=workers)


def optimize(study: StudyPath, out: Out) -> None:
    """Make a study's designs, without simulating them."""
    _run(study, out, designs_only=True)


def run(
    study: StudyPath,
    out: Out,
    workers: WorkerCount = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to send the work to.")
    ] = None,
    designs_from: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep the designs of an earlier run.")
    ] = None,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with 4 unless a design meets every requirement.")
    ] = False,
) -> None:
    """Optimize, simulate, compare and write the report. Run it again to resume."""
    results = _run(study, out, workers=workers, scheduler=scheduler, designs_from=designs_from)
    if strict and results.unmet_requirements():
        raise typer.Exit(4)


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run's folder.")],
    figures: Annotated[
        FigureFormat | None, typer.Option(help="Also save each figure in DIR/figures.")
    ] = None,
) -> None:
    """Draw the report again from stored results."""
    from sensorproof.study.outputs import load_results, write_report

    if folder.is_file() and folder.name != "results.json":
        # Its report would replace the results of the folder that it lies in.
        raise InputError("this is not a run's folder", file=folder, remedy="Name the folder")
    results = load_results(folder)
    out = folder.parent if folder.is_file() else folder
    print(f"Report: {write_report(results, out, figures and figures.value).resolve()}")


def schema(
    of: Annotated[Document, typer.Argument(help="Which file.")] = Document.study,
) -> None:
    """Print the JSON Schema of a study or of results.json."""
    import json

    from sensorproof.study.reading.schema import results_schema, study_schema

    print(json.dumps(study_schema() if of is Document.study else results_schema(), indent=1))


def _run(path: Path, out: Path, **options: Any) -> "Results":
    from sensorproof.execution.workers.local import started_ahead

    with started_ahead(options.get("workers")):
        from sensorproof.cli import terminal

        with terminal.LiveProgress() as progress:
            progress.begin("Reading the study")
            from sensorproof.study.reading.loading import load_study
            from sensorproof.study.run import run_study

            study = load_study(path)
            results = run_study(study, out, progress=progress, **options)
    terminal.show_results(results, out)
    return results
