"""Many files' readings as one record: each station once, each reading once."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sensorproof.core.arrays import Bools, Floats, Ints
from sensorproof.core.errors import InputError, Notes, Problems, listing
from sensorproof.core.ids import id_order
from sensorproof.formats.speeds.field import Station
from sensorproof.formats.speeds.health import assess, warn_of_faults
from sensorproof.formats.speeds.readings import Pool, SpeedReadings, distinct
from sensorproof.formats.speeds.timing import usual_step
from sensorproof.formats.tables.times import DAY, time_text

_SAME_PLACE = 0.01
"""Metres."""


@dataclass(frozen=True, eq=False)
class MergedReadings:
    """Stations by ascending position. Readings are sorted, so the files' order has no effect."""

    ids: tuple[str, ...]
    positions: Floats
    column: Ints
    times: Floats
    speeds: Floats
    weights: Floats
    """For averaging readings that fall in one cell."""
    step: float | None
    stations: tuple[Station, ...]
    """All of them, also those without a column of their own."""
    edges: Floats | None


def _station_positions(files: Sequence[SpeedReadings]) -> dict[str, float]:
    positions: dict[str, float] = {}
    for readings in files:
        for name, position in zip(readings.ids, readings.positions.tolist(), strict=True):
            if (
                not np.isnan(position)
                and abs(positions.setdefault(name, position) - position) > _SAME_PLACE
            ):
                raise InputError(
                    f"station '{name}' is at more than one position",
                    file=readings.file,
                    remedy="Give each position its own id. If the rows follow vehicles, "
                    "head that column `vehicle`",
                )
    return positions


def _pool(files: Sequence[SpeedReadings], ids: Sequence[str]) -> Pool:
    number = {name: index for index, name in enumerate(ids)}
    parts = [
        (
            np.array([number.get(name, -1) for name in readings.ids])[readings.station],
            readings.times.round(6),
            readings.speeds,
            np.full(len(readings.times), 100.0) if readings.observed is None else readings.observed,
            np.full(len(readings.times), file),
            np.arange(len(readings.times)),
        )
        for file, readings in enumerate(files)
    ]
    pool = Pool(*map(np.concatenate, zip(*parts, strict=True)))
    order = np.lexsort((pool.speeds, pool.times, pool.station))
    return pool.take(order[pool.station[order] >= 0])


