"""Tells longitude and latitude from lengths, and picks the frame that all input shares."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from sensorproof.core.arrays import Floats
from sensorproof.core.errors import InputError, Notes
from sensorproof.core.units import LengthUnit
from sensorproof.scenarios.frame import Frame

Coordinates = Literal["degrees", "planar"]

_WIDEST_DEGREES = 10
"""Past this span, one local projection would distort distances noticeably."""
_FURTHEST = 1e9


class Positions(NamedTuple):
    """The horizontal coordinates in one input."""

    rows: Floats
    file: Path | str | None
    degrees: bool | None
    """What the input itself says; None for columns x and y, which may hold either."""


def look_like_degrees(rows: Floats) -> bool:
    """Whether these are a tiny patch far from the origin, as a site is in degrees."""
    span, reach = np.ptp(rows, axis=0).max(), np.abs(rows).max(axis=0)
    return bool(reach.min() <= 90 and 0 < span < 1 and max(1, 30 * span) < reach.max() <= 180)


def choose_frame(
    inputs: Sequence[Positions], stated: Coordinates | None, unit: LengthUnit, notes: Notes
) -> Frame:
    in_degrees = [given for given in inputs if given.degrees]
    if stated == "planar" and in_degrees:
        raise InputError(
            'it has longitude and latitude, but the study says coordinates = "planar"',
            file=in_degrees[0].file,
            remedy="Remove scenario.coordinates, or give columns x and y",
        )
    if stated != "degrees" and not in_degrees:
        for given in inputs:
            _check_planar(given, unit, settled=stated == "planar")
        return Frame(unit)
    for given in inputs:
        _check_degrees(given)
    rows = np.concatenate([given.rows for given in inputs])
    if np.ptp(rows[:, 0]) > 180:  # astride the 180th meridian
        rows[:, 0] %= 360
    if np.ptp(rows, axis=0).max() > _WIDEST_DEGREES:
        doubtful = next((given for given in inputs if not given.degrees), inputs[-1])
        raise InputError(
            f"as longitude and latitude, the input spans {np.ptp(rows, axis=0).max():.0f} degrees",
            file=doubtful.file,
            remedy="Give every table and the floor in degrees, or all in lengths with "
            'coordinates = "planar"; and look for swapped columns or a stray row',
        )
    longitude, latitude = (rows.min(axis=0) + rows.max(axis=0)) / 2
    origin = (round((float(longitude) + 180) % 360 - 180, 6), round(float(latitude), 6))
    notes.tell(
        f"Longitude and latitude are projected to metres around {origin[0]:.5f}, {origin[1]:.5f}."
    )
    return Frame(unit, origin)


def _check_planar(given: Positions, unit: LengthUnit, *, settled: bool) -> None:
    if np.abs(given.rows).max() > _FURTHEST:
        raise InputError(
            f"a coordinate of {np.abs(given.rows).max():g} {unit} is too large",
            file=given.file,
            remedy="Correct it, or move the origin nearer",
        )
    if not settled and given.degrees is None and look_like_degrees(given.rows):
        raise InputError(
            f"x and y look like longitude and latitude: as lengths they span only "
            f"{np.ptp(given.rows, axis=0).max():.2g} {unit}",
            file=given.file,
            remedy='Under [scenario], write coordinates = "degrees" if they are degrees, or '
            'coordinates = "planar" if they are lengths',
        )


def _check_degrees(given: Positions) -> None:
    longitude, latitude = np.abs(given.rows).max(axis=0)
    if given.degrees is False or longitude > 360 or (latitude > 90 and not given.degrees):
        raise InputError(
            "its coordinates are not longitude and latitude, in that order, as the study's are",
            file=given.file,
            remedy="Give every table and the floor in degrees, or all in lengths; "
            "scenario.coordinates says which",
        )
    if latitude > 90:
        raise InputError(
            f"a latitude of {latitude:g} is beyond the pole",
            file=given.file,
            remedy="Longitude and latitude may be swapped",
        )
