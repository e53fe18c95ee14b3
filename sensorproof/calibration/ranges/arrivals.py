"""Surveys of arrival times, or of their differences from any reference anchor.

An attempt's time of emission is unknown, so each is shifted to fit the true distances. What is
left are ranges whose errors are relative to one another, which is all that time differences feel.
"""

import re
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from sensorproof.calibration.ranges.measurements import Measurements, medians_by
from sensorproof.calibration.ranges.survey_file import Anchors, OtherReading, read_survey
from sensorproof.calibration.sources import metres_in
from sensorproof.core.arrays import Floats
from sensorproof.core.errors import InputError, Notes
from sensorproof.core.units import METRES
from sensorproof.formats.tables import TableSource
from sensorproof.sim.trilateration.clocks import METRES_PER_NANOSECOND

_SECOND = 1e9 * METRES_PER_NANOSECOND
_UNITS = {**METRES, "s": _SECOND, "us": _SECOND / 1e6, "ns": _SECOND / 1e9, "ps": _SECOND / 1e12}
_WRONG_SCALE = 1.5
_FAR_OFF = 4.0
"""Typical errors beyond which a reading has no say in its attempt's time of emission."""


@dataclass(frozen=True, eq=False)
class Arrivals(Measurements):
    """The shift takes up a part of each error. `value` has that put back, for a fit."""

    kept_share: float = 1.0
    """Of an error's standard deviation, by the shift."""

    def table(self) -> Floats:
        as_read = self.distance + self._scaled(self.kept_share)
        return replace(Measurements(**_fields(self)), value=as_read).table()

    def restored(self) -> "Arrivals":
        return replace(self, value=self.distance + self._scaled(1 / self.kept_share))

    def _scaled(self, factor: float) -> Floats:
        """The errors, with their scatter about each anchor's own mean scaled."""
        errors = self.value - self.distance
        means = np.bincount(self.anchor, errors) / np.maximum(np.bincount(self.anchor), 1)
        return np.asarray(means[self.anchor] + factor * (errors - means[self.anchor]))


def read_arrivals(
    source: TableSource,
    anchors: Anchors,
    notes: Notes,
    unit: str | float = "m",
    height: float | None = None,
    timed: bool = False,
) -> Measurements:
    """As `read_survey`. `unit` is of length or time, for headers that state none."""
    usual = _UNITS.get(str(unit)) or metres_in(unit, "range_unit")

    def scale(header: str) -> float:
        stated = re.search(
            r"[_ (\[](\w+?)[)\]]?$", header.lower().replace("µ", "u").replace("_", " ")
        )
        return _UNITS.get(stated[1], usual) if stated and stated[1] not in ids else usual

    ids = {name.lower() for name in anchors.ids}
    hint = '. To take the differences of ranges, set quantity to "range"'
    reading = OtherReading(("arrival", "toa", "tdoa"), ("ns", "us", "ps"), scale, hint)
    survey = read_survey(source, anchors, notes, height=height, timed=timed, other=reading)
    if (survey.attempt < 0).any() or survey.repeat.any():
        raise InputError(
            "does not say which arrivals are of one signal",
            file=source.path or source.label,
            remedy="Give those the same `time`, or one row",
        )
    survey = survey.readings(np.bincount(survey.attempt)[survey.attempt] > 1)
    if len(survey.value) < 2:
        remedy = "Give the arrivals of one signal the same `time`, or one row"
        raise InputError("has no two arrivals of one signal", file=source.label, remedy=remedy)
    _check_scale(survey, source.label)
    notes.tell(
        f"{source.label}: the readings are times of arrival, or their differences. A reference "
        "anchor counts if it has a reading of 0."
    )
    count = float(np.median(np.bincount(survey.attempt)[survey.attempt]))
    return Arrivals(**_fields(_shifted(survey)), kept_share=(1 - 1 / count) ** 0.5).restored()


def _fields(survey: Measurements) -> dict[str, Any]:
    return {field.name: getattr(survey, field.name) for field in fields(Measurements)}


def _about_median(survey: Measurements, values: Floats) -> Floats:
    return values - medians_by(survey.attempt, values, len(survey.attempt_position))[survey.attempt]


def _shifted(survey: Measurements) -> Measurements:
    errors = _about_median(survey, survey.value - survey.distance)
    usual = np.abs(errors) <= _FAR_OFF * np.quantile(np.abs(errors), 0.75)
    counts = np.maximum(np.bincount(survey.attempt, usual), 1)
    means = np.bincount(survey.attempt, errors * usual) / counts
    return replace(survey, value=survey.distance + errors - means[survey.attempt])


def _check_scale(survey: Measurements, label: str) -> None:
    """Shifting would hide a wrong unit or sign from the usual checks."""
    read, true = (_about_median(survey, own) for own in (survey.value, survey.distance))
    telling = np.abs(true) > max(np.median(np.abs(true)), 0.5)
    if not telling.any():
        return
    scale = float(np.median(read[telling] / true[telling]))
    if 1 / _WRONG_SCALE < scale < _WRONG_SCALE:
        return
    fitting = [name for name, metres in _UNITS.items() if 0.85 < scale * metres < 1.18]
    remedy = "Check the unit, and that each reading belongs to its anchor"
    if scale < 0:
        remedy = "Give each anchor's time less the reference's, not the other way round"
    elif fitting:
        remedy = f"Their unit seems to be {' or '.join(fitting)}"
        remedy += f": state it in the header, as in 'arrival_{fitting[-1]}'"
    raise InputError(
        f"its arrivals differ by {scale:.3g} times what the distances do", file=label, remedy=remedy
    )
