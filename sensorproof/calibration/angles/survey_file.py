"""Reads a survey of angles: the tag's true position, beside each anchor's azimuth and elevation.

The layouts are those of a range survey. Angles are in the survey's own axes: azimuth anticlockwise
from x, and elevation up from the horizontal, so that it is negative below a ceiling anchor.
"""

import math
import re
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from sensorproof.calibration.ranges.measurements import Measurements
from sensorproof.calibration.ranges.survey_file import Anchors, OtherReading, read_survey
from sensorproof.core.arrays import Floats
from sensorproof.core.errors import InputError, Notes, listing
from sensorproof.formats.tables import TableSource

_FEWEST_READINGS = 10
_ASTRAY = math.radians(25)
"""A median error beyond this is no noise, but another way of stating angles."""


@dataclass(frozen=True, eq=False)
class Bearings(Measurements):
    """`value` is in radians, with a column for the azimuth and any elevation."""

    @cached_property
    def offsets(self) -> Floats:
        return np.asarray(self.position - self.anchors[self.anchor])

    @property
    def parts(self) -> int:
        return int(self.value.shape[1])

    @property
    def azimuths(self) -> Measurements:
        return replace(self, value=self.value[:, 0])

    @property
    def errors(self) -> Floats:
        return wrapped(self.value - directions(self.offsets)[:, : self.parts])

    @property
    def makes_fixes(self) -> bool:
        sizes = np.bincount(self.attempt[self.attempt >= 0], minlength=1)
        return bool((sizes * self.parts >= 2).sum() > 0.1 * len(self.attempt_position))

    def table(self) -> Floats:
        """Shape (attempts, anchors), or with elevations (attempts, anchors, 2)."""
        part = self.readings(self.attempt >= 0)
        # A tag that moves between the readings of one attempt keeps each reading's error.
        exact = directions(self.attempt_position[part.attempt] - self.anchors[part.anchor])
        table = np.full((len(self.attempt_position), len(self.anchors), self.parts), np.nan)
        table[part.attempt, part.anchor] = exact[:, : self.parts] + part.errors
        return table if self.parts > 1 else table[..., 0]


def wrapped(angles: Floats) -> Floats:
    return (angles + math.pi) % (2 * math.pi) - math.pi


def directions(offsets: Floats) -> Floats:
    """Azimuth and elevation, shape (offsets, 2)."""
    x, y, z = offsets.T
    return np.column_stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])


def read_angles(
    source: TableSource,
    anchors: Anchors,
    notes: Notes,
    elevations: bool | None = None,
    height: float | None = None,
    timed: bool = False,
) -> Bearings:
    """As `read_survey`. By default `elevations` are read if the anchors and the file have them."""

    def read(*names: str, own_notes: Notes) -> Measurements:
        level, hint = names[0] == "azimuth", '. Or do without, by simulation.solve = "2d"'
        reading = OtherReading(names, ("rad",), _radians_in, "" if level else hint, bare=level)
        return read_survey(source, anchors, own_notes, height=height, timed=timed, other=reading)

    first = Notes()
    survey = read("azimuth", "az", "bearing", "aoa", "angle", own_notes=first)
    values = survey.value[:, None]
    if elevations or (elevations is None and anchors.positions.shape[1] == 3):
        try:
            raised = read("elevation", "el", own_notes=Notes())
        except InputError as error:
            if elevations or not error.problems[0].message.startswith("has no elevation"):
                raise
            notes.tell(f"{source.label} has no elevations, so the fit is of azimuths alone.")
        else:
            survey, values = _with_elevations(survey, raised, source.label, notes)
    # Each angle is read by itself, so the first reading takes the other's columns for unused.
    for fact in first.facts:
        notes.tell(re.sub("; not used: .*", ".", fact) if values.shape[1] > 1 else fact)
    for warning in first.warnings:
        notes.warn(warning)
    keys = {field.name: getattr(survey, field.name) for field in fields(Measurements)}
    bearings = replace(Bearings(**keys), value=values)
    if len(values) < _FEWEST_READINGS:
        remedy = f"Give at least {_FEWEST_READINGS}, and hundreds for a sound fit"
        raise InputError(f"has {len(values)} usable angles", file=source.label, remedy=remedy)
    _check_conventions(bearings, source.label)
    return bearings


