"""Units, and the speeds that can be believed in them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from sensorproof.core.arrays import Floats
from sensorproof.core.errors import InputError, Notes, listing
from sensorproof.core.units import METRES, METRES_PER_SECOND
from sensorproof.formats.speeds.keys import SpeedKeys
from sensorproof.formats.speeds.readings import SpeedReadings

LONGEST_ROAD = 2_000_000.0
FASTEST = 70.0
"""Metres a second. Anything faster is a fault or a code such as 255."""

_SUSPECT, _IMPOSSIBLE = 42.0, 50.0
"""For the speed that a tenth of all readings exceed."""
_NEVER_FREE = 14.0
_CODES_FROM = 250.0
_SHORTEST_ROAD = 50.0


def _agreed_unit(
    files: Sequence[SpeedReadings], keys: SpeedKeys, key: str, factors: Mapping[str, float]
) -> str | None:
    """The unit that the study and all files share; None if none of them states one."""
    unit: str | None = getattr(keys, key)
    origin = f'{key} is "{unit}"'
    for readings in files:
        stated = getattr(readings, key)
        if stated is None:
            continue
        if stated not in factors:
            raise InputError(
                f"a header gives the {key.replace('_', ' ')} as {stated}",
                file=readings.file,
                remedy=f"Use one of {listing(factors)}",
            )
        if unit is None:
            unit, origin = stated, f"{readings.label} is in {stated}"
        elif factors[stated] != factors[unit]:
            remedy = f'Set {key} = "{stated}", or remove the key'
            raise InputError(
                f"this file, {readings.format}, is in {stated}, but {origin}",
                file=readings.file,
                remedy=remedy if getattr(keys, key) else f"Use files with one {key}",
            )
    return unit


def settle_units(files: Sequence[SpeedReadings], keys: SpeedKeys, notes: Notes) -> tuple[str, str]:
    position_unit = _agreed_unit(files, keys, "position_unit", METRES)
    speed_unit = _agreed_unit(files, keys, "speed_unit", METRES_PER_SECOND)
    for readings in files:
        _check_speeds(readings, speed_unit, notes)
    if position_unit is None:
        notes.warn(
            "The speed files state no unit of position, so metres are taken. Set `position_unit`."
        )
    if speed_unit is None:
        notes.warn("The speed files state no unit of speed, so m/s is taken. Set `speed_unit`.")
    return position_unit or "m", speed_unit or "m/s"


def _check_speeds(readings: SpeedReadings, stated: str | None, notes: Notes) -> None:
    unit = stated or "m/s"
    factor = METRES_PER_SECOND[unit]
    speeds = readings.speeds[readings.speeds > 0]
    if not len(speeds):
        return
    if (speeds < _CODES_FROM).any():
        speeds = speeds[speeds < _CODES_FROM]
    high = float(np.quantile(speeds, 0.9))
    doubt = f"speeds of {high:.0f} {unit} are common, which is too fast for road traffic"
    if high * factor > (_IMPOSSIBLE if stated else _SUSPECT):
        likely = "mph" if high < 85 else "km/h"
        remedy = f'Set `speed_unit` to the file\'s unit, such as speed_unit = "{likely}"'
        raise InputError(doubt, file=readings.file, remedy=remedy)
    if high * factor > _SUSPECT:
        notes.warn(f"{readings.label}: {doubt}. Check `speed_unit`.")
    elif (top := np.quantile(speeds, 0.99)) * factor < _NEVER_FREE and (unit != "m/s" or top < 2):
        notes.warn(
            f"{readings.label}: speeds stay below {top:.3g} {unit}, which is slow for a freeway. "
            "Check `speed_unit` and `position_unit`."
        )


def check_free_flow(speed: float, usual: float, unit: str, notes: Notes) -> None:
    """A study's `free_flow_speed` against the traffic's own, both in metres a second."""
    given, own = (f"{value / METRES_PER_SECOND[unit]:.3g} {unit}" for value in (speed, usual))
    if speed > _IMPOSSIBLE:
        raise InputError(
            f"{given} is too fast for road traffic",
            place="scenario.free_flow_speed",
            remedy=f"Give it in {unit}, the study's `speed_unit`; this traffic reaches {own}",
        )
    if speed > max(_SUSPECT, usual) or speed < 0.75 * usual:
        notes.warn(f"`free_flow_speed` is {given}, but the traffic reaches {own}. Check its unit.")


def check_length(positions: Floats, unit: str, notes: Notes) -> None:
    length = float(np.ptp(positions))
    extent = f"the stations span {length / METRES[unit]:,.6g} {unit}"
    if length > LONGEST_ROAD:
        raise InputError(
            f"{extent}, which is too long for a corridor",
            place="scenario.speeds",
            remedy="Check `position_unit`, and set `stations` if the numbers are station ids",
        )
    if length < _SHORTEST_ROAD:
        notes.warn(
            f"In the speed files {extent}, which is short for a road. Check `position_unit`."
        )


def to_metres(
    readings: SpeedReadings, position_unit: str, speed_unit: str, notes: Notes
) -> SpeedReadings:
    """Readings in metres and seconds, with the speeds that cannot be true made missing."""
    speeds = readings.speeds * METRES_PER_SECOND[speed_unit]
    wrong = (speeds < 0) | (speeds > FASTEST)
    if wrong.any():
        first = f", first at {readings.place(int(wrong.argmax()))}" if readings.place else ""
        notes.warn(
            f"{readings.label}: speeds below 0 or above "
            f"{FASTEST / METRES_PER_SECOND[speed_unit]:.0f} {speed_unit} count as missing "
            f"({wrong.sum():,} in all{first})."
        )
    return replace(
        readings,
        positions=readings.positions * METRES[position_unit],
        lengths=None if readings.lengths is None else readings.lengths * METRES[position_unit],
        speeds=np.where(wrong, np.nan, speeds),
    )
