"""The tables that a calibration is given, and their units."""

import math
import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

from pydantic import ValidationError

from sensorproof.core.errors import InputError, listing, suggestion
from sensorproof.core.settings import Settings
from sensorproof.core.units import METRES
from sensorproof.formats.tables import TableSource

if TYPE_CHECKING:
    from pandas import DataFrame
else:
    DataFrame = Any  # pandas is slow to import

_Keys = TypeVar("_Keys", bound=Settings)
TableLike: TypeAlias = str | os.PathLike[str] | Mapping[str, Any] | TableSource | DataFrame


def metres_in(unit: str | float, name: str) -> float:
    """A unit is given by its name, or as its length in metres."""
    try:
        metres = METRES.get(str(unit)) or float(unit)
    except ValueError:
        metres = math.nan
    if not 1e-9 <= metres <= 1e9:
        remedy = f"Give one of {listing(METRES)}, or the unit's length in metres"
        raise InputError(f"'{unit}' is no unit of length", place=name, remedy=remedy)
    return metres


def table_source(table: TableLike, name: str) -> TableSource:
    """`name` is the argument that gave it, for the error."""
    return table if isinstance(table, TableSource) else validated(TableSource, table, name)


def validated(model: type[_Keys], keys: object, name: str) -> _Keys:
    try:
        return model.model_validate(keys)
    except ValidationError as error:
        fault = error.errors()[0]
    place = ".".join([name, *map(str, fault["loc"][:1])])
    if fault["type"] == "extra_forbidden":
        remedy = suggestion(str(fault["loc"][0]), model.model_fields)
        raise InputError("there is no such key", place=place, remedy=remedy)
    raise InputError(fault["msg"].removeprefix("Value error, "), place=place)
