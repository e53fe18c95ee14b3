"""Splits the errors of surveyed angles into the parts of the noise model.

First comes each anchor's skew, as one rotation. What is left has wild readings, a lasting error of
each link, and noise that grows away from the boresight.
"""

import math

import numpy as np
from scipy.optimize import least_squares, nnls
from scipy.spatial.transform import Rotation

from sensorproof.calibration.angles.survey_file import Bearings, directions, wrapped
from sensorproof.calibration.ranges.measurements import numbered, places_of
from sensorproof.core.arrays import Bools, Floats, Ints
from sensorproof.scenarios.trilateration.antennas import Antennas
from sensorproof.sim.trilateration.angle_noise import AngleErrors
from sensorproof.sim.trilateration.calibrated_angles import FittedAngles

_WILD = 4.0
"""Standard deviations beyond which a reading is wild."""
_MEDIAN_SIZE, _MEAN_SIZE = 0.6745, math.sqrt(2 / math.pi)
"""Of a standard normal error."""
_LEAST_SD = 1e-4
_READINGS_FOR_A_TURN = 2000
_REPEATED = 0.3
"""With fewer of the readings on links that were read again, noise is not told from bias."""


def fit_angle_errors(survey: Bearings, antennas: Antennas | None) -> FittedAngles:
    """`antennas` has a row for each of the survey's anchors. Without it, noise does not grow."""
    survey = survey.readings(~survey.repeat)
    turns = np.array([_turn(survey, survey.anchor == row) for row in range(len(survey.anchors))])
    seen = Rotation.from_rotvec(np.nan_to_num(turns)[survey.anchor]).apply(survey.offsets)
    errors = wrapped(survey.value - directions(seen)[:, : survey.parts])
    offsets = survey.offsets * (1, 1, survey.parts > 1)
    off = antennas.off_boresight(offsets, survey.anchor) if antennas else np.zeros(len(errors))
    wild = _wild(errors, off)
    link = numbered(places_of(survey.position[~wild]) * len(turns) + survey.anchor[~wild])
    sd, growth, bias_sd = _spreads(errors[~wild], off[~wild], link)
    axes = turns[:, 2:] if survey.parts == 1 else turns
    fitted = AngleErrors(
        sd=min(math.degrees(sd), 90),
        growth=min(growth, 1),
        bias_sd=min(math.degrees(bias_sd), 90),
        orientation_sd=min(math.degrees(math.sqrt(np.nanmean(axes**2))), 30),
        wall_sd=0,
        wild=float(wild.mean()),
        wild_size=math.degrees(np.abs(errors[wild]).mean()) if wild.any() else 30.0,
        patch=None,
    )
    anchors = {
        name: {"position": tuple(at[:2].round(3)), "turn": tuple(np.degrees(turn).round(3))}
        for name, at, turn in zip(survey.anchor_ids, survey.anchors, turns, strict=True)
        if np.isfinite(turn).all()
    }
    keys = {"format": 1, "model": "angle-errors", "errors": fitted, "anchors": anchors}
    return FittedAngles.model_validate(keys)


def _turn(survey: Bearings, own: Bools) -> Floats:
    """The rotation vector that best takes an anchor's true directions to its readings. It is
    drawn a little towards none, for an anchor that saw the tag from one side only."""
    rows = np.flatnonzero(own)[:: 1 + own.sum() // _READINGS_FOR_A_TURN]
    if not len(rows):
        return np.full(3, np.nan)
    offsets, read, free = survey.offsets[rows], survey.value[rows], 1 if survey.parts == 1 else 3

    def misfits(turn: Floats) -> Floats:
        seen = Rotation.from_rotvec(np.append(np.zeros(3 - free), turn)).apply(offsets)
        return np.append(wrapped(read - directions(seen)[:, : survey.parts]), turn)

    scale = max(float(np.median(np.abs(misfits(np.zeros(free))))) / _MEDIAN_SIZE, _LEAST_SD)
    found = least_squares(misfits, np.zeros(free), loss="soft_l1", f_scale=scale)
    return np.append(np.zeros(3 - free), found.x)


def _wild(errors: Floats, off: Floats) -> Bools:
    """Against the usual error at a like angle from the boresight."""
    wild = np.zeros(len(errors), dtype=bool)
    for rows in np.array_split(np.argsort(off), int(np.clip(len(off) // 200, 1, 5))):
        sd = np.maximum(np.median(np.abs(errors[rows]), axis=0) / _MEDIAN_SIZE, _LEAST_SD)
        wild[rows] = (np.abs(errors[rows]) > _WILD * sd).any(axis=1)
    return wild


def _spreads(errors: Floats, off: Floats, link: Ints) -> tuple[float, float, float]:
    """The noise on the boresight, its growth, and the links' lasting error."""
    count = np.bincount(link)
    means = np.column_stack([np.bincount(link, column) / count for column in errors.T])
    repeated = count[link] > 1
    if repeated.mean() < _REPEATED:
        return (*_line(off, errors), 0.0)
    own = count[link[repeated], None]
    scatter = (errors - means[link])[repeated] * np.sqrt(own / (own - 1))
    sd, growth = _line(off[repeated], scatter)
    of_noise = np.bincount(link, (sd + growth * off) ** 2) / count**2
    return sd, growth, math.sqrt(max(float(np.mean(means**2) - of_noise.mean()), 0.0))


def _line(off: Floats, errors: Floats) -> tuple[float, float]:
    """`sd + growth * off`, from the sizes of normal errors."""
    sizes = np.abs(errors).mean(axis=1) / _MEAN_SIZE
    sd, growth = nnls(np.column_stack([np.ones(len(off)), off]), sizes)[0]
    return float(sd), float(growth)
