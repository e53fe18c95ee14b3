"""A survey with its anchors, read and diagnosed."""

import math
from dataclasses import dataclass
from typing import Literal

from sensorproof.analysis import wording
from sensorproof.calibration.ranges import survey_file
from sensorproof.calibration.ranges.arrivals import read_arrivals
from sensorproof.calibration.ranges.diagnosis import Remedies, diagnose
from sensorproof.calibration.ranges.measurements import Measurements
from sensorproof.calibration.ranges.survey_file import Anchors, Quantity, read_anchors
from sensorproof.calibration.sources import TableLike, metres_in, table_source
from sensorproof.core.arrays import Floats
from sensorproof.core.errors import InputError, Notes
from sensorproof.formats.tables import TableSource
from sensorproof.scenarios.base import Scenario
from sensorproof.scenarios.field import FieldScenario

_REMEDIES = Remedies("--missing {value}", "give --range-unit {value}", "give --unit {value}")


@dataclass(frozen=True, eq=False)
class SurveyReadings:
    """A survey as one row for each attempt at a fix, whatever the layout of its file."""

    anchor_ids: tuple[str, ...]
    """Of the anchors that were ever heard."""
    anchors: Floats
    """Metres, shape (anchors, 3)."""
    positions: Floats
    """The tag's true ones in metres, shape (attempts, 3)."""
    readings: Floats
    """Shape (attempts, anchors): ranges in metres or dBm, and NaN where an anchor was unheard."""
    quantity: Quantity
    """Which of the two they are."""
    warnings: tuple[str, ...]
    """What seems wrong with the survey."""


def read_survey(
    survey: TableLike,
    *,
    anchors: TableLike | None = None,
    scenario: Scenario | None = None,
    quantity: Quantity | None = None,
    unit: str | float | None = None,
    range_unit: str | float = "m",
    height: float | None = None,
) -> SurveyReadings:
    """Read and diagnose a survey as `calibrate_ranges` does, without fitting it.

    Args:
        survey: A path, a data frame or a table's keys.
        anchors: Their table. By default the scenario's sites, or `anchors.csv` beside the survey.
        scenario: Its coordinates are the survey's.
        quantity: "range" or "rssi", where the survey has both.
        unit: Of coordinates whose header states none: a name, or its length in metres.
        range_unit: Likewise of the ranges.
        height: The tag's, in the coordinates' unit, where the survey has no `z`.
    """
    notes, source = Notes(), table_source(survey, "survey")
    found, _ = checked_survey(source, anchors, scenario, quantity, unit, range_unit, height, notes)
    return SurveyReadings(
        found.anchor_ids,
        found.anchors,
        found.attempt_position,
        found.table(),
        "rssi" if found.signal else "range",
        tuple(notes.warnings),
    )


def checked_survey(
    source: TableSource,
    anchors: TableLike | None,
    scenario: Scenario | None,
    quantity: Quantity | Literal["arrival"] | None,
    unit: str | float | None,
    range_unit: str | float,
    height: float | None,
    notes: Notes,
) -> tuple[Measurements, Anchors]:
    if quantity not in (None, "range", "rssi", "arrival"):
        remedy = 'Give "range", "rssi" or "arrival"'
        raise InputError(f"there is no quantity '{quantity}'", place="quantity", remedy=remedy)
    if height is not None and not math.isfinite(height):
        raise InputError(f"{height} cannot be used", place="height", remedy="Give a number")
    listed = listed_anchors(source, anchors, scenario, unit, notes)
    height = None if height is None else height * listed.scale * listed.frame.metres
    if quantity == "arrival":
        measured = read_arrivals(source, listed, notes, range_unit, height)
    else:
        scale = metres_in(range_unit, "range_unit")
        measured = survey_file.read_survey(
            source, listed, notes, quantity=quantity, range_scale=scale, height=height
        )
    measured = diagnose(measured, source.label, listed.frame, _REMEDIES, notes)
    if not scenario and (silent := sorted(set(listed.ids) - set(measured.anchor_ids))):
        notes.warn(f"{source.label} has no reading of {wording.quoted(silent)}.")
    return measured, listed


def listed_anchors(
    survey: TableSource,
    anchors: "TableLike | None",
    scenario: Scenario | None,
    unit: str | float | None,
    notes: Notes,
) -> Anchors:
    if scenario is not None and not isinstance(scenario, FieldScenario):
        raise InputError(
            "has no floor to survey", place="study", remedy="Give one of trilateration"
        )
    frame = scenario.frame if scenario else None
    scale = 1.0 if unit is None else metres_in(unit, "unit") / (frame.metres if frame else 1.0)
    if anchors is not None:
        return read_anchors(table_source(anchors, "anchors"), frame, scale, notes)
    if scenario:
        return Anchors(scenario.sites.ids, scenario.sites.coordinates, scenario.frame, scale)
    if not survey.path or not (beside := survey.path.with_name("anchors.csv")).is_file():
        raise InputError(
            "the anchors' positions are not given, and no anchors.csv lies beside the survey",
            file=survey.path or survey.label,
            remedy="Name a table with columns id, x, y and optional z as the anchors",
        )
    notes.tell(f"Anchor positions come from {beside.name}.")
    return read_anchors(TableSource(path=beside), frame, scale, notes)
