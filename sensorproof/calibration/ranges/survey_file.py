"""Reads a survey: the tag's true `x`, `y` and optional `z`, beside ranges or signal strengths.

A long table has a row per reading, with `anchor`, `range` or `rssi`, and optional `time` and
`nlos`. A wide one has a row per attempt and a column per anchor.
"""

import contextlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from sensorproof.calibration.ranges.attempts import group_rows
from sensorproof.calibration.ranges.measurements import Measurements
from sensorproof.core.arrays import Floats, Ints
from sensorproof.core.errors import InputError, Notes, Problems, listing, suggestion
from sensorproof.core.units import METRES
from sensorproof.formats.tables import Column, Table, TableSource, read_layout
from sensorproof.formats.tables.headers import match_headers
from sensorproof.formats.tables.layout import TableLayout, find_layout, load_sheets
from sensorproof.formats.tables.sheet import as_text
from sensorproof.scenarios.frame import Frame
from sensorproof.scenarios.sites import id_order

Quantity = Literal["range", "rssi"]

_PLACE = (
    Column("x", synonyms=("x_m", "true_x", "tag_x", "x_true", "longitude", "lon", "lng")),
    Column("y", synonyms=("y_m", "true_y", "tag_y", "y_true", "latitude", "lat")),
    Column("z", synonyms=("z_m", "true_z", "tag_z", "z_true", "height"), required=False),
)
_READING = Column("", required=False, blank_ok=True, reading=True)
_ANCHOR = Column("anchor", "text", ("anchor_id", "site", "sensor", "beacon", "ap"), required=False)
_VALUES = {
    "range": replace(_READING, name="range", synonyms=("range_m", "measured", "distance")),
    "rssi": replace(_READING, name="rssi", synonyms=("rssi_dbm", "rss", "signal strength", "dbm")),
}
_LABELS = (
    Column("nlos", "text", ("obstructed",), required=False, blank_ok=True),
    Column("time", "text", ("epoch", "attempt", "scan", "ts"), required=False, blank_ok=True),
)
_WIDE_HEADERS = {
    "range": ("r{}", "range_{}", "{}_range", "{}_rtt", "distance_{}", "{}"),
    "rssi": ("rssi_{}", "{}_rssi", "rss_{}", "{}_rss", "{}"),
}
_OBSTRUCTED = {
    "": np.nan,
    **dict.fromkeys(("0", "0.0", "no", "false", "los"), 0.0),
    **dict.fromkeys(("1", "1.0", "yes", "true", "nlos"), 1.0),
}
_WEAKEST_RANGE = -15.0
"""Bare columns whose median is below this hold decibels."""


@dataclass(frozen=True, eq=False)
class Anchors:
    """The anchors that a survey may name, and the coordinates in which it gives positions."""

    ids: tuple[str, ...]
    positions: Floats
    """Metres, shape (anchors, 2), or 3 with heights."""
    frame: Frame
    scale: float = 1.0
    """What a coordinate is multiplied by before `frame` applies, as for a grid of tiles."""


@dataclass(frozen=True)
class OtherReading:
    """A survey's reading that is neither a range nor a signal strength. It is kept as it is."""

    names: tuple[str, ...]
    """Of its column. In a wide table, each stands before or after an anchor's id."""
    units: tuple[str, ...]
    """That a header may end in."""
    scale: Callable[[str], float]
    """What the values under a header are multiplied by."""
    hint: str = ""
    """Ends the remedy for a table that lacks it."""
    bare: bool = True
    """Whether a column that is headed by an anchor's id alone holds it."""

    @property
    def column(self) -> Column:
        return replace(_READING, name=self.names[0], synonyms=self._with_units(self.names)[1:])

    @property
    def wide_headers(self) -> tuple[str, ...]:
        forms = [form for name in self.names for form in (f"{name}_{{}}", f"{{}}_{name}")]
        return self._with_units([*forms, *["{}"] * self.bare])

    def _with_units(self, forms: Sequence[str]) -> tuple[str, ...]:
        return (*forms, *(f"{form}_{unit}" for form in forms for unit in self.units))


