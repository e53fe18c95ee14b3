"""Zeros that stand for no reading, in feeds that do not say so."""

from dataclasses import replace

import numpy as np

from sensorproof.core.errors import Notes
from sensorproof.formats.speeds.readings import SpeedReadings
from sensorproof.formats.tables import TableSource
from sensorproof.formats.tables.times import time_text

_FLOWING = 15.0
"""Metres a second. Traffic does not stand for a whole interval between two of this speed."""


def denies_codes(source: TableSource) -> bool:
    """Whether the study says, with `missing = []`, that every value is a reading."""
    return "missing" in source.model_fields_set and not source.missing


def without_zero_codes(file: SpeedReadings, notes: Notes) -> SpeedReadings:
    """Speeds are in metres a second."""
    zero = file.speeds == 0
    if file.zero_is_a_speed or not zero.any():
        return file
    choice = f'{{ path = "{file.label}", missing = 0 }}'
    times, moment = np.unique(file.times, return_inverse=True)
    zeros, moving = (np.bincount(moment, own) for own in (zero, file.speeds > 0))
    if len(at_once := times[(moving == 0) & (zeros >= max(2, len(file.ids) / 2))]):
        notes.warn(
            f"{file.label}: every station reads 0 at once, at {len(at_once):,} times from "
            f"{time_text(at_once[0], file.dated)}. So 0 is taken to mean no reading, not a "
            f"standstill. Confirm that with {choice}, or deny it with missing = []."
        )
        return replace(file, speeds=np.where(zero, np.nan, file.speeds))
    order = np.lexsort((file.times, file.station))
    order = order[~np.isnan(file.speeds[order])]
    speeds, same = file.speeds[order], np.diff(file.station[order]) == 0
    if sudden := int((same & (speeds[:-1] > _FLOWING) & (speeds[1:] == 0)).sum()):
        notes.warn(
            f"{file.label}: a speed falls from free flow straight to 0 ({sudden:,} times), which "
            f"is taken as a standstill. If 0 means no reading, set {choice}."
        )
    return file
