"""Arguments in, progress and tables out. Heavy modules load inside the commands."""

import atexit
import gc
import os
import signal
import sys
from typing import Annotated

import typer

from sensorproof.cli import calibrating, preparing, reproducing, running, serving
from sensorproof.cli.compiling import CompilingNotice
from sensorproof.core.compiler.notices import on_compiling
from sensorproof.core.errors import InputError, SensorproofError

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


for command in (
    running.demo,
    preparing.init,
    preparing.check,
    running.optimize,
    running.run,
    running.report,
    serving.serve,
    reproducing.reproduce,
    running.schema,
):
    app.command()(command)
app.add_typer(calibrating.calibrate, name="calibrate")


def main() -> None:
    gc.set_threshold(50_000)  # the libraries make millions of objects that are never garbage
    atexit.register(gc.freeze)  # or Python collects all of Numba's objects on its way out
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # not every terminal can show every name
    try:
        with on_compiling(CompilingNotice()):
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