def read_anchors(source: TableSource, frame: Frame | None, scale: float, notes: Notes) -> Anchors:
    """In `frame` or, without one, in metres or degrees as the headers say."""
    name = Column("id", "text", synonyms=("anchor", "anchor_id", "site", "name"), unique=True)
    columns = [name, *_PLACE]
    sheets = load_sheets(source, columns)
    layout = find_layout(source, sheets, columns)
    if layout.guessed and len(layout.headers) == len(columns):
        layout = _named(layout, [column.name for column in columns], columns)
    table = read_layout(layout, columns, notes)
    anchors = Anchors(table.texts("id"), np.empty((0, 2)), frame or Frame(), scale)
    if _in_degrees(table) and not frame:
        centre = (float(table.numbers("x").mean()), float(table.numbers("y").mean()))
        anchors = replace(anchors, frame=Frame(origin=centre))
    return replace(anchors, positions=_positions(table, anchors))


def read_survey(
    source: TableSource,
    anchors: Anchors,
    notes: Notes,
    *,
    quantity: Quantity | None = None,
    preferred: Quantity = "range",
    range_scale: float = 1.0,
    height: float | None = None,
    timed: bool = False,
    other: OtherReading | None = None,
) -> Measurements:
    """With the anchors that it names, in order of id.

    `preferred` decides where it has both quantities. `height`, in metres, stands in for `z`.
    If `timed`, each attempt's time is read too. With `other`, that is read in place of both.
    """
    choice = _Choice(other.names[0] if other else quantity, preferred, other)
    general = [*_PLACE, _ANCHOR, *choice.columns.values()]
    layout = find_layout(source, load_sheets(source, general), general)
    if layout.guessed:
        layout = _named(layout, _bare_names(layout, anchors.ids), general)
    order = id_order(anchors.ids)
    ids = tuple(anchors.ids[row] for row in order)
    long = "anchor" in layout.found and bool(layout.found.keys() & choice.columns or layout.guessed)
    read = _read_long if long else _read_wide
    table, chosen, anchor, values = read(layout, ids, choice, notes)
    bare = choice.wanted is None and (not long or bool(layout.guessed))
    known = values[~np.isnan(values)]
    signal = chosen[0].name.startswith("rssi") or (bare and _look_like_decibels(known))
    position, listed = _with_heights(_positions(table, anchors), anchors.positions, height, notes)
    if other:
        values = values * [other.scale(table.header(column.name)) for column in chosen]
    elif signal:
        notes.tell(f"{source.label}: the readings are signal strengths, in dBm.")
    else:
        values = values * [METRES.get(table.unit(c.name) or "", range_scale) for c in chosen]
        if failed := int((values <= 0).sum()):
            notes.warn(f"{source.label}: {failed:,} ranges of 0 or less are taken as missing.")
        values[values <= 0] = np.nan
    rows = attempt = np.repeat(np.arange(len(table)), len(chosen))
    repeat, values = np.zeros(len(rows), dtype=bool), values.ravel()
    places = position
    if long:
        label = _codes(table.texts("time")) if "time" in table else None
        grouping = group_rows(anchor, position, label)
        notes.tell(f"{source.label}: {grouping.rule[0].lower()}{grouping.rule[1:]}")
        rows, attempt, repeat = grouping.row, grouping.attempt, grouping.repeat
        anchor, values = anchor[rows], values[rows]
        places = _means(attempt, position[rows])
    heard = ~np.isnan(values)
    survey = Measurements(
        ids,
        listed[order],
        signal,
        anchor[heard],
        position[rows[heard]],
        values[heard],
        _obstructed(table)[rows[heard]],
        attempt[heard],
        repeat[heard],
        places,
        _means(attempt, _times(layout)[rows, None])[:, 0] if timed else None,
    )
    return survey.of_anchors(np.bincount(survey.anchor, minlength=len(ids)) > 0)


def _look_like_decibels(values: Floats) -> bool:
    """By the distinct values, so that a frequent code for no signal cannot decide."""
    distinct = np.unique(values)
    return len(distinct) > 2 and bool(np.median(distinct) < _WEAKEST_RANGE)


def _named(layout: TableLayout, names: Sequence[str], columns: Sequence[Column]) -> TableLayout:
    """A table without a header, with a better guess at its columns."""
    found = match_headers(names, columns, {})
    return replace(layout, headers=tuple(names), found=found, guessed=tuple(names))


