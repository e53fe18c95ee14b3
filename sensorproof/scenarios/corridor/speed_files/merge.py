"""Many files' readings as one record: each station once, each reading once."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sensorproof.core.arrays import Bools, Floats, Ints
from sensorproof.core.errors import InputError, Notes, Problems, listing
from sensorproof.formats.tables.times import DAY, time_text
from sensorproof.scenarios.corridor.speed_files.readings import Readings, distinct
from sensorproof.scenarios.sites import id_order

_SAME_PLACE = 0.01
"""Metres."""


@dataclass(frozen=True, eq=False)
class Record:
    """Stations by ascending position. Readings are sorted, so the files' order has no effect."""

    ids: tuple[str, ...]
    positions: Floats
    column: Ints
    times: Floats
    speeds: Floats
    weights: Floats
    """For averaging readings that fall in one cell."""
    step: float | None
    dated: bool


@dataclass(frozen=True, eq=False)
class _Pool:
    """All readings with a position, by station, time and speed, and where each came from."""

    station: Ints
    times: Floats
    speeds: Floats
    observed: Floats
    file: Ints
    index: Ints

    def repeats(self) -> Bools:
        """Whether each reading after the first has the station and time of the one before."""
        return np.asarray((np.diff(self.station) == 0) & (np.diff(self.times) == 0))

    def take(self, rows: Ints | Bools) -> "_Pool":
        return _Pool(*(values[rows] for values in vars(self).values()))


def _station_positions(files: Sequence[Readings]) -> dict[str, float]:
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


def _pool(files: Sequence[Readings], ids: Sequence[str]) -> _Pool:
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
    pool = _Pool(*map(np.concatenate, zip(*parts, strict=True)))
    order = np.lexsort((pool.speeds, pool.times, pool.station))
    return pool.take(order[pool.station[order] >= 0])


def _as_days(files: Sequence[Readings], notes: Notes) -> list[Readings]:
    last = max(readings.times.max() for readings in files)
    first = min(readings.times.min() for readings in files)
    length = (last // DAY - first // DAY + 1) * DAY
    notes.tell(
        "The speed files have no dates and cover the same times, so each is taken as a day, "
        f"in this order: {listing(readings.label for readings in files)}."
    )
    return [replace(r, times=r.times + day * length) for day, r in enumerate(files)]


def _drop_repeats(
    pool: _Pool, files: Sequence[Readings], ids: Sequence[str], notes: Notes
) -> _Pool:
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
            remedy="Keep one, or tell them apart by date, UTC offset or a `lane` column",
        )
    problems.raise_if_any()
    if repeats.any():
        notes.warn(f"Duplicate speeds count only once ({repeats.sum():,} left out).")
    return pool.take(np.append(True, ~repeats))


def _usual_step(pool: _Pool, files: Sequence[Readings]) -> float | None:
    """What the format states, else the median time between a station's readings."""
    if stated := [readings.step for readings in files if readings.step]:
        return max(stated)
    steps = np.diff(pool.times)[np.diff(pool.station) == 0].round(6)
    steps = steps[steps > 0]
    return float(np.quantile(steps, 0.5, method="lower")) if len(steps) else None


def _choose_stations(
    pool: _Pool, ids: Sequence[str], positions: Floats, notes: Notes
) -> tuple[list[int], Ints]:
    """The station that stands for each position, and the column that each station feeds."""
    counts = np.bincount(pool.station, minlength=len(ids))
    observed = np.bincount(pool.station, pool.observed, len(ids))
    if silent := [ids[station] for station in np.flatnonzero(counts == 0).tolist()]:
        notes.warn(f"Left out, with no speed at any time: stations {listing(silent)}.")
    live = sorted((s for s in id_order(ids) if counts[s]), key=positions.__getitem__)
    groups = np.split(live, np.flatnonzero(np.diff(positions[live]) > _SAME_PLACE) + 1)
    if len(groups) < 2:
        raise InputError(
            "there are speeds at fewer than two positions",
            place="scenario.speeds",
            remedy="Give speeds at two positions or more",
        )
    column = np.zeros(len(ids), dtype=np.int64)
    kept = []
    for number, group in enumerate(groups):
        column[group] = number
        kept.append(int(group[observed[group].argmax()]))
        if len(group) > 1:
            notes.warn(
                f"Stations {listing(ids[station] for station in group)} share a position. Their "
                f"speeds are merged under {ids[kept[-1]]}, the best observed."
            )
    imputed = [s for s in kept if observed[s] < 50 * counts[s]]
    if imputed:
        shares = (f"{ids[s]} ({observed[s] / counts[s]:.0f}%)" for s in imputed)
        notes.warn(
            "Speeds are mostly imputed, not measured, at these stations (share observed): "
            f"{listing(shares, 40)}."
        )
    top = np.zeros(len(ids))
    np.maximum.at(top, pool.station, pool.speeds)
    if stuck := [ids[station] for station in live if top[station] == 0]:
        notes.warn(
            f"Stations {listing(stuck)} only ever report 0, which is taken as standing traffic. "
            "If 0 means no data, leave those cells blank."
        )
    return kept, column


def merge(files: Sequence[Readings], notes: Notes) -> Record:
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
    step = _usual_step(pool, files)
    pool = pool.take(~np.isnan(pool.speeds))
    kept, column = _choose_stations(pool, ids, positions, notes)
    pool = _drop_repeats(pool, files, ids, notes)
    return Record(
        tuple(ids[station] for station in kept),
        positions[kept],
        column[pool.station],
        pool.times,
        pool.speeds,
        # An imputed speed counts only where no station at that position measured one.
        np.maximum(pool.observed, 1e-9) / 100,
        step,
        not undated,
    )
