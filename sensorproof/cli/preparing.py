"""The commands that write a study, and show what was understood of it."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sensorproof.cli.arguments import KINDS_HELP, StudyPath

if TYPE_CHECKING:
    pass


def init(
    kind: Annotated[str, typer.Argument(metavar="KIND", help=KINDS_HELP)],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write them.")],
) -> None:
    """Write a commented study with sample tables, ready to run."""
    from sensorproof.study.starting import write_starter

    study = write_starter(kind, folder)
    print(f"Wrote {study}. Next:\n  sensorproof run {study} --out {folder / 'results'}")


def check(study: StudyPath) -> None:
    """Validate a study, and print what was understood."""
    from sensorproof.cli import terminal
    from sensorproof.study.reading.loading import load_study

    loaded = load_study(study)
    terminal.show_study(loaded)
    loaded.check_feasible()
    print("The study is ready to run.")