def _bare_names(layout: TableLayout, ids: Sequence[str]) -> list[str]:
    width, sheet = len(layout.headers), layout.sheet
    rows = [sheet.row(row) for row in range(1, min(len(sheet), 50))]
    named = all(len(row) >= width - 1 and as_text(row[width - 2]) in ids for row in rows)
    own = ["anchor", "range"] if named and width in (4, 5) else [f"r{name}" for name in ids]
    if width - len(own) not in (2, 3):
        raise InputError(
            f"the table has no header, and its {width} columns are not x, y and one for each of "
            f"the {len(ids)} anchors",
            file=layout.file,
            remedy=f'Name them in order: {{ path = "{layout.source.label}", '
            f'header = ["time", "x", "y", "{ids[0]}", ...] }}',
        )
    return ["x", "y", "z"][: width - len(own)] + own


def _narrowed(layout: TableLayout, columns: Sequence[Column], notes: Notes) -> Table:
    found = match_headers(layout.headers, columns, layout.source.columns)
    return read_layout(replace(layout, found=found), columns, notes)


@dataclass(frozen=True)
class _Choice:
    wanted: str | None
    preferred: Quantity
    other: OtherReading | None

    @property
    def columns(self) -> dict[str, Column]:
        return {self.other.names[0]: self.other.column} if self.other else _VALUES

    @property
    def wide_headers(self) -> Mapping[str, tuple[str, ...]]:
        return {self.other.names[0]: self.other.wide_headers} if self.other else _WIDE_HEADERS

    def among(self, present: Sequence[str], layout: TableLayout, notes: Notes) -> str:
        if self.wanted and self.wanted not in present:
            remedy = f"It has {present[0]}: ask for that, or name the column with `columns`"
            raise InputError(f"has no {self.wanted}", file=layout.file, remedy=remedy)
        if self.wanted or len(present) == 1:
            return self.wanted or present[0]
        label = layout.source.label
        notes.tell(
            f"{label} has range and rssi; {self.preferred} is used unless `quantity` is set."
        )
        return self.preferred


def _read_long(
    layout: TableLayout, ids: tuple[str, ...], choice: _Choice, notes: Notes
) -> tuple[Table, list[Column], Ints, Floats]:
    if layout.guessed and choice.wanted:
        layout = _named(
            layout, [*layout.headers[:-1], choice.wanted], list(choice.columns.values())
        )
    column = choice.columns[
        choice.among([q for q in choice.columns if q in layout.found], layout, notes)
    ]
    table = _narrowed(layout, [*_PLACE, replace(_ANCHOR, required=True), column, *_LABELS], notes)
    return table, [column], _anchor_rows(table, ids), table.numbers(column.name)[:, None]


def _read_wide(
    layout: TableLayout, ids: tuple[str, ...], choice: _Choice, notes: Notes
) -> tuple[Table, list[Column], Ints, Floats]:
    own, found, taken = layout.source.columns, {}, set[int]()
    for quantity in sorted(choice.wide_headers, key=lambda name: name != choice.wanted):
        columns = [_wide_column(choice.wide_headers[quantity], name, own, layout) for name in ids]
        places = match_headers(layout.headers, [*_PLACE, *columns], own)
        at = {row: places[c.name][0] for row, c in enumerate(columns) if c.name in places}
        if set(at.values()) - taken:
            found[quantity] = {row: columns[row] for row in at}
        taken |= set(at.values())
    if not found and choice.other:
        raise InputError(
            f"has no {choice.wanted} among {listing(map(repr, layout.headers))}",
            file=layout.file,
            remedy=f"Give columns 'anchor' and '{choice.wanted}', or a column for each anchor, "
            f"such as '{choice.wanted}_{ids[0]}'{choice.other.hint}",
        )
    if not found:
        raise InputError(
            f"has no ranges or signal strengths among {listing(map(repr, layout.headers))}",
            file=layout.file,
            remedy="Give columns 'anchor' and 'range' or 'rssi', or a column for each anchor, "
            f"headed by its id ({listing(ids, 3)}). Name other headers with "
            f'{{ path = "{layout.source.label}", columns = {{ "{ids[0]}" = "its header" }} }}. '
            'For times of arrival, set quantity to "arrival"; for angles, use `calibrate angles`',
        )
    chosen = found[choice.among(list(found), layout, notes)]
    names = {ids[row]: column.name for row, column in chosen.items()}
    renamed = {names.get(key, key): header for key, header in own.items() if key != "time"}
    source = layout.source.model_copy(update={"columns": renamed})
    table = _narrowed(replace(layout, source=source), [*_PLACE, *chosen.values()], notes)
    values = np.column_stack([table.numbers(column.name) for column in chosen.values()])
    return table, list(chosen.values()), np.tile(list(chosen), len(table)), values


