"""The commands that fit models to measurements."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sensorproof.core.errors import InputError, Notes
from sensorproof.core.units import parse_duration

if TYPE_CHECKING:
    pass

calibrate = typer.Typer(
    help="Fit a model to measurements, for use in a stress.",
    no_args_is_help=True,
    rich_markup_mode=None,
)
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
    from sensorproof.calibration.ranges.command import calibrate_ranges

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
    from sensorproof.calibration.outages.command import calibrate_outages

    try:
        seconds = parse_duration(step)
    except ValueError as error:
        raise InputError(str(error), place="--step") from None
    _show_fit(lambda notes: calibrate_outages(log, out, notes, down_at=down_at, step=seconds))


def _show_fit(fit: Callable[[Notes], list[str]]) -> None:
    from sensorproof.cli import terminal

    notes = Notes()
    summary = fit(notes)
    print(*notes.facts, *summary, sep="\n")
    terminal.show_warnings(notes.warnings)
