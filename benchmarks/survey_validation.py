"""Position errors from simulated readings beside those from real ones, on three public surveys.

Every figure is of places that were left out of the fit. Real and simulated readings go through the
same estimator, with the same true positions and weights.
"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.measurement import Measurement
from benchmarks.public_data import DATA, is_at_hand
from sensorproof.calibration.ranges.comparison import PairedReadings
from sensorproof.calibration.ranges.measurements import Measurements, places_of
from sensorproof.calibration.ranges.survey_file import read_anchors, read_survey
from sensorproof.calibration.ranges.validation import Fold, folds_by_place, predict
from sensorproof.core.arrays import Floats
from sensorproof.core.errors import Notes
from sensorproof.formats.tables import TableSource

LEVELS = {"median": 0.5, "95th percentile": 0.95}
_SQUARE = 1.5
"""Metres: the side of the chequerboard's squares."""
_BLE_HEIGHT = 1.3


def read(folder: Path, name: str = "ranges.csv", height: float | None = None) -> Measurements:
    anchors = read_anchors(TableSource(path=folder / "anchors.csv"), None, 1.0, Notes())
    return read_survey(TableSource(path=folder / name), anchors, Notes(), height=height)


def chequerboard(survey: Measurements) -> list[Fold]:
    """The white squares predict the black ones, and the black the white."""
    squares = np.floor(survey.attempt_position[:, :2] / _SQUARE).astype(np.int64)
    return folds_by_place(survey, squares.sum(axis=1) % 2)


def folds(data: Path, name: str) -> list[Fold]:
    if name == "uwb-ghent":
        survey = read(data / name)
        return folds_by_place(survey, places_of(survey.attempt_position))
    if name == "uwb-trolley":
        return chequerboard(read(data / name))
    survey = read(data / "ble-flat", "calibration_df.csv.gz", _BLE_HEIGHT)
    if name == "ble-flat":
        return chequerboard(survey)
    return [Fold(survey, read(data / "ble-flat", "test_robot_df.csv.gz", _BLE_HEIGHT))]


def with_random_anchors(paired: PairedReadings, count: int) -> PairedReadings:
    """Each attempt keeps that many of the anchors that it heard. The real ones are drawn often."""
    generator = np.random.default_rng(0)

    def kept(tables: Floats) -> Floats:
        ranks = (generator.random(tables.shape) + np.isnan(tables)).argsort(-1).argsort(-1)
        return np.where(ranks < count, tables, np.nan)

    attempts, copies = len(paired.measured), 20
    simulated = paired.simulated[: len(paired.simulated) // copies * copies]
    return replace(
        paired,
        measured=kept(np.tile(paired.measured, (copies, 1))),
        simulated=kept(simulated.reshape(-1, copies * attempts, simulated.shape[2])),
        block=np.tile(paired.block, copies),
        locate=lambda table, rows, passes: paired.locate(table, rows % attempts, passes),
    )


def quantiles(paired: PairedReadings) -> tuple[Floats, Floats]:
    """The measured and the simulated error at `LEVELS`."""
    errors, levels = paired.fixes(1.0)["error"], list(LEVELS.values())
    return np.quantile(errors.measured, levels), np.quantile(errors.simulated, levels)


def _errors(what: str, paired: PairedReadings, most: float | None) -> Iterator[Measurement]:
    for statistic, real, simulated in zip(LEVELS, *quantiles(paired), strict=True):
        yield Measurement(
            f"{what}: {statistic} error against real",
            100 * abs(simulated / real - 1),
            "%",
            "at most" if most else None,
            most,
            f"real {real:.3f} m, simulated {simulated:.3f} m",
        )


def _ranking(what: str, paired: PairedReadings, has_target: bool) -> Measurement:
    ranking = paired.ranking(np.random.default_rng(0))
    assert ranking
    assert ranking.correlation is not None
    return Measurement(
        f"{what}: rank correlation over subsets",
        ranking.correlation,
        "",
        "at least" if has_target else None,
        0.8 if has_target else None,
        f"{len(ranking.sizes)} subsets; at equal size {ranking.at_equal_size}; "
        f"real against real {ranking.between_halves}",
    )


def measure() -> Iterator[Measurement]:
    if not is_at_hand():
        return
    targets = {"uwb-ghent": 15, "uwb-trolley": 15, "ble-flat": 20, "ble-flat's drive": None}
    for name, most in targets.items():
        own = folds(DATA, name)
        paired = predict(own)
        yield from _errors(f"{name}, all anchors", paired, most)
        if name == "uwb-ghent":
            for count in (8, 4):
                yield from _errors(
                    f"{name}, {count} anchors", with_random_anchors(paired, count), most
                )
        yield _ranking(name, paired, bool(most))
        if most:
            paired = predict(own, per_anchor=False)
            yield from _errors(f"{name}, as new sites", paired, None)
            yield _ranking(f"{name}, as new sites", paired, False)