def _wide_column(
    forms: Sequence[str], anchor: str, own: dict[str, str], layout: TableLayout
) -> Column:
    name, *others = (form.format(anchor) for form in forms)
    if anchor.lower() in ("x", "y", "z"):
        others = [header for header in others if header != anchor]
    elif anchor in own:
        position = int(own[anchor]) if own[anchor].isdecimal() else 0
        counted = own[anchor] not in layout.headers and 0 < position <= len(layout.headers)
        others = [layout.headers[position - 1] if counted else own[anchor]]
    if layout.guessed:
        others.append(f"r{anchor}")
    return replace(_READING, name=name, synonyms=others)


def _in_degrees(table: Table) -> bool:
    return table.header("x").lower().startswith(("lon", "lng"))


def _positions(table: Table, anchors: Anchors) -> Floats:
    frame = anchors.frame
    if _in_degrees(table) and not frame.origin:
        raise InputError(
            "has longitudes, but the anchors are not in degrees",
            file=table.file,
            remedy="Give both in the same coordinates",
        )
    axes = [name for name in "xyz" if name in table]
    stated = [METRES.get(table.unit(name) or "") for name in axes]
    scales = np.array([metres / frame.metres if metres else anchors.scale for metres in stated])
    if frame.origin:
        scales[:2] = 1.0
    given = np.column_stack([table.numbers(name, 0.0) for name in axes]) * scales
    if frame.origin and (np.abs(given[:, :2]) > (180, 90)).any():
        remedy = "Give longitude and latitude, as the anchors have"
        raise InputError("has positions that are not in degrees", file=table.file, remedy=remedy)
    return frame.to_metres(given)


def _with_heights(
    tags: Floats, anchors: Floats, height: float | None, notes: Notes
) -> tuple[Floats, Floats]:
    if height is not None and tags.shape[1] == 2:
        tags = np.column_stack([tags, np.full(len(tags), height)])
    if tags.shape[1] == anchors.shape[1] == 3:
        return tags, anchors
    if tags.shape[1] != anchors.shape[1]:
        remedy = "Give the anchors a z" if tags.shape[1] == 3 else "Give the tag's `height`"
        notes.warn(
            f"Only one of the survey and the anchors has a z, so heights are left out. {remedy}."
        )
    tags, anchors = (np.pad(rows[:, :2], ((0, 0), (0, 1))) for rows in (tags, anchors))
    return tags, anchors


def _codes(texts: Sequence[str]) -> Ints:
    known: dict[str, int] = {}
    return np.array([known.setdefault(text, len(known)) for text in texts], dtype=np.int64)


def _times(layout: TableLayout) -> Floats:
    """Seconds. Robots count nanoseconds, which no other table does."""
    column = Column("time", "time", ("ts",))
    own = {key: name for key, name in layout.source.columns.items() if key in ("x", "y", "time")}
    layout = replace(layout, source=layout.source.model_copy(update={"columns": own}))
    with contextlib.suppress(InputError):
        ticks = _narrowed(layout, [*_PLACE[:2], replace(column, type="number")], Notes())
        if (first := ticks.numbers("time").min()) > 1e14:
            return np.asarray((ticks.numbers("time") - first) / (1e9 if first > 1e17 else 1e6))
    return _narrowed(layout, [*_PLACE[:2], column], Notes()).numbers("time")


def _means(attempt: Ints, rows: Floats) -> Floats:
    attempt, rows = attempt[attempt >= 0], rows[attempt >= 0]
    totals = np.column_stack([np.bincount(attempt, column) for column in rows.T])
    return np.asarray(np.round(totals / np.bincount(attempt)[:, None], 9), np.float64)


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
    if "nlos" not in table:
        return np.full(len(table), np.nan)
    labels = [label.lower() for label in table.texts("nlos")]
    if unknown := sorted(set(labels) - set(_OBSTRUCTED)):
        raise InputError(
            f"'{unknown[0]}' does not say whether there was a line of sight",
            file=table.file,
            place=table.place(labels.index(unknown[0]), "nlos"),
            remedy="Write 1 for an obstructed link and 0 for a clear one",
        )
    return np.array([_OBSTRUCTED[label] for label in labels])
