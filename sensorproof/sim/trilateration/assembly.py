"""Puts together the measurement model, the noise and the estimator that a stress asks for."""

from dataclasses import replace

from sensorproof.core.errors import InputError, Notes, listing, suggestion
from sensorproof.scenarios.trilateration import Trilateration
from sensorproof.sim.targets.ground import in_space
from sensorproof.sim.trilateration.building import Building, WithinBuilding
from sensorproof.sim.trilateration.estimator import Estimator
from sensorproof.sim.trilateration.kalman import KalmanFilter
from sensorproof.sim.trilateration.noise import Noise, NoiseModel, Venue
from sensorproof.sim.trilateration.options import LEAST_SQUARES, RangingOptions
from sensorproof.sim.trilateration.parts import (
    ESTIMATORS,
    NOISE_MODELS,
    TECHNIQUES,
    NoiseByTechnique,
)
from sensorproof.sim.trilateration.receiver import Receiver


def assemble(
    scenario: Trilateration, options: RangingOptions, keys: NoiseModel | None, notes: Notes
) -> Receiver:
    if not (technique := TECHNIQUES.get(scenario.technique)):
        raise InputError(
            f"there is no technique '{scenario.technique}'",
            place="scenario.technique",
            remedy=suggestion(scenario.technique, TECHNIQUES),
        )
    model = technique.model(options.space(scenario))
    venue = Venue(
        scenario.frame.metres,
        scenario.floor is not None,
        scenario.sites.ids,
        in_space(scenario.sites.coordinates),
        scenario.techniques[0].antennas,
        model,
    )
    if isinstance(keys, NoiseByTechnique):
        keys = keys.of(scenario.technique)
    if keys and technique.noise:
        keys = technique.noise(keys)
    noise = _noise(keys, venue, scenario.technique, notes) if keys else None
    receiver = Receiver.of(model.space, noise, model, options.robust)
    options.describe(scenario, receiver.model, notes)
    return replace(receiver, estimator=_estimator(scenario, options, receiver, venue))


def _noise(keys: NoiseModel, venue: Venue, technique: str, notes: Notes) -> Noise:
    assert venue.model
    suits = (None, venue.model.quantity)
    if keys.quantity in suits:
        noise = keys.prepare(venue, notes)
        if not (noise.measurement and venue.model.shared_offset):
            return noise
    others = (f'"{name}"' for name, model in NOISE_MODELS.items() if model.quantity in suits)
    raise InputError(
        f"this noise is not of what {technique} measures",
        place="noise",
        remedy=f"Use one of the models {listing(others)}",
    )


def _estimator(
    scenario: Trilateration, options: RangingOptions, receiver: Receiver, venue: Venue
) -> Estimator:
    estimator, space, keys = receiver.estimator, receiver.model.space, options.kalman
    if options.estimator != LEAST_SQUARES:
        if options.estimator not in ESTIMATORS:
            raise InputError(
                f"there is no estimator '{options.estimator}'",
                place="simulation.estimator",
                remedy=suggestion(options.estimator, [LEAST_SQUARES, *ESTIMATORS]),
            )
        estimator = ESTIMATORS[options.estimator](space)
    if options.use_floor:
        estimator = WithinBuilding(space, estimator, Building.of(scenario))
    if options.filter == "none":
        return estimator
    return KalmanFilter(
        space,
        receiver.model,
        estimator,
        venue.length(keys.acceleration, KalmanFilter.acceleration),
        venue.length(keys.speed, KalmanFilter.speed),
        keys.gate,
        keys.coast,
        options.lost_distance(scenario),
        keys.iterations,
    )
