"""The commands that write a study, and show what was understood of it."""

from pathlib import Path
from typing import Annotated

import typer

from sensorproof.cli.arguments import KINDS_HELP, StudyPath
from sensorproof.core.errors import InputError


def init(
    kind: Annotated[str, typer.Argument(metavar="KIND", help=KINDS_HELP)],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write them.")],
) -> None:
    """Write a commented study with sample tables, ready to run."""
    from sensorproof.study.starting import write_starter

    study = write_starter(kind, folder)
    print(f"Wrote {study}. Next:\n  sensorproof run {study} --out {folder / 'results'}")


def check(
    study: StudyPath,
    picture: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Draw the floor, walls, doors, sites and points over their source: "
            "a .png, .jpg, .svg or .pdf.",
        ),
    ] = None,
) -> None:
    """Validate a study, and print what was understood."""
    from sensorproof.cli import terminal
    from sensorproof.study.reading.loading import load_study

    loaded = load_study(study)
    terminal.show_study(loaded)
    if picture:
        from sensorproof.analysis.figures.floor_reading import save_reading

        if picture.exists() and any(map(picture.samefile, loaded.inputs)):
            raise InputError("the study reads this file", file=picture, remedy="Name another")
        save_reading(loaded.scenario, picture)
        print(f"Drew {picture}.")
    loaded.check_feasible()
    print("The study is ready to run.")
