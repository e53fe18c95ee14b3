"""The command that opens the planner in a browser."""

from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from sensorproof.core.errors import SensorproofError


def serve(
    study: Annotated[
        Path,
        typer.Argument(
            metavar="[STUDY]",
            help="A study, or a folder to work in. By default this folder.",
            show_default=False,
        ),
    ] = Path(),
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free one.")] = 8642,
) -> None:
    """Plan in the browser: from a drawing to a report and an installer's sheet."""
    if not (find_spec("nicegui") and find_spec("tomlkit")):
        raise SensorproofError(
            "the page needs the web extra. Install it with: pip install 'sensorproof[web]'"
        )
    from sensorproof.web import server

    server.serve(
        study, port, lambda address: print(f"Open {address}\nCtrl+C stops it.", flush=True)
    )
