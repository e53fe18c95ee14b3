"""The commands that fit models to measurements."""

from collections.abc import Callable
from dataclasses import replace
from enum import Enum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sensorproof.cli import table_options as table
from sensorproof.core.errors import InputError
from sensorproof.core.units import parse_duration

if TYPE_CHECKING:
    from sensorproof.calibration.summary import CalibrationSummary

calibrate = typer.Typer(
    help="Fit a model to measurements, for use in a stress.",
    no_args_is_help=True,
    rich_markup_mode=None,
)
ModelFile = Annotated[Path, typer.Option("--out", metavar="FILE", help="The fitted model's file.")]
_UNIT = "a name such as ft, or its length in metres."
AnchorsFile = Annotated[
    str | None, typer.Option(metavar="FILE", help="The anchors' positions. By default anchors.csv.")
]
CoordinateUnit = Annotated[str | None, typer.Option(help=f"Of the coordinates: {_UNIT}")]
TagHeight = Annotated[float | None, typer.Option(help="The tag's, if the survey has no z.")]
CheckPicture = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Where to draw the check. By default beside the model."),
]


class _Quantity(Enum):
    """Typer takes a Literal for a choice only from version 0.19."""

    RANGE = "range"
    RSSI = "rssi"
    ARRIVAL = "arrival"


@calibrate.command()
def ranges(
    survey: Annotated[
        str,
        typer.Argument(
            metavar="SURVEY",
            help=f"Ranges or signal strengths at known positions. {table.TABLE_HELP}",
        ),
    ],
    out: ModelFile,
    anchors: AnchorsFile = None,
    study: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Take the sites, unit and floor plan from this study."),
    ] = None,
    floor: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="A floor plan, to fit the effect of its walls."),
    ] = None,
    quantity: Annotated[
        _Quantity | None,
        typer.Option(
            help="Which to fit, if the survey has both; arrival, for a TDoA system's times."
        ),
    ] = None,
    unit: CoordinateUnit = None,
    range_unit: Annotated[str, typer.Option(help=f"Of the ranges: {_UNIT}")] = "m",
    height: TagHeight = None,
    picture: CheckPicture = None,
    missing: table.Missing = None,
    columns: table.Columns = None,
    header: table.Header = None,
    sheet: table.Sheet = None,
    encoding: table.Encoding = None,
    decimal: table.Decimal = None,
) -> None:
    """Fit noise to a survey of ranges or signal strengths, and check it at places left out."""
    from sensorproof.analysis.figures.calibration import picture_beside
    from sensorproof.calibration.ranges.command import calibrate_ranges
    from sensorproof.study.reading.loading import load_scenario

    if study and floor:
        raise InputError("a study has its own floor plan", place="--floor", remedy="Leave it out")
    keys = table.table_keys(
        survey, missing, columns, header, sheet=sheet, encoding=encoding, decimal=decimal
    )
    _show(
        lambda: calibrate_ranges(
            keys,
            out,
            anchors=table.table_keys(anchors) if anchors else None,
            scenario=load_scenario(study) if study else None,
            floor=table.table_keys(floor) if floor else None,
            quantity=quantity.value if quantity else None,
            unit=unit,
            range_unit=range_unit,
            height=height,
            picture=picture or picture_beside(out),
        )
    )


@calibrate.command()
def angles(
    survey: Annotated[
        str,
        typer.Argument(
            metavar="SURVEY",
            help=f"Azimuths, and any elevations, at known positions. {table.TABLE_HELP}",
        ),
    ],
    out: ModelFile,
    anchors: AnchorsFile = None,
    study: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Take the sites, and how they face, from this study."),
    ] = None,
    unit: CoordinateUnit = None,
    height: TagHeight = None,
    picture: CheckPicture = None,
    missing: table.Missing = None,
    columns: table.Columns = None,
    header: table.Header = None,
) -> None:
    """Fit noise to a survey of angles of arrival, and check it at places left out."""
    from sensorproof.analysis.figures.calibration import picture_beside
    from sensorproof.calibration.angles.command import calibrate_angles
    from sensorproof.study.reading.loading import load_scenario

    _show(
        lambda: calibrate_angles(
            table.table_keys(survey, missing, columns, header),
            out,
            anchors=table.table_keys(anchors) if anchors else None,
            scenario=load_scenario(study) if study else None,
            unit=unit,
            height=height,
            picture=picture or picture_beside(out),
        )
    )


@calibrate.command()
def outages(
    log: Annotated[
        str, typer.Argument(metavar="LOG", help=f"When each sensor was down. {table.TABLE_HELP}")
    ],
    out: ModelFile,
    down_at: Annotated[
        float, typer.Option(metavar="PERCENT", help="Down at or below this percent observed.")
    ] = 0.0,
    step: Annotated[
        str | None, typer.Option(metavar="TIME", help='Average the log over this, such as "1 d".')
    ] = None,
    missing: table.Missing = None,
    columns: table.Columns = None,
    header: table.Header = None,
    sheet: table.Sheet = None,
    encoding: table.Encoding = None,
    decimal: table.Decimal = None,
    day_first: table.DayFirst = None,
) -> None:
    """Fit failures and repairs to an outage log, and check how one half forecasts the other."""
    from sensorproof.calibration.outages.command import calibrate_outages

    try:
        seconds = parse_duration(step)
    except ValueError as error:
        raise InputError(str(error), place="--step") from None
    others = {"sheet": sheet, "encoding": encoding, "decimal": decimal, "day_first": day_first}
    keys = table.table_keys(log, missing, columns, header, **others)
    _show(lambda: calibrate_outages(keys, out, down_at=down_at, step=seconds))


def _show(fit: Callable[[], "CalibrationSummary"]) -> None:
    from sensorproof.cli import terminal

    try:
        summary = fit()
    except InputError as error:
        raise InputError(
            replace(problem, remedy=problem.remedy and _with_hint(problem.remedy))
            for problem in error.problems
        ) from None
    print(*summary.lines, sep="\n")
    terminal.show_warnings(list(map(_with_hint, summary.warnings)))


def _with_hint(text: str) -> str:
    if "{ path =" not in text:
        return text
    return (
        f"{text.rstrip('.')}. Here, give that table in single quotes in place of the file's name."
    )
