"""From a range survey to a noise model that a study can use."""

import json
from pathlib import Path

import numpy as np

from sensorproof.calibration.ranges.fitting import LINKS_PER_BAND, Survey, fit_range_errors
from sensorproof.calibration.ranges.survey_file import read_survey
from sensorproof.core.errors import InputError, Notes
from sensorproof.sim.trilateration.calibrated import Bands

_FEWEST_RANGES = 10


def calibrate_ranges(survey: Path, anchors: Path | None, out: Path, notes: Notes) -> list[str]:
    """Fit the survey's range errors, write them to the JSON file `out`, and describe them."""
    measured = read_survey(survey, anchors, notes)
    _check(measured, survey)
    errors = fit_range_errors(measured)
    links = sum(band.links for band in errors.bands)
    if links < LINKS_PER_BAND:
        notes.warn(
            f"The survey has only {links} links (an anchor and a square metre of floor), so its "
            "rare large errors are probably missing. More places help; more samples do not."
        )
    errors.write(out)
    groups = {
        "All links": errors.bands,
        "With line of sight": errors.clear,
        "Without line of sight": errors.obstructed,
    }
    return [
        f"{len(measured.range):,} ranges to {len(np.unique(measured.anchor))} anchors, "
        f"over distances of {measured.distance.min():.1f} to {measured.distance.max():.1f} m.",
        *(f"{name}: {_describe(bands)}" for name, bands in groups.items() if bands),
        f"Biases correlate by {errors.anchor_correlation:.2f} among an anchor's links, "
        f"and by {errors.patch_correlation:.2f} among the links to one place.",
        f'In a stress: noise = {{ model = "calibrated", file = {json.dumps(out.as_posix())} }}',
    ]


def _check(measured: Survey, file: Path) -> None:
    if len(measured.range) < _FEWEST_RANGES:
        raise InputError(
            f"has {len(measured.range)} usable ranges",
            file=file,
            remedy=f"Give at least {_FEWEST_RANGES}, and hundreds for a sound fit",
        )
    typical, true = np.median(measured.range), np.median(measured.distance)
    if not true / 2.5 <= typical <= true * 2.5:
        raise InputError(
            f"the median range is {typical:.4g}, where the positions give {true:.4g}",
            file=file,
            remedy="Give ranges and all positions in metres, from one origin",
        )


def _describe(bands: Bands) -> str:
    links = np.array([band.links for band in bands])
    biases = np.array([band.biases for band in bands])
    mean = np.average(biases.mean(axis=1), weights=links)
    sd = np.sqrt(np.average(((biases - mean) ** 2).mean(axis=1), weights=links))
    noise = np.sqrt(np.average([np.mean(np.square(band.sds)) for band in bands], weights=links))
    return (
        f"{links.sum():,} links, lasting bias {mean:+.2f} m (sd {sd:.2f} m), "
        f"noise per sample {noise:.3f} m."
    )
