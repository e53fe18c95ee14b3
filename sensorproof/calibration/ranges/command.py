"""From a survey to a noise model that a study can use."""

import json
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np

from sensorproof.analysis import wording
from sensorproof.analysis.figures.calibration import check_picture, save_validation
from sensorproof.analysis.survey_statistics import Estimates, estimate_pair, survey_curves
from sensorproof.calibration.ranges.bands import LINKS_PER_BAND
from sensorproof.calibration.ranges.comparison import error_map, survey_metrics
from sensorproof.calibration.ranges.description import describe
from sensorproof.calibration.ranges.fitting import fit_range_errors
from sensorproof.calibration.ranges.floor_file import read_floor
from sensorproof.calibration.ranges.hearing import WallCounter
from sensorproof.calibration.ranges.measurements import Measurements
from sensorproof.calibration.ranges.reading import checked_survey
from sensorproof.calibration.ranges.sketch import sketch
from sensorproof.calibration.ranges.survey_file import Quantity
from sensorproof.calibration.ranges.validation import FEWEST_BLOCKS, Fit, folds_by_place, predict
from sensorproof.calibration.sources import TableLike, table_source
from sensorproof.calibration.summary import CalibrationSummary, aligned
from sensorproof.core.errors import Notes
from sensorproof.core.metrics import Metric
from sensorproof.scenarios.base import Scenario
from sensorproof.scenarios.field import FieldScenario
from sensorproof.sim.trilateration.metrics import positioning_metrics


def calibrate_ranges(
    survey: TableLike,
    out: str | os.PathLike[str],
    *,
    anchors: "TableLike | None" = None,
    scenario: Scenario | None = None,
    floor: "str | os.PathLike[str] | Mapping[str, Any] | None" = None,
    quantity: Quantity | Literal["arrival"] | None = None,
    unit: str | float | None = None,
    range_unit: str | float = "m",
    height: float | None = None,
    picture: str | os.PathLike[str] | None = None,
) -> CalibrationSummary:
    """Fit noise to ranges or signal strengths measured at known positions, and cross-validate it.

    Args:
        survey: A path, a data frame or a table's keys, such as `{"path": ..., "missing": 100}`.
        out: The JSON file to write.
        anchors: A table of `id`, `x`, `y` and optional `z`. By default the scenario's sites, or
            else `anchors.csv` beside the survey.
        scenario: Its coordinates are the survey's, and the effect of its floor's walls is fitted.
        floor: Without a scenario, a floor plan in the survey's coordinates: a path or its keys.
        quantity: "range" or "rssi", where the survey has both; or "arrival", for the times of
            arrival of a TDoA system, or their differences.
        unit: Of coordinates whose header states none: a name, or its length in metres.
        range_unit: Likewise of the ranges. Arrivals may be in "s", "us", "ns" or "ps".
        height: The tag's, in the coordinates' unit, where the survey has no `z`.
        picture: A PNG, SVG or PDF file in which to draw the cross-validation.
    """
    notes, source, out = Notes(), table_source(survey, "survey"), Path(out)
    if picture:
        check_picture(Path(picture))
    measured, listed = checked_survey(
        source, anchors, scenario, quantity, unit, range_unit, height, notes
    )
    plan = scenario.floor if isinstance(scenario, FieldScenario) else None
    if floor is not None:
        plan = read_floor(floor, listed, notes)
    if (
        plan
        and (outside := 1 - plan.contains(measured.thinned(2000).attempt_position).mean()) > 0.5
    ):
        notes.warn(
            f"{outside:.0%} of the survey is off the plan's walkable area, so its walls seem "
            "misplaced. Give both the same unit and origin."
        )
    walls = plan.paired_walls if plan else None
    fitted = fit_range_errors(measured, walls).model_copy(
        update={"sketch": sketch(measured), "of_arrivals": quantity == "arrival" or None}
    )
    if (links := sum(band.links for band in fitted.bands)) < LINKS_PER_BAND:
        notes.warn(
            f"The survey has only {links} links (an anchor and a square metre of floor), so its "
            "rare large errors are probably missing. More places help; more samples do not."
        )
    fitted.write(out)
    lines, checks, drawn = cross_validate(measured, walls, Path(picture) if picture else None)
    usage = f'In a stress: noise = {{ model = "calibrated", file = {json.dumps(out.as_posix())} }}'
    lines = [*notes.facts, *describe(fitted, measured), *lines, usage]
    return CalibrationSummary(out, tuple(lines), tuple(notes.warnings), checks, drawn)


def cross_validate(
    survey: Measurements, walls: WallCounter | None, picture: Path | None, fit: Fit | None = None
) -> tuple[list[str], dict[str, tuple[float, float]], Path | None]:
    if not survey.makes_fixes:
        return ["The fit is not cross-validated: too few attempts have three anchors."], {}, None
    if len(folds := folds_by_place(survey)) < 2:
        return [f"The fit is not cross-validated: that takes {FEWEST_BLOCKS} places."], {}, None
    paired, generator = predict(folds, walls, fit=fit), np.random.default_rng(0)
    tolerance = 3.0 if survey.signal else 1.0
    series = paired.fixes(tolerance)
    found = {
        metric: estimate_pair(metric, series[metric.series], generator)
        for metric in survey_metrics(positioning_metrics(f"{tolerance:g} m"))
    }
    lines = [
        f"Fixes from all anchors heard, at places left out of the fit ({len(folds)} folds):",
        *aligned([("", "Predicted", "Measured", "95% interval", "Verdict"), *_rows(found)]),
    ]
    if ranking := paired.ranking(generator):
        lines.append(ranking.finding)
    if picture:
        curves = survey_curves("position error", "m", series["error"])
        positions = np.concatenate([fold.tested.attempt_position for fold in folds])
        save_validation(
            curves, ranking, error_map(positions, series["error"]), survey.anchors, picture
        )
        lines.append(f"Drawn in {picture}.")
    return lines, {m.name: (own.measured, own.simulated) for m, own in found.items()}, picture


def _rows(found: dict[Metric, Estimates]) -> Iterator[tuple[str, ...]]:
    for metric, own in found.items():
        yield (
            wording.sentence(metric.label),
            wording.quantity(own.simulated, metric.unit),
            wording.quantity(own.measured, metric.unit),
            wording.span(own.measured_ci, metric.unit),
            own.verdict,
        )