def _as_days(files: Sequence[SpeedReadings], notes: Notes) -> list[SpeedReadings]:
    last = max(readings.times.max() for readings in files)
    first = min(readings.times.min() for readings in files)
    length = (last // DAY - first // DAY + 1) * DAY
    notes.tell(
        "The speed files have no dates and cover the same times, so each is taken as a day, "
        f"in this order: {listing(readings.label for readings in files)}."
    )
    return [replace(r, times=r.times + day * length) for day, r in enumerate(files)]


def _drop_repeats(
    pool: Pool, files: Sequence[SpeedReadings], ids: Sequence[str], notes: Notes
) -> Pool:
    by_lane = np.array([readings.by_lane for readings in files])[pool.file[1:]]
    repeats = pool.repeats() & ~(by_lane & (np.diff(pool.file) == 0))
    clashes = np.flatnonzero(repeats & (np.diff(pool.speeds) > 1e-9))
    problems = Problems()
    for clash in clashes[:5]:
        one, other = (files[file] for file in pool.file[clash : clash + 2])
        first, second = (
            readings.place(index) if readings.place else None
            for readings, index in zip((one, other), pool.index[clash:], strict=False)
        )
        problems.add(
            f"station {ids[pool.station[clash]]} at {time_text(pool.times[clash], one.dated)} "
            f"has a duplicate with another speed in {', '.join(filter(None, (one.label, first)))}"
            + (f"; there are {len(clashes):,} such pairs" if clash == clashes[0] else ""),
            file=other.file,
            place=second,
            remedy=_repeat_remedy(pool.times[clashes], one.dated),
        )
    problems.raise_if_any()
    if repeats.any():
        notes.warn(f"Duplicate speeds count only once ({repeats.sum():,} left out).")
    return pool.take(np.append(True, ~repeats))


def _repeat_remedy(times: Floats, dated: bool) -> str:
    """For clashes at these times."""
    hours = (times + 3600) % DAY / 3600 - 1
    if dated and np.ptp(hours) < 1 and hours.max() < 4:
        return (
            "They all fall in one hour of the night, as when the clocks go back in autumn. "
            'Name the time zone, as in time_zone = "America/Los_Angeles"'
        )
    return "Keep one, or tell them apart by date, UTC offset or a `lane` column"


def _choose_columns(
    stations: Sequence[Station], live: Bools, notes: Notes
) -> tuple[list[int], Ints]:
    """The station that stands for each position, and the column that each station feeds."""
    positions = np.array([station.position for station in stations])
    order = id_order([station.id for station in stations])
    ranked = sorted((s for s in order if live[s]), key=positions.__getitem__)
    groups = np.split(ranked, np.flatnonzero(np.diff(positions[ranked]) > _SAME_PLACE) + 1)
    if len(groups) < 2 or all(station.silent for station in stations):
        raise InputError(
            "there are speeds at fewer than two positions",
            place="scenario.speeds",
            remedy="Give speeds at two positions or more",
        )
    column, kept = np.zeros(len(stations), dtype=np.int64), []
    for number, group in enumerate(groups):
        column[group] = number
        kept.append(int(max(group, key=lambda s: stations[s].observed)))
        if len(group) > 1:
            notes.warn(
                f"Stations {listing(stations[s].id for s in group)} share a position. The speed "
                "there is their mean, by share observed. A design may name any of them."
            )
    return kept, column


def _edges(files: Sequence[SpeedReadings], ids: Sequence[str], middles: Floats) -> Floats | None:
    """The ends of the segments. A hole between two is shared out."""
    known: dict[str, float] = {}
    for file in files:
        if file.lengths is None:
            return None
        known |= zip(file.ids, file.lengths.tolist(), strict=True)
    halves = np.array([known[name] for name in ids]) / 2
    starts, ends = middles - halves, middles + halves
    edges = np.concatenate((starts[:1], (ends[:-1] + starts[1:]) / 2, ends[-1:]))
    return np.asarray(edges.round(6) + 0.0)  # and never -0


def merge(files: Sequence[SpeedReadings], step: float | None, notes: Notes) -> MergedReadings:
    undated = [readings for readings in files if not readings.dated]
    if 0 < len(undated) < len(files):
        raise InputError(
            "these speeds have no dates, but other speed files do",
            file=undated[0].file,
            remedy="Give dates in all files, or in none",
        )
    known = _station_positions(files)
    ids = distinct(list(known))[0]
    positions = np.array([known[name] for name in ids])
    pool = _pool(files, ids)
    if undated and (pool.repeats() & (np.diff(pool.file) != 0)).any():
        files = _as_days(files, notes)
        pool = _pool(files, ids)
    step = (
        step
        or max((readings.step or 0 for readings in files), default=0)
        or usual_step(np.diff(pool.times)[np.diff(pool.station) == 0])
    )
    pool = pool.take(~np.isnan(pool.speeds))
    stations = assess(pool, ids, positions, step)
    warn_of_faults(stations, pool, notes)
    kept, column = _choose_columns(stations, np.bincount(pool.station, None, len(ids)) > 0, notes)
    silent = np.array([station.silent for station in stations])
    pool = _drop_repeats(pool.take(~silent[pool.station]), files, ids, notes)
    names = tuple(ids[station] for station in kept)
    return MergedReadings(
        names,
        positions[kept],
        column[pool.station],
        pool.times,
        pool.speeds,
        # An imputed speed counts only where no station at that position measured one.
        np.maximum(pool.observed, 1e-9) / 100,
        step,
        tuple(stations),
        _edges(files, names, positions[kept]),
    )
