"""Reads an outage log: a row for each outage, or a column of percent observed for each site."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sensorproof.core.arrays import Floats
from sensorproof.core.errors import InputError, Notes, Problem
from sensorproof.formats.tables import Column, Table, TableSource, read_layout
from sensorproof.formats.tables.layout import find_layout, load_sheets
from sensorproof.scenarios.sites import id_order
from sensorproof.sim.failures.common import spoken_time

_LONG = (
    Column("site", "text", ("id", "site id", "sensor", "sensor id", "station", "vds", "device")),
    Column("start", "time", ("start time", "began", "from", "down")),
    Column("end", "time", ("end time", "ended", "to", "until", "up"), blank_ok=True),
)
_WIDE = (Column("time", "time"),)
_OBSERVED = Column("observed", "percent", minimum=0, blank_ok=True)
_LAYOUTS = "Give site, start and end; or time and a column of percent observed for each site"


@dataclass(frozen=True, eq=False)
class OutageLog:
    """Seconds from the log's first moment."""

    ids: tuple[str, ...]
    outages: tuple[Floats, ...]
    """For each site, rows of start and end: ascending, and apart from one another."""
    span: float
    complete: bool
    """Whether it also names sites that never failed."""

    @cached_property
    def shares(self) -> Floats:
        """Each site's share of time down."""
        return np.array([np.diff(own).sum() / self.span for own in self.outages])


def read_log(
    source: TableSource, notes: Notes, down_at: float = 0.0, step: float | None = None
) -> OutageLog:
    """A wide log is averaged over each `step`, and a site is down at `down_at` percent or less."""
    sheets = load_sheets(source, _LONG + _WIDE)
    layout = find_layout(source, sheets, _LONG + _WIDE)
    if "start" in layout.found:
        if down_at or step:
            notes.warn(f"{source.label} lists outages, so down_at and step are not used.")
        log = _from_rows(read_layout(find_layout(source, sheets, _LONG), _LONG, notes), notes)
    elif "time" in layout.found:
        table = read_layout(find_layout(source, sheets, _WIDE), _WIDE, notes, wide=_OBSERVED)
        log = _from_columns(table, down_at, step, notes)
    else:
        raise InputError("is no outage log", file=layout.file, remedy=_LAYOUTS)
    if log.span < 1:
        raise InputError("covers less than a second", file=layout.file, remedy="Give a longer log")
    if (log.shares >= 1).all():
        remedy = "Give a log that also has times when sites work"
        raise InputError("has every site down all the time", file=layout.file, remedy=remedy)
    return log


def _from_rows(table: Table, notes: Notes) -> OutageLog:
    starts, ends = table.numbers("start"), table.numbers("end")
    open_ended = np.isnan(ends)
    if table.dated("start") != table.dated("end") and not open_ended.all():
        remedy = "Write dates in both columns, or in neither"
        raise InputError("only one of start and end has dates", file=table.file, remedy=remedy)
    if backward := np.flatnonzero(ends < starts)[:10].tolist():
        raise InputError(
            Problem("the outage ends before it starts", table.file, table.place(row), "Correct it")
            for row in backward
        )
    first, last = starts.min(), np.fmax(starts, ends).max()
    if open_ended.any():
        notes.tell(f"Outages with no end ({open_ended.sum():,}) last to the end of the log.")
    times = np.column_stack((starts, np.where(open_ended, last, ends))) - first
    by_site: dict[str, list[list[float]]] = {}
    for site, (start, end) in sorted(zip(table.texts("site"), times.tolist(), strict=True)):
        own = by_site.setdefault(site, [])
        if own and start <= own[-1][1]:
            own[-1][1] = max(own[-1][1], end)
        elif start < end:
            own.append([start, end])
    names = list(by_site)
    ids = tuple(names[row] for row in id_order(names))
    outages = tuple(np.array(by_site[site]).reshape(-1, 2) for site in ids)
    return OutageLog(ids, outages, float(last - first), complete=False)


def _from_columns(table: Table, down_at: float, step: float | None, notes: Notes) -> OutageLog:
    times, observed = table.numbers("time"), np.nan_to_num(table.wide_values)
    if not table.wide_headers:
        raise InputError("has no column for a site", file=table.file, remedy=_LAYOUTS)
    if observed.max() > 100:
        row, column = np.argwhere(observed > 100)[0].tolist()
        place = table.place(row, table.wide_headers[column])
        problem = f"{observed[row, column]:g} is no percentage"
        raise InputError(problem, file=table.file, place=place, remedy=_LAYOUTS)
    if blanks := int(np.isnan(table.wide_values).sum()):
        notes.warn(f"Blank cells of the outage log ({blanks:,}) count as 0% observed.")
    times = times - times.min()
    order = np.argsort(times, kind="stable")
    times = np.floor(times[order] / step + 1e-9) * step if step else times[order]
    moments, firsts, counts = np.unique(times, return_index=True, return_counts=True)
    if len(moments) < 2:
        remedy = "Give a longer log, or a shorter step"
        raise InputError("covers only one moment", file=table.file, remedy=remedy)
    down = np.add.reduceat(observed[order], firsts) / counts[:, None] <= down_at
    edges = np.concatenate(([0.0], _row_lengths(moments, notes).cumsum()))
    columns = id_order(table.wide_headers)
    changes = np.diff(down, axis=0, prepend=False, append=False)
    outages = tuple(edges[changes[:, column]].reshape(-1, 2) for column in columns)
    ids = tuple(table.wide_headers[column] for column in columns)
    return OutageLog(ids, outages, float(edges[-1]), complete=True)


def _row_lengths(moments: Floats, notes: Notes) -> Floats:
    """A row holds until the next. Where rows are regular, times with no rows are cut out."""
    lengths = np.diff(moments)
    usual = float(np.median(lengths))
    gaps = lengths > 1.5 * usual
    if gaps.any() and np.isclose(lengths, usual).mean() >= 0.75:
        missing = float(np.sum(lengths[gaps] - usual))
        notes.tell(f"The outage log has no rows for {spoken_time(missing)}, which is left out.")
        lengths[gaps] = usual
    return np.append(lengths, usual)
