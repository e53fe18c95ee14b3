"""Techniques, noise models and estimators, by their names in a study."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import BeforeValidator, SerializeAsAny, ValidationInfo

from sensorproof.core.errors import InputError, listing
from sensorproof.sim.trilateration.angle_noise import AngleErrors
from sensorproof.sim.trilateration.aoa import Bearing
from sensorproof.sim.trilateration.calibrated import CalibratedRanging
from sensorproof.sim.trilateration.calibrated_angles import noise_of_angles
from sensorproof.sim.trilateration.estimator import Estimator
from sensorproof.sim.trilateration.measurement import MeasurementModel
from sensorproof.sim.trilateration.noise import GaussianRanging, NoiseModel, Rssi, Uwb
from sensorproof.sim.trilateration.ranging import Range
from sensorproof.sim.trilateration.tdoa import ArrivalTime


@dataclass(frozen=True)
class _Technique:
    model: type[MeasurementModel]
    noise: Callable[[NoiseModel], NoiseModel] | None = None
    """What a stress's noise stands for under this technique, if not for itself."""


def _named_model(keys: Any, info: ValidationInfo) -> Any:
    keys = {"model": keys} if isinstance(keys, str) else keys
    if not isinstance(keys, Mapping):
        return keys
    if (name := keys.get("model")) not in list(NOISE_MODELS):
        raise ValueError(f"name a model: {listing(NOISE_MODELS)}")
    own = {key: value for key, value in keys.items() if key != "model"}
    return NOISE_MODELS[str(name)].model_validate(own, context=info.context)


_AnyNoise = Annotated[
    SerializeAsAny[NoiseModel] | None,
    BeforeValidator(_named_model, json_schema_input_type=str | dict[str, Any]),
]


class NoiseByTechnique(NoiseModel):
    """For a study that compares techniques: a table of noise for each, as in
    `{ model = "by-technique", ranging = "uwb", aoa = { model = "angles", sd = 3 } }`."""

    quantity = None

    ranging: _AnyNoise = None
    """The noise of designs that measure ranges."""
    tdoa: _AnyNoise = None
    """Of those that measure time differences."""
    aoa: _AnyNoise = None
    """Of those that measure angles."""
    other: _AnyNoise = None
    """Of any technique that has none of its own here."""

    def of(self, technique: str) -> NoiseModel:
        found: NoiseModel | None = dict(self).get(technique) or self.other
        if found is None:
            key = technique if technique in dict(self) else "other"
            raise InputError(
                f"there is no noise for {technique}",
                place="noise",
                remedy=f'Add {key} = {{ model = "..." }}',
            )
        return found.of(technique) if isinstance(found, NoiseByTechnique) else found


TECHNIQUES = {
    "ranging": _Technique(Range),
    "tdoa": _Technique(ArrivalTime),
    "aoa": _Technique(Bearing, noise_of_angles),
}
NOISE_MODELS: dict[str, type[NoiseModel]] = {
    "gaussian": GaussianRanging,
    "rssi": Rssi,
    "uwb": Uwb,
    "angles": AngleErrors,
    "by-technique": NoiseByTechnique,
    "calibrated": CalibratedRanging,
}
ESTIMATORS: dict[str, type[Estimator]] = {}
"""Besides least squares."""


def register_technique(name: str, model: type[MeasurementModel]) -> None:
    """Make `technique = "..."` work in trilateration studies.

    Args:
        name: The technique's name in a study.
        model: What its anchors report.
    """
    TECHNIQUES[name] = _Technique(model)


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
