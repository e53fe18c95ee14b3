"""From a survey of angles to a noise model that a study can use."""

import json
import math
import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import cast

import numpy as np

from sensorproof.analysis.figures.calibration import check_picture
from sensorproof.calibration.angles.fitting import fit_angle_errors
from sensorproof.calibration.angles.survey_file import Bearings, read_angles
from sensorproof.calibration.ranges.command import cross_validate
from sensorproof.calibration.ranges.diagnosis import ENOUGH_PLACES
from sensorproof.calibration.ranges.measurements import Measurements, places_of
from sensorproof.calibration.ranges.reading import listed_anchors
from sensorproof.calibration.ranges.sketch import sketch
from sensorproof.calibration.sources import TableLike, table_source
from sensorproof.calibration.summary import CalibrationSummary, aligned
from sensorproof.core.errors import InputError, Notes
from sensorproof.scenarios.base import Scenario
from sensorproof.scenarios.trilateration import Trilateration
from sensorproof.scenarios.trilateration.antennas import OVERHEAD, Antennas
from sensorproof.sim.trilateration.aoa import Bearing
from sensorproof.sim.trilateration.calibrated_angles import FittedAngles
from sensorproof.sim.trilateration.estimator import SearchSpace
from sensorproof.sim.trilateration.noise import Venue
from sensorproof.sim.trilateration.receiver import Receiver


def calibrate_angles(
    survey: TableLike,
    out: str | os.PathLike[str],
    *,
    anchors: "TableLike | None" = None,
    scenario: Scenario | None = None,
    unit: str | float | None = None,
    height: float | None = None,
    picture: str | os.PathLike[str] | None = None,
) -> CalibrationSummary:
    """Fit noise to angles of arrival measured at known positions, and cross-validate it.

    Args:
        survey: A path, a data frame or a table's keys. Its `azimuth` is in degrees anticlockwise
            from x, and any `elevation` in degrees up from the horizontal.
        out: The JSON file to write.
        anchors: A table of `id`, `x`, `y` and optional `z`. By default the scenario's sites, or
            else `anchors.csv` beside the survey.
        scenario: Its coordinates are the survey's, and its anchors face as the survey's did.
        unit: Of coordinates whose header states none: a name, or its length in metres.
        height: The tag's, in the coordinates' unit, where the survey has no `z`.
        picture: A PNG, SVG or PDF file in which to draw the cross-validation.
    """
    notes, source, out = Notes(), table_source(survey, "survey"), Path(out)
    if height is not None and not math.isfinite(height):
        raise InputError(f"{height} cannot be used", place="height", remedy="Give a number")
    if picture:
        check_picture(Path(picture))
    listed = listed_anchors(source, anchors, scenario, unit, notes)
    height = None if height is None else height * listed.scale * listed.frame.metres
    measured = read_angles(source, listed, notes, height=height)
    if (places := int(places_of(measured.position).max()) + 1) < ENOUGH_PLACES:
        notes.warn(
            f"{source.label} has too few places ({places}) to tell an anchor's skew from the "
            f"errors of its links. Survey {ENOUGH_PLACES} at the least, all round each anchor."
        )
    antennas = _antennas(measured, scenario, notes)
    fitted = fit_angle_errors(measured, antennas)
    fitted.model_copy(update={"sketch": sketch(measured.azimuths)}).write(out)

    def fit(part: Measurements, space: SearchSpace) -> Receiver:
        model = Bearing(space if measured.parts > 1 else replace(space, solve="2d"))
        venue = Venue(1.0, False, part.anchor_ids, part.anchors, antennas, model)
        noise = fit_angle_errors(cast(Bearings, part), antennas).noise(venue, Notes())
        return Receiver.of(model.space, noise, model)

    lines, checks, drawn = cross_validate(measured, None, Path(picture) if picture else None, fit)
    usage = f'In a stress: noise = {{ model = "calibrated", file = {json.dumps(out.as_posix())} }}'
    lines = [*notes.facts, *_describe(fitted, measured, places), *lines, usage]
    return CalibrationSummary(out, tuple(lines), tuple(notes.warnings), checks, drawn)


def _antennas(survey: Bearings, scenario: Scenario | None, notes: Notes) -> Antennas | None:
    """Of the survey's anchors."""
    if isinstance(scenario, Trilateration) and set(survey.anchor_ids) <= set(scenario.sites.ids):
        for technique in scenario.techniques:
            if technique.antennas:
                return Antennas(
                    technique.antennas.boresight[scenario.sites.find(survey.anchor_ids)]
                )
    if (
        survey.parts > 1
        and survey.anchors[:, 2].min() > np.median(survey.position[:, 2]) + OVERHEAD
    ):
        notes.tell("The anchors are above the tag, so they are taken to face down.")
        return Antennas(np.tile([0.0, 0.0, -1.0], (len(survey.anchors), 1)))
    notes.tell("Without a study that says how the anchors face, noise is fitted alike all round.")
    return None


def _describe(fitted: FittedAngles, survey: Bearings, places: int) -> Iterator[str]:
    errors = fitted.errors
    yield f"{len(survey.value):,} readings of {len(survey.anchors)} anchors at {places:,} places."
    yield from aligned(
        [
            ("Noise in each sample, on the boresight", f"{errors.sd:.2f}°"),
            ("More for each degree off the boresight", f"{errors.growth:.3f}°"),
            ("Lasting error of a link", f"{errors.bias_sd:.2f}°"),
            ("Skew of an anchor, about each axis", f"{errors.orientation_sd:.2f}°"),
            ("Wild readings", f"{errors.wild:.1%}"),
        ]
    )
    yield "Each anchor's readings are turned by this much, which its own settings could correct:"
    turns = [(name, *(f"{a:+.1f}°" for a in own.turn)) for name, own in fitted.anchors.items()]
    yield from aligned([("", "About x", "About y", "About z"), *turns])
