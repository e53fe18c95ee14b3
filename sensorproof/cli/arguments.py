"""The arguments that several commands take."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    pass

KINDS_HELP = "corridor, trilateration, discrimination, coverage, detection or impact."

StudyPath = Annotated[Path, typer.Argument(metavar="STUDY", help="A study's TOML file.")]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")]
WorkerCount = Annotated[
    int | None, typer.Option("--workers", metavar="N", help="Processes. By default, all cores.")
]
