"""The state of the row-weighting search, as its kernels hold it.

It lives in a few arrays of records: a row's fields share a cache line, and Numba's compilation
time grows with the number of arrays that it passes around.
"""

from typing import Any, NamedTuple

import numpy as np

from sensorproof.core.arrays import Ints


def _record(fields: list[Any]) -> Any:
    """A type whose fields are attributes, with or without compilation."""
    return np.dtype((np.record, fields), align=True)


ENTRY = _record([("index", "i8"), ("share", "f8")])
ROW = _record(
    [
        ("supply", "f8"),
        ("weight", "f8"),
        ("first", "i8"),  # its entries in `by_row`, and its chosen columns in `held`
        ("held", "i8"),
        ("end", "i8"),
        ("place", "i8"),  # in `short`
        ("value", "f8"),
        ("freed", "f8"),  # scratch
    ]
)
COLUMN = _record(
    [
        ("first", "i8"),
        ("end", "i8"),
        ("site", "i8"),
        ("cost", "f8"),
        ("price", "f8"),
        ("loss", "f8"),  # of a chosen column: the weighted shortfall that dropping it would add
        ("gain", "f8"),
        ("changed", "i8"),  # the step at which it last came or went
        ("place", "i8"),  # of a chosen column, in the heap
        ("kept", "i8"),  # the last `keeps` at which it was chosen
    ]
)
HEAP = _record([("key", "f8"), ("changed", "i8"), ("index", "i8")])
STATE = _record(
    [
        # Of the cost, the budget and the count:
        ("used", "f8", 3),
        ("limit", "f8", 3),
        ("smallest", "f8", 3),  # the least that any column uses
        ("pull", "f8", 3),  # what a unit weighs when columns are compared
        ("rate", "f8", 3),  # the pull of one that binds alone
        ("drift", "f8"),  # how far the pull has moved since the heap's keys were all made
        ("binding", "i8"),
        ("chosen", "i8"),
        ("short", "i8"),
        ("step", "i8"),
        ("work", "i8"),
        ("newest", "i8"),
        ("random", "i8"),
        ("keeps", "i8"),  # how often a placement within the limits has missed less than any before
        ("missed", "f8"),
    ]
)


class SearchArrays(NamedTuple):
    rows: Any
    columns: Any
    by_row: Any
    by_column: Any
    held: Any
    short: Ints
    chosen: Any
    """A binary heap, with the column that loses least for its burden on top."""
    holder: Ints
    """The chosen column of each site, or -1."""