def _radians_in(header: str) -> float:
    return 1.0 if header.lower().rstrip(")]").endswith(("rad", "radians")) else math.pi / 180


def _with_elevations(
    level: Measurements, raised: Measurements, label: str, notes: Notes
) -> tuple[Measurements, Floats]:
    """The readings that have both angles."""
    if not (np.ptp(np.append(level.position[:, 2], level.anchors[:, 2])) > 0):
        remedy = "Give the anchors a z, and the tag a z or its `height`"
        raise InputError("has elevations, but no heights", file=label, remedy=remedy)
    names = np.unique([*level.anchor_ids, *raised.anchor_ids])
    keys = [
        own.attempt * len(names) + np.searchsorted(names, own.anchor_ids)[own.anchor]
        for own in (level, raised)
    ]
    if np.array_equal(keys[0], keys[1]):
        return level, np.column_stack([level.value, raised.value])
    both = [np.isin(own, other) & (own >= 0) for own, other in (keys, keys[::-1])]
    lone = sum(int((~own).sum()) for own in both)
    notes.warn(f"{label}: {lone:,} readings lack one of their two angles, and are left out.")
    values = np.column_stack([level.value[both[0]], raised.value[both[1]]])
    return level.readings(both[0]), values


def _check_conventions(survey: Bearings, label: str) -> None:
    def astray(values: Floats, part: int) -> bool:
        errors = replace(survey, value=np.repeat(values[:, None], survey.parts, axis=1)).errors
        return bool(np.median(np.abs(errors[:, part])) > _ASTRAY)

    azimuth, quarter = survey.value[:, 0], math.pi / 2
    if astray(azimuth, 0):
        guesses = {
            "They seem to be in radians: head the column 'azimuth_rad'": np.degrees(azimuth),
            "They seem to run clockwise from y, as compass bearings: give 90 less each": quarter
            - azimuth,
            "They seem to run clockwise from x: change their sign": -azimuth,
            "They seem to point from the tag to the anchor: add 180": azimuth + math.pi,
        }
        usual = "Give degrees anticlockwise from x. If each anchor has its own zero, add that"
        remedy = next((text for text, own in guesses.items() if not astray(own, 0)), usual)
        raise InputError("its azimuths do not point at the tag", file=label, remedy=remedy)
    errors = np.abs(survey.errors[:, 0])
    if turned := [
        name
        for row, name in enumerate(survey.anchor_ids)
        if (own := errors[survey.anchor == row]).size and np.median(own) > 2 * _ASTRAY
    ]:
        raise InputError(
            f"the azimuths of {listing(turned)} do not point at the tag",
            file=label,
            remedy="Check where those anchors are, and add the direction of each one's own zero",
        )
    if survey.parts > 1:
        elevation, true = survey.value[:, 1], directions(survey.offsets)[:, 1]
        guesses = {
            "": elevation,
            "They seem to be measured downwards: change their sign": -elevation,
            "They seem to be measured from straight down: subtract 90": elevation - quarter,
            "They seem to be in radians: head the column 'elevation_rad'": np.degrees(elevation),
        }
        misfits = {text: np.median(np.abs(own - true)) for text, own in guesses.items()}
        remedy = min(misfits, key=lambda text: misfits[text] * (2 if text else 1))
        if remedy or misfits[""] > _ASTRAY:
            remedy = remedy or "Give degrees up from the horizontal, and check the heights"
            raise InputError("its elevations do not point at the tag", file=label, remedy=remedy)
