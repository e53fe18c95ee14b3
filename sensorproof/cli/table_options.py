"""A table's keys, given on the command line."""

import tomllib
from typing import Annotated, Any

import typer

from sensorproof.core.errors import InputError

TABLE_HELP = "A file, or its keys in quotes, as in '{ path = \"a.csv\", missing = 0 }'."

Missing = Annotated[
    list[str] | None,
    typer.Option(metavar="VALUE", help="A value that means no reading. May be repeated."),
]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--columns",
        "--column",
        metavar="NAME=HEADER",
        help="A column's own header, or its position from 1, as in x=Easting,y=3.",
    ),
]
Header = Annotated[
    str | None,
    typer.Option(metavar="NAMES", help="For a file without a header: its columns, as in x,y,A,B."),
]
Sheet = Annotated[str | None, typer.Option(metavar="NAME", help="The sheet of a workbook.")]
Encoding = Annotated[
    str | None, typer.Option(metavar="NAME", help="The code page, if it is not Unicode.")
]
Decimal = Annotated[str | None, typer.Option(metavar="MARK", help='The decimal mark: "." or ",".')]
DayFirst = Annotated[
    bool | None,
    typer.Option("--day-first/--month-first", help="Whether 01/02/2024 is in February."),
]


def table_keys(
    table: str,
    missing: list[str] | None = None,
    columns: list[str] | None = None,
    header: str | None = None,
    **others: str | bool | None,
) -> dict[str, Any]:
    """The keys in `table`, or its path, with those of the options on top."""
    keys: dict[str, Any] = _inline(table) if table.lstrip().startswith("{") else {"path": table}
    keys |= {key: value for key, value in others.items() if value is not None}
    if missing:
        keys["missing"] = missing
    if header is not None:
        names = [name.strip().strip('"') for name in header.strip("[] ").split(",")]
        keys["header"] = {"false": False, "true": True}.get(header.lower(), names)
    if columns:
        keys["columns"] = {name: own for given in columns for name, own in _pairs(given).items()}
    return keys


def _inline(text: str) -> dict[str, Any]:
    try:
        return dict(tomllib.loads(f"table = {text.strip()}")["table"])
    except tomllib.TOMLDecodeError:
        remedy = "Write it as in a study, with each text in double quotes"
        raise InputError(f"{text} is not a table of keys", remedy=remedy) from None


def _pairs(text: str) -> dict[str, Any]:
    if text.lstrip().startswith("{"):
        return _inline(text)
    # A header may itself hold a comma.
    parts = text.split(",") if text.count("=") > 1 else [text]
    if not all("=" in part for part in parts):
        raise InputError(f"'{text}' names no column", place="--columns", remedy="Write x=Easting")
    return {name.strip(): own.strip() for name, own in (part.split("=", 1) for part in parts)}
