"""Plain text tables of millions of pairs, by pandas' compiled parser.

Anything irregular is left to the general reader, which is slower and names the cell at fault.
"""

import csv
from collections.abc import Sequence

import numpy as np

from sensorproof.core import limits
from sensorproof.core.errors import Notes, listing
from sensorproof.formats.files import first_bytes, open_bytes
from sensorproof.formats.pairs.table import Pairs, Side
from sensorproof.formats.tables import Column, TableSource
from sensorproof.formats.tables.cells import clean_text
from sensorproof.formats.tables.headers import match_headers, split_unit

LEAST_BYTES = 1 << 20
"""Of a file, unpacked. A smaller one is read before pandas has been imported."""


def read_bulk(source: TableSource, columns: Sequence[Column], notes: Notes) -> Pairs | None:
    """None unless the file is large, with its header on the first line and no cell amiss."""
    if not source.path or source.header or source.missing or source.decimal == ",":
        return None
    start = first_bytes(source.path, LEAST_BYTES)
    if len(start) < LEAST_BYTES or b"\0" in start:
        return None
    encoding = source.encoding or "utf-8-sig"
    line = start.splitlines()[0].decode(encoding, errors="replace")[:10_000]
    for delimiter in ",\t;| ":
        headers = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        found = match_headers(headers, columns, source.columns)
        wanted = [c.name for c in columns if c.required or c.name in source.columns]
        if all(name in found for name in wanted):
            break
    else:
        return None
    units = {name: split_unit(headers[places[0]])[1] for name, places in found.items()}
    if any(len(places) > 1 for places in found.values()) or "%" in units.values():
        return None

    import pandas as pd

    present = {column: found[column.name][0] for column in columns if column.name in found}
    types = {place: "str" if c.type == "text" else "float64" for c, place in present.items()}
    try:
        with open_bytes(source.path) as stream:
            frame = pd.read_csv(
                stream,
                sep=delimiter,
                header=None,
                skiprows=1,
                dtype=dict.fromkeys(range(len(headers)), "str") | types,
                encoding=encoding,
                na_filter=False,
                skipinitialspace=True,
                nrows=limits.LINKS + 1,
            )
    except ValueError:
        return None
    limits.refuse_above(len(frame), limits.LINKS, "or more rows", "Keep fewer", source.path)
    if frame.shape[1] != len(headers):
        return None
    sides, numbers = {}, {}
    for column, place in present.items():
        cells = frame.pop(place)
        if column.type == "text":
            codes, texts = pd.factorize(cells)
            names = Side.of(clean_text(text.strip()) for text in texts.tolist())
            if "" in names.ids or headers[place] in names.ids or (codes < 0).any():
                return None
            sides[column.name] = Side(names.ids, names.index[codes])
        else:
            numbers[column.name] = cells.to_numpy()
            if not np.isfinite(numbers[column.name]).all():
                return None
    unused = tuple(own for place, own in enumerate(headers) if own and place not in types)
    ignored = f"; not used: {listing(map(repr, unused))}" if unused else ""
    notes.tell(f"{source.label}: {len(frame):,} rows{ignored}.")
    return Pairs(sides, numbers, source.path, lambda pair: f"row {pair + 2}", units, unused)
