"""Reads a range survey: the tag's true `x`, `y` and optional `z`, beside the ranges.

A long table has a row per range, with `anchor`, `range` and optional `nlos`. A wide one has a row
per moment and a column per anchor, headed by its id or by `r` and its id. Lengths are in
metres, unless a header such as `range (mm)` states another unit.
"""

from pathlib import Path

import numpy as np

from sensorproof.calibration.ranges.fitting import Survey
from sensorproof.core.arrays import Floats, Ints
from sensorproof.core.errors import InputError, Notes, Problems, listing, suggestion
from sensorproof.core.units import METRES
from sensorproof.formats.tables import Column, Table, TableSource, read_table
from sensorproof.scenarios.sites import id_order

_PLACE = (
    Column("x", synonyms=("x_m", "true_x", "tag_x")),
    Column("y", synonyms=("y_m", "true_y", "tag_y")),
    Column("z", synonyms=("z_m", "true_z", "tag_z", "height"), required=False),
)
_LONG = (
    Column("anchor", "text", synonyms=("anchor_id", "site", "sensor"), required=False),
    Column("range", synonyms=("range_m", "measured", "distance"), required=False, blank_ok=True),
    Column("nlos", "text", synonyms=("obstructed",), required=False, blank_ok=True),
)
_OBSTRUCTED = {
    "": np.nan,
    **dict.fromkeys(("0", "0.0", "no", "false", "los"), 0.0),
    **dict.fromkeys(("1", "1.0", "yes", "true", "nlos"), 1.0),
}


def read_survey(survey: Path, anchors: Path | None, notes: Notes) -> Survey:
    """Without `anchors`, their positions come from `anchors.csv` beside the survey."""
    listed = _read_anchors(anchors or _anchors_beside(survey, notes), notes)
    order = id_order(listed.texts("id"))
    ids = tuple(listed.texts("id")[row] for row in order)
    wide = [_range_column(name) for name in ids]
    table = read_table(TableSource.model_validate(survey), [*_PLACE, *_LONG, *wide], notes)
    if "anchor" in table and "range" in table:
        rows, anchor = np.arange(len(table)), _anchor_rows(table, ids)
        ranges, obstructed = _metres(table, "range"), _obstructed(table)
    else:
        if not any(column.name in table for column in wide):
            raise InputError(
                "has no ranges",
                file=survey,
                remedy="Give columns 'anchor' and 'range', or a column for each anchor: "
                + listing((column.name for column in wide), 3),
            )
        rows, anchor = np.divmod(np.arange(len(table) * len(ids)), len(ids))
        ranges = np.column_stack([_metres(table, column.name) for column in wide]).ravel()
        obstructed = np.full(len(ranges), np.nan)
    level = ("z" in table) != ("z" in listed)
    if level:
        notes.warn("Only one of the survey and the anchors has a z, so heights are left out.")
    found = Survey(
        ids,
        _positions(listed, level)[order],
        anchor,
        _positions(table, level)[rows],
        ranges,
        obstructed,
    )
    if failed := int((ranges <= 0).sum()):
        notes.warn(f"{survey.name}: {failed:,} ranges of 0 or less are taken as missing.")
    return found.take(ranges > 0)


def _range_column(anchor: str) -> Column:
    bare = () if anchor.lower() in ("x", "y", "z") else (anchor,)
    return Column(f"r{anchor}", synonyms=(f"range_{anchor}", *bare), required=False, blank_ok=True)


def _anchors_beside(survey: Path, notes: Notes) -> Path:
    beside = survey.with_name("anchors.csv")
    if not beside.is_file():
        raise InputError(
            "the anchors' positions are not given, and no anchors.csv lies beside the survey",
            file=survey,
            remedy="Name a table with columns id, x, y and optional z as the anchors",
        )
    notes.tell(f"Anchor positions come from {beside.name}.")
    return beside


def _read_anchors(file: Path, notes: Notes) -> Table:
    name = Column("id", "text", synonyms=("anchor", "anchor_id", "site", "name"), unique=True)
    return read_table(TableSource.model_validate(file), [name, *_PLACE], notes)


def _positions(table: Table, level: bool) -> Floats:
    height = np.zeros(len(table)) if level else np.nan_to_num(_metres(table, "z"))
    return np.column_stack([_metres(table, "x"), _metres(table, "y"), height])


def _metres(table: Table, column: str) -> Floats:
    return table.numbers(column) * METRES.get(table.unit(column) or "m", 1.0)


def _anchor_rows(table: Table, ids: tuple[str, ...]) -> Ints:
    named, index = table.texts("anchor"), {name: row for row, name in enumerate(ids)}
    problems = Problems()
    for name in sorted(set(named) - set(ids))[:10]:
        problems.add(
            f"anchor '{name}' is not in the table of anchors",
            file=table.file,
            place=table.place(named.index(name), "anchor"),
            remedy=suggestion(name, ids),
        )
    problems.raise_if_any()
    return np.array([index[name] for name in named], dtype=np.int64)


def _obstructed(table: Table) -> Floats:
    labels = [label.lower() for label in table.texts("nlos")]
    if unknown := sorted(set(labels) - set(_OBSTRUCTED)):
        raise InputError(
            f"'{unknown[0]}' does not say whether there was a line of sight",
            file=table.file,
            place=table.place(labels.index(unknown[0]), "nlos"),
            remedy="Write 1 for an obstructed link and 0 for a clear one",
        )
    return np.array([_OBSTRUCTED[label] for label in labels])
