"""Arguments in, progress and tables out. Heavy modules load inside the commands."""

import atexit
import gc
import os
import signal
import sys
from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sensorproof.core.errors import InputError, Notes, SensorproofError
from sensorproof.core.units import parse_duration

if TYPE_CHECKING:
    from sensorproof.analysis.results import Results

app = typer.Typer(
    help="Place sensors, break them in simulation, and see how much of the promise survives.",
    epilog="Exit status: 0 done, 1 could not finish, 2 bad input, 3 no feasible design, "
    "4 requirement not met.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

_KINDS = "corridor, trilateration, discrimination, coverage or detection."

StudyPath = Annotated[Path, typer.Argument(metavar="STUDY", help="A study's TOML file.")]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")]
WorkerCount = Annotated[
    int | None, typer.Option("--workers", metavar="N", help="Processes. By default, all cores.")
]


class FigureFormat(StrEnum):
    svg = "svg"
    pdf = "pdf"
    png = "png"


class Document(StrEnum):
    study = "study"
    results = "results"


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib import metadata

        print(f"sensorproof {metadata.version('sensorproof')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


@app.command()
def demo(
    kind: Annotated[str, typer.Argument(metavar="[KIND]", help=_KINDS)] = "corridor",
    out: Out = Path("sensorproof-demo"),
    workers: WorkerCount = None,
) -> None:
    """Run a built-in study, end to end."""
    from sensorproof.study.starting import demo_study

    _run(demo_study(kind), out, workers=workers)


@app.command()
def init(
    kind: Annotated[str, typer.Argument(metavar="KIND", help=_KINDS)],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write them.")],
) -> None:
    """Write a commented study with sample tables, ready to run."""
    from sensorproof.study.starting import write_starter

    study = write_starter(kind, folder)
    print(f"Wrote {study}. Next:\n  sensorproof run {study} --out {folder / 'results'}")


@app.command()
def check(study: StudyPath) -> None:
    """Validate a study, and print what was understood."""
    from sensorproof import terminal
    from sensorproof.study.study import load_study

    loaded = load_study(study)
    terminal.show_study(loaded)
    loaded.check_feasible()
    print("The study is ready to run.")


@app.command()
def optimize(study: StudyPath, out: Out) -> None:
    """Make a study's designs, without simulating them."""
    _run(study, out, designs_only=True)


@app.command()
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


@app.command()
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


@app.command()
def reproduce(
    out: Out,
    kind: Annotated[str | None, typer.Argument(metavar="[KIND]", help=_KINDS)] = None,
    full: Annotated[bool, typer.Option("--full", help="Add the slow proofs.")] = False,
) -> None:
    """Check the papers' claims: of one kind, or of all. Run it again to resume."""
    from sensorproof import terminal

    with terminal.LiveProgress() as progress:
        from sensorproof.study.claims.run import reproduce_claims

        reproduction = reproduce_claims(kind, out, full=full, progress=progress)
    terminal.show_reproduction(reproduction, out)


calibrate = typer.Typer(
    help="Fit a model to measurements, for use in a stress.",
    no_args_is_help=True,
    rich_markup_mode=None,
)
app.add_typer(calibrate, name="calibrate")
ModelFile = Annotated[Path, typer.Option("--out", metavar="FILE", help="The fitted model's file.")]


@calibrate.command()
def ranges(
    survey: Annotated[Path, typer.Argument(metavar="SURVEY", help="Ranges at known positions.")],
    out: ModelFile,
    anchors: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The anchors' positions.")
    ] = None,
) -> None:
    """Fit ranging noise to a survey."""
    from sensorproof.study.calibrate_ranges import calibrate_ranges

    _show_fit(lambda notes: calibrate_ranges(survey, anchors, out, notes))


@calibrate.command()
def outages(
    log: Annotated[Path, typer.Argument(metavar="LOG", help="When each sensor was down.")],
    out: ModelFile,
    down_at: Annotated[
        float, typer.Option(metavar="PERCENT", help="Down at or below this percent observed.")
    ] = 0.0,
    step: Annotated[
        str | None, typer.Option(metavar="TIME", help='Average the log over this, such as "1 d".')
    ] = None,
) -> None:
    """Fit failures and repairs to an outage log."""
    from sensorproof.study.calibrate_outages import calibrate_outages

    try:
        seconds = parse_duration(step)
    except ValueError as error:
        raise InputError(str(error), place="--step") from None
    _show_fit(lambda notes: calibrate_outages(log, out, notes, down_at=down_at, step=seconds))


@app.command()
def schema(
    of: Annotated[Document, typer.Argument(help="Which file.")] = Document.study,
) -> None:
    """Print the JSON Schema of a study or of results.json."""
    import json

    from sensorproof.study.schema import results_schema, study_schema

    print(json.dumps(study_schema() if of is Document.study else results_schema(), indent=1))


def _show_fit(fit: Callable[[Notes], list[str]]) -> None:
    from sensorproof import terminal

    notes = Notes()
    summary = fit(notes)
    print(*notes.facts, *summary, sep="\n")
    terminal.show_warnings(notes.warnings)


def _run(path: Path, out: Path, **options: Any) -> "Results":
    from sensorproof.study.workers.local import started_ahead

    with started_ahead(options.get("workers")):
        from sensorproof import terminal

        with terminal.LiveProgress() as progress:
            progress.begin("Reading the study")
            from sensorproof.study.run import run_study
            from sensorproof.study.study import load_study

            study = load_study(path)
            results = run_study(study, out, progress=progress, **options)
    terminal.show_results(results, out)
    return results


def main() -> None:
    gc.set_threshold(50_000)  # the libraries make millions of objects that are never garbage
    atexit.register(gc.freeze)  # or Python collects all of Numba's objects on its way out
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # not every terminal can show every name
    try:
        app(prog_name="sensorproof")
    except SensorproofError as error:
        problems = error.problems if isinstance(error, InputError) else [error]
        _fail([f"Error: {problem}" for problem in problems], error.exit_status)
    except MemoryError:
        _fail(["Error: out of memory. Use fewer --workers, or fewer sites and points."], 1)
    except OSError as error:
        _fail([f"Error: {error}"], 1)


def _fail(lines: list[str], status: int) -> None:
    if os.environ.get("SENSORPROOF_TRACEBACK"):
        raise
    print(*lines, sep="\n", file=sys.stderr)
    sys.exit(status)
