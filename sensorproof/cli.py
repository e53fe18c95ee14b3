"""Arguments in, progress and tables out. Heavy modules load inside the commands."""

import os
import signal
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from sensorproof.core.errors import InputError, SensorproofError

app = typer.Typer(
    help="Place sensors, break them in simulation, and see how much of the promise survives.",
    epilog="Exit status: 0 done, 1 could not finish, 2 bad input, 3 no feasible design.",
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
) -> None:
    """Optimize, simulate, compare and write the report. Run it again to resume."""
    _run(study, out, workers=workers, scheduler=scheduler, designs_from=designs_from)


@app.command()
def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run's folder.")],
    figures: Annotated[
        FigureFormat | None, typer.Option(help="Also save each figure in DIR/figures.")
    ] = None,
) -> None:
    """Draw the report again from stored results."""
    from sensorproof.study.outputs import load_results, write_report

    results = load_results(folder)
    out = folder.parent if folder.is_file() else folder
    print(f"Report: {write_report(results, out, figures and figures.value).resolve()}")


def _run(path: Path, out: Path, **options: Any) -> None:
    from sensorproof import terminal

    with terminal.LiveProgress() as progress:
        progress.begin("Reading the study")
        from sensorproof.study.run import run_study
        from sensorproof.study.study import load_study

        study = load_study(path)
        results = run_study(study, out, progress=progress, **options)
    terminal.show_results(results, out)


def main() -> None:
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
