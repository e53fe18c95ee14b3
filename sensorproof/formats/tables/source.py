"""Where a table comes from, and the keys that settle what a file leaves open."""

import codecs
import datetime
import math
import os
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, GetJsonSchemaHandler, field_validator, model_validator
from pydantic.json_schema import JsonSchemaValue, SkipJsonSchema
from pydantic_core import CoreSchema

from sensorproof.core.settings import InputPath, Name, Settings, as_list, one_message

Cell = str | float
"""Text as typed, or a finite number that the source itself stores as a number."""


def as_cell(value: Any) -> Cell:
    """A value from a workbook or a data frame. Dates and times become their ISO spelling."""
    if isinstance(value, str):
        return str(value)
    if isinstance(value, float | np.floating):
        if math.isfinite(value):
            return float(value) if isinstance(value, float) else float(str(value))
        return "" if math.isnan(value) else str(value)
    if isinstance(value, np.timedelta64):
        value = value.astype("timedelta64[us]").item()
    if value is None or str(value) in ("NaT", "<NA>"):
        return ""
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 6), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return str(value)


def _cells(column: Any) -> tuple[Cell, ...]:
    if (
        getattr(column, "dtype", None) == np.float64
        and np.ndim(column) == 1
        and np.isfinite(column).all()
    ):
        return tuple(np.asarray(column).tolist())
    return tuple(map(as_cell, column))


def _is_column(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def _is_frame(value: Any) -> bool:
    return hasattr(value, "columns") and hasattr(value, "reset_index")


class TableSource(Settings):
    """A table: the path of a file, these keys, or columns of values by header."""

    path: InputPath | None = None
    """A CSV, TSV or xlsx file, gzipped or not, relative to the study file."""
    columns: dict[str, Name] = Field(default_factory=dict)
    """The file's own header for a column, or its position from 1: { x = "Easting", y = 3 }."""
    header: Annotated[
        bool | tuple[Name, ...] | None, one_message('write false, or names such as ["id", "x"]')
    ] = None
    """For a file without a header row: its columns' names in order, or false to use `columns`."""
    missing: Annotated[
        tuple[float | str, ...],
        BeforeValidator(as_list, json_schema_input_type=float | str | list[float | str]),
        one_message('write a number, a text, or a list such as [-1, "ERR"]'),
    ] = ()
    """The values that mean "no reading", such as 0 or [-1, "ERR"]. They count as blank."""
    sheet: Name | None = None
    """The name of the sheet, where several in a workbook would fit."""
    encoding: str | None = None
    """The code page of a file that is not Unicode, such as "cp1250"."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where numbers such as 1,234 leave it open."""
    day_first: bool | None = None
    """Whether 01/02/2024 is in February."""
    data: SkipJsonSchema[dict[str, tuple[Cell, ...]] | None] = Field(None, repr=False)
    """Columns by header, in place of a file."""

    @model_validator(mode="before")
    @classmethod
    def _from_shorthand(cls, value: Any) -> Any:
        if isinstance(value, str | os.PathLike):
            return {"path": value}
        if _is_frame(value):
            return {"data": value}
        if not isinstance(value, Mapping):
            raise ValueError('give the path of a file, or a table such as { path = "sites.csv" }')
        names_source = value.keys() & {"path", "data"}
        if not names_source and value and all(map(_is_column, value.values())):
            return {"data": value}
        return value

    @field_validator("data", mode="before")
    @classmethod
    def _as_cells(cls, value: Any) -> Any:
        if _is_frame(value):
            index = value.index
            if (index.name is not None or index.dtype.kind != "i") and index.name not in value:
                value = value.reset_index(names=index.name or _index_header(value))
            if not value.columns.is_unique:
                raise ValueError("two columns of the data frame have one name; rename one")
        elif not isinstance(value, Mapping) or not all(map(_is_column, value.values())):
            return value
        data = {str(header): _cells(column) for header, column in value.items()}
        if len(set(map(len, data.values()))) > 1:
            lengths = ", ".join(f"{header} has {len(cells)}" for header, cells in data.items())
            raise ValueError(f"the columns need one length, but {lengths}")
        return data

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "utf-8")
        except (LookupError, UnicodeError):
            raise ValueError('name a known encoding, such as "cp1252" or "utf-16"') from None
        return name and codecs.lookup(name).name

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if (self.path is None) == (self.data is None):
            raise ValueError('name one file, as in { path = "sites.csv" }')
        if self.header == ():
            raise ValueError('`header` needs the columns\' names, as in ["id", "x", "y"]')
        return self

    @classmethod
    def __get_pydantic_json_schema__(
        cls, core_schema: CoreSchema, handler: GetJsonSchemaHandler
    ) -> JsonSchemaValue:
        schema = handler(core_schema)
        definition = handler.resolve_ref_schema(schema)
        if "anyOf" not in definition:
            keys = {**definition, "required": ["path"]}
            inline = {"type": "object", "additionalProperties": {"type": "array"}}
            definition.clear()
            definition["anyOf"] = [{"type": "string"}, keys, {**inline, "minProperties": 1}]
        return schema

    @property
    def label(self) -> str:
        """A short name for notes."""
        return self.path.name if self.path else "the given table"


def _index_header(frame: Any) -> str | list[str] | None:
    """A nameless index of dates is the time; pandas names any other."""
    return "time" if frame.index.dtype.kind in "Mm" and "time" not in frame else None
