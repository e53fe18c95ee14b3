"""Speeds from trajectories, by Edie's definition.

A cell's speed is the distance that all vehicles travel inside it, over the time that they spend
there (Edie 1963, "Discussion of traffic stream measurements and definitions"). A vehicle moves
steadily between two of its samples.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sensorproof.core import limits
from sensorproof.core.arrays import Floats, Ints
from sensorproof.core.errors import InputError, Notes
from sensorproof.core.units import METRES, METRES_PER_SECOND
from sensorproof.formats.speeds.keys import SpeedKeys
from sensorproof.formats.speeds.plausible import FASTEST
from sensorproof.formats.speeds.readings import SpeedReadings, position_ids
from sensorproof.formats.speeds.roads import Direction

_USUAL_CELL = {"mi": 0.05, "ft": 300.0, "in": 3600.0}
_USUAL_SPEED_UNIT = {"mi": "mph", "ft": "mph", "km": "km/h"}
_PIECES_AT_ONCE = 500_000


@dataclass(frozen=True, eq=False)
class Trajectories:
    """Samples in any order."""

    file: Path | str
    vehicle: Ints
    times: Floats
    positions: Floats
    position_unit: str | None
    place: Callable[[int], str] | None = None


def _moves(data: Trajectories, longest: float) -> tuple[Ints, Ints]:
    """The samples at the start and at the end of each move."""
    order = np.lexsort((data.positions, data.times, data.vehicle))
    start, end = order[:-1], order[1:]
    same, lapse = data.vehicle[start] == data.vehicle[end], data.times[end] - data.times[start]
    torn = end[same & (lapse == 0) & (data.positions[start] != data.positions[end])]
    if len(torn):
        raise InputError(
            f"a vehicle is at two positions at one time, in {len(torn):,} rows",
            file=data.file,
            place=data.place(int(torn.min())) if data.place else None,
            remedy="Give each vehicle its own id, and each of its samples its own time",
        )
    keep = same & (lapse > 0) & (lapse <= longest)
    if not keep.any():
        raise InputError(
            "no vehicle has two samples close enough to give a speed",
            file=data.file,
            remedy="Give each vehicle several rows, or raise `longest_gap`",
        )
    return start[keep], end[keep]


def _cut(moves: Floats, axis: int) -> Floats:
    """Moves, shape (count, start and end, time and position), cut at whole numbers of one axis."""
    low, high = np.sort(moves[:, :, axis], axis=1).T
    counts = np.maximum(np.ceil(high) - np.floor(low), 1).astype(np.int64)
    move = np.repeat(np.arange(len(moves)), counts)
    cell = np.floor(low)[move] + np.arange(len(move)) - np.repeat(counts.cumsum() - counts, counts)
    start, change = moves[move, 0], moves[move, 1] - moves[move, 0]
    moving = change[:, axis, None] != 0
    shares = cell[:, None] + (0, 1) - start[:, axis, None]
    shares = np.where(moving, shares / np.where(moving, change[:, axis, None], 1), (0, 1))
    shares = np.sort(shares.clip(0, 1), axis=1)
    return np.asarray(start[:, None] + shares[:, :, None] * change[:, None])


def _totals(moves: Floats, file: Path | str) -> tuple[Floats, Floats]:
    """The cells that moves cross, and the time and distance in each; all in units of a cell."""
    pieces = np.abs(moves[:, 1] - moves[:, 0]).sum(axis=1) + 1
    low = np.floor(moves.min(axis=(0, 1)))
    width = np.floor(moves[:, :, 1].max()) - low[1] + 1
    remedy = "Raise `cell_length` or `cell_duration`, and check `position_unit`"
    limits.refuse_above(max(pieces.sum(), width), limits.SPEED_CELLS, "cells", remedy, file)
    keys, sums = [], []
    ends = np.flatnonzero(np.diff(pieces.cumsum() // _PIECES_AT_ONCE)) + 1
    for chunk in np.split(moves, ends):
        cut = _cut(_cut(chunk, 0), 1)
        row, column = (np.floor(cut.mean(axis=1)) - low).T
        key, index = np.unique(row * width + column, return_inverse=True)
        keys.append(key)
        sums.append([np.bincount(index, change) for change in (cut[:, 1] - cut[:, 0]).T])
    key, index = np.unique(np.concatenate(keys), return_inverse=True)
    totals = np.column_stack([np.bincount(index, part) for part in np.concatenate(sums, axis=1)])
    visited = totals[:, 0] > 1e-9
    return (np.column_stack(np.divmod(key, width)) + low)[visited], np.asarray(
        totals[visited], float
    )


def _cell_length(unit: str, span: float) -> float:
    """About 100 m, or less where that would give under five cells."""
    length = _USUAL_CELL.get(unit, 100 / METRES[unit])
    while span < 5 * length:
        length /= 2
    return length


def average_cells(
    data: Trajectories, keys: SpeedKeys, direction: Direction | None, notes: Notes
) -> SpeedReadings:
    """Readings at the middle of each cell, from the vehicles that drive in `direction`."""
    label = Path(data.file).name
    unit = data.position_unit if data.position_unit in METRES else keys.position_unit or "m"
    start, end = _moves(data, keys.longest_gap)
    advance = data.positions[end] - data.positions[start]
    jumps = np.abs(advance) * METRES[unit] > FASTEST * (data.times[end] - data.times[start])
    if jumps.mean() > 0.25 or not advance[~jumps].any():
        raise InputError(
            f"with positions in {unit}, the vehicles stand still or exceed {FASTEST:g} m/s",
            file=data.file,
            remedy="Check `position_unit`, and that times are seconds",
        )
    if jumps.any():
        notes.warn(f"{label}: {jumps.sum():,} jumps faster than {FASTEST:g} m/s are left out.")
    start, end, advance = start[~jumps], end[~jumps], advance[~jumps]
    heading = np.sign(np.bincount(data.vehicle[start], advance))
    if direction is None or not (heading == (1 if direction == "increasing" else -1)).any():
        direction = "increasing" if advance.sum() >= 0 else "decreasing"
    sign = 1 if direction == "increasing" else -1
    if against := int((heading == -sign).sum()):
        notes.warn(
            f"{label}: {against:,} vehicles drive against the {direction} direction, and are left "
            "out. Set `direction` to study them."
        )
    samples = np.column_stack([start, end])[heading[data.vehicle[start]] != -sign]
    length = keys.cell_length or _cell_length(unit, float(np.ptp(data.positions[samples])))
    scaled = np.column_stack([data.times / keys.cell_duration, data.positions / length])
    cells, totals = _totals(scaled[samples], data.file)
    columns, station = np.unique(cells[:, 1], return_inverse=True)
    speeds = np.maximum(sign * totals[:, 1], 0) / totals[:, 0] * length / keys.cell_duration
    speed_unit = keys.speed_unit or _USUAL_SPEED_UNIT.get(unit, "m/s")
    notes.tell(
        f"Trajectories are averaged over cells of {length:g} {unit} by {keys.cell_duration:g} s."
    )
    return SpeedReadings(
        data.file,
        "trajectories",
        position_ids((columns + 0.5) * length),
        (columns + 0.5) * length,
        station,
        cells[:, 0] * keys.cell_duration,
        speeds * METRES[unit] / METRES_PER_SECOND[speed_unit],
        position_unit=data.position_unit,
        speed_unit=speed_unit,
        direction=direction,
        step=keys.cell_duration,
        from_vehicles=True,
    )
