"""Faults of a survey that would ruin a fit, each named with its cause and remedy."""

import math
from dataclasses import dataclass

import numpy as np

from sensorproof.calibration.ranges.fitting import LEAST_EXPONENT, path_loss_exponent
from sensorproof.calibration.ranges.geometry_checks import (
    SampledLinks,
    misplaced_anchors,
    other_axes,
)
from sensorproof.calibration.ranges.measurements import Measurements, places_of
from sensorproof.core.arrays import Floats
from sensorproof.core.errors import InputError, Notes
from sensorproof.core.units import METRES
from sensorproof.scenarios.frame import Frame

ENOUGH_PLACES = 10
_FEWEST_READINGS = 10
_CANDIDATE_CODES = 5
_HOPELESS_SCALE = 2.5


@dataclass(frozen=True)
class Remedies:
    """How the caller's user states things, as format strings of `value`."""

    missing: str
    range_unit: str
    coordinate_unit: str


def diagnose(
    survey: Measurements, label: str, frame: Frame, remedies: Remedies, notes: Notes
) -> Measurements:
    """Warn of all that seems wrong, and return the survey without its codes for no signal."""
    for code in _no_signal_codes(survey):
        coded = survey.value == code
        notes.warn(
            f"{label}: the value {code:g} occurs {int((coded & ~survey.repeat).sum()):,} times, "
            "whatever the distance, so it is taken as a code for no signal and left out. "
            f"Confirm that with {remedies.missing.format(value=f'{code:g}')}."
        )
        survey = survey.readings(~coded)
    survey = survey.of_anchors(np.bincount(survey.anchor, minlength=len(survey.anchors)) > 0)
    if (count := int((~survey.repeat).sum())) < _FEWEST_READINGS:
        raise InputError(
            f"has {count} usable {'signal strengths' if survey.signal else 'ranges'}",
            file=label,
            remedy=f"Give at least {_FEWEST_READINGS}, and hundreds for a sound fit",
        )
    if fault := _geometry_fault(survey, label, frame, remedies):
        notes.warn(f"{label}: {fault}")
    if (places := int(places_of(survey.position).max()) + 1) < ENOUGH_PLACES:
        notes.warn(
            f"{label}: the survey has too few places ({places}, counting by square metre) to show "
            f"how errors vary over the floor. Survey {ENOUGH_PLACES} at the least, and 30 or more "
            "for a 95th percentile. More readings at the same places do not help."
        )
    return survey


def _no_signal_codes(survey: Measurements) -> list[float]:
    """Values far more frequent than their neighbours, which the distances do not explain."""
    survey = survey.readings(~survey.repeat)
    values, counts = np.unique(survey.value, return_counts=True)
    frequent = [i for i in np.argsort(-counts, kind="stable")[:_CANDIDATE_CODES] if counts[i] >= 3]
    extreme = [i for i in (0, len(values) - 1) if len(values) > 5 and counts[i] >= 3]
    codes: list[float] = []
    for index in dict.fromkeys(frequent + extreme):
        own, rest = survey.value == values[index], ~np.isin(survey.value, [values[index], *codes])
        if rest.sum() < _FEWEST_READINGS or np.ptp(survey.distance[own]) < 0.5:
            continue
        near = np.delete(counts[max(index - 5, 0) : index + 6], min(index, 5))
        stands_out = counts[index] >= 3 * near.max()
        if survey.signal:
            others = survey.value[rest]
            beyond = max(others.min() - values[index], values[index] - others.max())
            weakest = values[index] <= np.quantile(others, 0.005)
            coded = beyond > 10 or (stands_out and weakest and counts[index] >= 10)
        else:
            # By ratios, so that a wrong unit as well does not hide the code.
            ratios = survey.value / np.maximum(survey.distance, 0.1)
            errors = np.abs(survey.value - np.median(ratios[rest]) * survey.distance)
            misfit = np.median(errors[own]) / max(np.quantile(errors[rest], 0.75), 0.01)
            beyond = values[index] > 1.5 * survey.value[rest].max()
            coded = misfit > 5 and (beyond or (stands_out and counts[index] >= 5))
        if coded:
            codes.append(float(values[index]))
    return codes


def _geometry_fault(survey: Measurements, label: str, frame: Frame, remedies: Remedies) -> str:
    """Only the first that is found, since each would also set off the later checks."""
    links = SampledLinks.of(survey)
    if not survey.signal and (scale := _scale(links)):
        problem, remedy = _scale_fault(scale, remedies)
        if not 1 / _HOPELESS_SCALE <= scale <= _HOPELESS_SCALE:
            raise InputError(problem, file=label, remedy=remedy)
        return f"{problem}. {remedy}."
    if survey.signal and np.median(links.value) > 0 > path_loss_exponent(survey):
        return (
            "the readings are positive and grow with distance, as a loss does. "
            "Give signal strengths in dBm: change their sign."
        )
    if fault := other_axes(links, frame) or " ".join(misplaced_anchors(links, frame)):
        return fault
    if survey.signal:
        if (exponent := path_loss_exponent(survey)) < LEAST_EXPONENT:
            return (
                f"the signal hardly weakens with distance (exponent {exponent:.2f}). Check that "
                "the readings are dBm, negative as a rule, and that each belongs to its anchor."
            )
        return ""
    typical, true = np.median(links.value), np.median(links.distance)
    if not true / _HOPELESS_SCALE <= typical <= true * _HOPELESS_SCALE:
        raise InputError(
            f"the median range is {typical:.4g}, where the positions give {true:.4g}",
            file=label,
            remedy="Give ranges and all positions in metres, from one origin",
        )
    if (misfit := _typical(links.value - links.distance)) > 0.75 * _typical(links.value):
        return (
            f"the ranges hardly follow the distances, and are off by {misfit:.2g} m as a rule. "
            "Check that each belongs to its anchor, and that all positions share axes and a unit."
        )
    if abs(offset := float(np.median(links.value - links.distance))) > max(1.0, 3 * misfit):
        return (
            f"the ranges are {abs(offset):.2g} m too {'long' if offset > 0 else 'short'}, and "
            "fixes keep that error. Check the heights and the antennas' delay, and take it off "
            "here if your system does."
        )
    return ""


def _typical(values: Floats) -> float:
    return float(np.median(np.abs(values - np.median(values))))


def _scale(links: SampledLinks) -> float | None:
    """The ranges over the distances, if that explains them far better than an offset does."""
    scale = float(np.median(links.value / np.maximum(links.distance, 0.1)))
    as_given = _typical(links.value - links.distance)
    scaled = float(np.median(np.abs(links.value - scale * links.distance)))
    explains = scaled < 0.5 * as_given and scaled < 0.5 * _typical(links.value)
    return scale if abs(math.log(scale)) > 0.06 and explains else None


def _scale_fault(scale: float, remedies: Remedies) -> tuple[str, str]:
    def unit(metres: float) -> str:
        near = [name for name, size in METRES.items() if abs(math.log(size / metres)) < 0.06]
        return near[0] if near else f"{metres:.3g}"

    of_ranges = remedies.range_unit.format(value=unit(1 / scale))
    of_coordinates = remedies.coordinate_unit.format(value=unit(scale))
    return (
        f"the ranges are {float(f'{scale:.3g}'):,g} times the distances, so one of the "
        "two is not in metres",
        f"If it is the coordinates, as on a grid of tiles, {of_coordinates}; if it is the ranges, "
        f"{of_ranges}",
    )
