"""Recorded tracks: reading them, and playing them again."""

from collections.abc import Iterator

import numpy as np

from sensorproof.core.arrays import Floats
from sensorproof.core.errors import InputError, Notes
from sensorproof.core.units import METRES
from sensorproof.formats.tables import Column, Table, TableSource, read_table
from sensorproof.scenarios.field import FieldScenario
from sensorproof.scenarios.field.degrees import look_like_degrees
from sensorproof.scenarios.field.spots import POSITION_COLUMNS, position_axes
from sensorproof.scenarios.sites import id_order
from sensorproof.sim.targets.ground import SPREAD, in_space
from sensorproof.sim.targets.motion import Leg, MotionLog, Process, TargetProcess

_COLUMNS = (
    Column("track", "text", ("track_id", "id", "target", "person", "tag"), required=False),
    Column("time", "time", ("t", "t_s", "time_s", "seconds", "timestamp")),
    *POSITION_COLUMNS,
)


def read_tracks(source: TableSource, scenario: FieldScenario, notes: Notes) -> list[Floats]:
    """Each track as rows of time, x, y and z. Rows of a track that share a time are averaged."""
    table = read_table(source, _COLUMNS, notes)
    names = table.texts("track")
    distinct = list(set(names))
    rank = {distinct[row]: place for place, row in enumerate(id_order(distinct))}
    numbers = np.array([rank[name] for name in names], dtype=np.float64)
    rows = np.column_stack([numbers, table.numbers("time"), _positions(table, scenario)])
    rows = rows[np.lexsort(rows.T[::-1])]
    firsts = np.flatnonzero(np.diff(rows[:, :2], axis=0, prepend=np.nan).any(axis=1))
    merged = rows[firsts]
    merged[:, 2:] = (
        np.add.reduceat(rows[:, 2:], firsts) / np.diff(firsts, append=len(rows))[:, None]
    )
    split = np.split(merged[:, 1:], np.flatnonzero(np.diff(merged[:, 0])) + 1)
    tracks = [track for track in split if len(track) > 1]
    if not tracks:
        raise InputError(
            "no track has positions at two different times",
            file=table.file,
            remedy="Give a row for each position, with the same track id along one track",
        )
    lasting = np.mean([track[-1, 0] - track[0, 0] for track in tracks])
    notes.tell(f"{table.file}: {len(tracks):,} tracks, lasting {lasting:,.1f} s on average.")
    if len(merged) < len(rows):
        notes.tell(
            f"{table.file}: {len(rows) - len(merged):,} rows repeat a time within their track; "
            "their positions are averaged."
        )
    if len(tracks) < len(split):
        notes.tell(f"{table.file}: {len(split) - len(tracks):,} one-row tracks are left out.")
    if (astray := _share_astray(merged[:, 2:4], scenario)) > 0.25:
        notes.warn(
            f"{table.file}: {astray:.0%} of the tracks' positions lie outside the field. "
            "Check that they share its origin and unit."
        )
    return tracks


def _positions(table: Table, scenario: FieldScenario) -> Floats:
    frame = scenario.frame
    axes = position_axes(table, prefer_degrees=frame.origin is not None)
    given = np.column_stack([table.numbers(name) for name in (*axes, "z")])
    degrees = axes[0] == "longitude" or (frame.origin and look_like_degrees(given[:, :2]))
    if bool(degrees) != bool(frame.origin) or (degrees and np.abs(given[:, 1]).max() > 90):
        wanted = "longitude and latitude" if frame.origin else f"x and y in {frame.unit}"
        raise InputError(
            "the tracks are not in the scenario's coordinates",
            file=table.file,
            remedy=f"Give {wanted}",
        )
    for axis, name in enumerate((*axes, "z")):  # a heading such as x_m states its own unit
        given[:, axis] *= METRES.get(table.unit(name) or "", frame.metres) / frame.metres
    positions = frame.to_metres(given)
    missing = np.isnan(positions[:, 2]) | (scenario.dimensions == 2)
    positions[missing, 2] = np.median(in_space(scenario.points.coordinates)[:, 2])
    return positions


def _share_astray(positions: Floats, scenario: FieldScenario) -> float:
    if scenario.floor:
        return float(1 - scenario.floor.contains(positions[:: len(positions) // SPREAD + 1]).mean())
    field = np.concatenate([scenario.sites.coordinates, scenario.points.coordinates])[:, :2]
    margin = 0.1 * np.ptp(field, axis=0).max()
    outside = (positions < field.min(axis=0) - margin) | (positions > field.max(axis=0) + margin)
    return float(outside.any(axis=1).mean())


class Replayed(TargetProcess):
    """`count` tracks at a time, drawn at random; or, with no count, all at their recorded times."""

    def __init__(self, tracks: list[Floats], count: int | None) -> None:
        starts = np.array([track[0, 0] for track in tracks])
        self._starts = starts - starts.min()
        self._tracks = [track - (track[0, 0], 0, 0, 0) for track in tracks]
        lengths = np.array([track[-1, 0] for track in self._tracks])
        self._cumulative = np.cumsum(lengths)
        self.leg_time = float(lengths.mean())
        positions = np.concatenate(tracks)[:, 1:]
        self.haunts = positions[:: len(positions) // (8 * SPREAD) + 1]
        if count is None:
            self.duration = float((self._starts + lengths).max())
            self.size = float(lengths.sum()) / self.duration
        else:
            self.size, self.memory = count, float(lengths @ lengths / lengths.sum())

    def processes(self, motion: MotionLog) -> Iterator[Process]:
        if self.duration is None:
            for lane in range(int(self.size)):
                yield self._one_after_another(motion, motion.streams.generator("tracks", lane))
        else:
            yield self._as_recorded(motion)

    def _one_after_another(self, motion: MotionLog, generator: np.random.Generator) -> Process:
        # A uniform moment of all recorded time: long tracks are likelier to be under way.
        moment = generator.random() * self._cumulative[-1]
        first = int(np.searchsorted(self._cumulative, moment))
        skip = max(0.0, float(self._tracks[first][-1, 0] - (self._cumulative[first] - moment)))
        yield from motion.follow([Leg(self._tracks[first], skip)])
        while True:
            yield from motion.follow([Leg(self._tracks[generator.integers(len(self._tracks))])])

    def _as_recorded(self, motion: MotionLog) -> Process:
        for row in np.argsort(self._starts, kind="stable"):
            yield motion.env.timeout(max(0.0, float(self._starts[row]) - motion.env.now))
            motion.env.process(motion.follow([Leg(self._tracks[row])]))
