"""Techniques, noise models and estimators, by their names in a study."""

from collections.abc import Callable
from dataclasses import dataclass

from sensorproof.sim.trilateration.angle_noise import AngleErrors
from sensorproof.sim.trilateration.aoa import Bearing
from sensorproof.sim.trilateration.calibrated import Calibrated
from sensorproof.sim.trilateration.estimator import Estimator
from sensorproof.sim.trilateration.measurement import MeasurementModel
from sensorproof.sim.trilateration.noise import Gaussian, NoiseModel, Rssi, Uwb
from sensorproof.sim.trilateration.ranging import Range
from sensorproof.sim.trilateration.tdoa import ArrivalTime


@dataclass(frozen=True)
class Technique:
    model: type[MeasurementModel]
    noise: Callable[[NoiseModel], NoiseModel] | None = None
    """What a stress's noise stands for under this technique, if not for itself."""


TECHNIQUES = {
    "ranging": Technique(Range),
    "tdoa": Technique(ArrivalTime),
    "aoa": Technique(Bearing, AngleErrors.in_place_of),
}
NOISE_MODELS: dict[str, type[NoiseModel]] = {
    "gaussian": Gaussian,
    "rssi": Rssi,
    "uwb": Uwb,
    "angles": AngleErrors,
    "calibrated": Calibrated,
}
ESTIMATORS: dict[str, type[Estimator]] = {}
"""Besides least squares."""


def register_technique(name: str, model: type[MeasurementModel]) -> None:
    """Make `technique = "..."` work in trilateration studies.

    Args:
        name: The technique's name in a study.
        model: What its anchors report.
    """
    TECHNIQUES[name] = Technique(model)


def register_noise_model(name: str, model: type[NoiseModel]) -> None:
    """Make `noise = { model = "..." }` work in trilateration studies.

    Args:
        name: The model's name in a study.
        model: Its fields are its keys there.
    """
    NOISE_MODELS[name] = model


def register_estimator(name: str, estimator: type[Estimator]) -> None:
    """Make `estimator = "..."` work in the `[simulation]` of trilateration studies.

    Args:
        name: The estimator's name in a study.
        estimator: It is made with the `SearchSpace` as its one argument.
    """
    ESTIMATORS[name] = estimator
