"""Errors of angles as fitted to a survey, and the file that holds them."""

from dataclasses import replace
from typing import Literal

import numpy as np

from sensorproof.core.errors import Notes
from sensorproof.core.settings import Settings
from sensorproof.sim.calibration import Calibration
from sensorproof.sim.trilateration.angle_noise import AngleErrors
from sensorproof.sim.trilateration.calibrated import CalibratedRanging
from sensorproof.sim.trilateration.noise import Noise, NoiseModel, Venue

_SAME_PLACE = 0.5
"""Metres within which a site is the surveyed anchor of its id."""


class _SurveyedAnchor(Settings):
    position: tuple[float, float]
    """Metres."""
    turn: tuple[float, float, float]
    """Degrees about x, y and z by which its readings are turned."""


class FittedAngles(Calibration):
    """The contents of a calibration file."""

    called = "an angle calibration"
    fitted_to = "a survey of angles"

    model: Literal["angle-errors"]
    errors: AngleErrors
    anchors: dict[str, _SurveyedAnchor]
    sketch: tuple[int, ...] | None = None
    """The smallest hashes of the readings, by which a study knows them again."""

    def noise(self, venue: Venue, notes: Notes, per_anchor: bool = True) -> Noise:
        noise = self.errors.prepare(venue, notes)
        if not per_anchor or venue.sites is None:
            return noise
        turns = np.full((len(venue.site_ids), 3), np.nan)
        for row, site in enumerate(venue.site_ids):
            own = self.anchors.get(site)
            if own and np.hypot(*(venue.sites[row, :2] - own.position)) <= _SAME_PLACE:
                turns[row] = np.radians(own.turn)
        if not (known := int(np.isfinite(turns[:, 0]).sum())):
            return noise
        notes.tell(f"{known:,} sites were surveyed, and are as askew as they were found to be.")
        return replace(noise, turns=turns)


class _CalibratedAngles(CalibratedRanging):
    quantity = "angle"

    def prepare(self, venue: Venue, notes: Notes) -> Noise:
        if venue.has_floor:
            notes.tell(f"{self.file.name} pools links through walls with the others.")
        return FittedAngles.read(self.file).noise(venue, notes, self.per_anchor)


def noise_of_angles(model: NoiseModel) -> NoiseModel:
    """What a stress's `gaussian` or `calibrated` noise stands for where anchors measure angles."""
    if isinstance(model, CalibratedRanging):
        return _CalibratedAngles.model_construct(**dict(model))
    return AngleErrors.in_place_of(model)
