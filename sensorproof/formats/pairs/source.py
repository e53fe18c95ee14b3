"""Where pairs come from: any table, or an array."""

from collections.abc import Mapping
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from pydantic.json_schema import SkipJsonSchema

from sensorproof.formats.pairs.matrix import Matrix
from sensorproof.formats.tables import TableSource


class PairSource(TableSource):
    """A table with a row for each pair, or a matrix: a table with a column for each site, a
    `.npy`, `.npz` or `.mtx` file, or in Python a NumPy or SciPy array."""

    rows: Literal["points", "events", "sites"] | None = None
    """What a matrix has a row for. By default its columns are the sites."""
    matrix: SkipJsonSchema[Any] = Field(None, repr=False)
    """A NumPy or SciPy array, in place of a file."""

    @model_validator(mode="before")
    @classmethod
    def _from_shorthand(cls, value: Any) -> Any:
        if isinstance(value, np.ndarray | list) or hasattr(value, "tocoo"):
            value = {"matrix": value}
        if isinstance(value, TableSource):
            value = value.given_keys()
        if isinstance(value, Mapping) and value.get("matrix") is not None:
            return {**value, "matrix": Matrix.of(value["matrix"])}
        return super()._from_shorthand(value)  # type: ignore[operator]

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if sum(origin is not None for origin in (self.path, self.data, self.matrix)) != 1:
            raise ValueError('name one file, as in { path = "links.csv" }')
        return self
