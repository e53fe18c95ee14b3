"""Noise that is resampled from a survey."""

from dataclasses import dataclass

import numpy as np

from sensorproof.core.arrays import Bools, Floats, Ints
from sensorproof.core.errors import Notes, listing
from sensorproof.core.settings import InputPath
from sensorproof.sim.trilateration.estimator import SearchSpace
from sensorproof.sim.trilateration.links import Links
from sensorproof.sim.trilateration.measurement import MeasurementModel
from sensorproof.sim.trilateration.noise import Noise, NoiseModel, Venue
from sensorproof.sim.trilateration.resampling import BandTable, Resampler
from sensorproof.sim.trilateration.signal_strength import SignalStrength
from sensorproof.sim.trilateration.survey_fit import RangeErrors

_SAME_PLACE = 0.5
"""Metres within which a site is the surveyed anchor of its id."""


class CalibratedRanging(NoiseModel):
    """Errors of ranges or signal strengths, and missed readings, as fitted to a survey."""

    file: InputPath
    """What `sensorproof calibrate` wrote."""
    per_anchor: bool = True
    """A site with a surveyed anchor's id and position errs as that anchor did. Set it to false to
    compare surveyed and new sites on equal terms."""
    hearing: bool = True
    """Readings are missed as in the survey. If false, every anchor in reach is heard."""

    def prepare(self, venue: Venue, notes: Notes) -> Noise:
        fitted, name = RangeErrors.read(self.file), self.file.name
        if fitted.of_arrivals and not (venue.model and venue.model.shared_offset):
            notes.warn(
                f"{name} was fitted to times of arrival, so it lacks any error that all anchors "
                "share, and makes ranging look better than it is."
            )
        by_labels = venue.has_floor and not fitted.walled and fitted.clear and fitted.obstructed
        if by_labels:
            notes.tell(
                f"{name}: links through a wall take the survey's errors without line of sight, "
                "and the others its errors with line of sight. Calibrate with the floor plan to "
                "use what is particular to each anchor too."
            )
        elif venue.has_floor and not fitted.walled:
            notes.tell(f"{name} was fitted without a floor plan, so walls change no error.")
        surveyed = np.zeros(len(venue.site_ids), dtype=bool)
        if self.per_anchor and not by_labels:
            surveyed = _surveyed(fitted, venue, name, notes)
        if venue.model and fitted.heights not in (None, venue.model.space.solve != "2d"):
            _warn_of_heights(fitted, venue, name, notes)
        noise = calibrated_noise(fitted, venue.site_ids, surveyed, venue.has_floor, self.hearing)
        if noise.misses:
            notes.tell(f"{name}: anchors go unheard as often as they did in the survey.")
        return noise


def _surveyed(fitted: RangeErrors, venue: Venue, name: str, notes: Notes) -> Bools:
    """Ids alone will not do: another building's sites may be numbered alike."""
    known, nowhere = fitted.positions or {}, (np.nan, np.nan)
    if venue.sites is None or not fitted.installed:
        return np.zeros(len(venue.site_ids), dtype=bool)
    shifts = venue.sites[:, :2] - np.array([known.get(site, nowhere) for site in venue.site_ids])
    named = ~np.isnan(shifts[:, 0])
    same = np.hypot(*shifts.T) <= _SAME_PLACE
    if named.sum() >= 3 and not same.any():
        # Longitude and latitude are projected about another centre in each study.
        alike = np.hypot(*(shifts - np.median(shifts[named], axis=0)).T) <= _SAME_PLACE
        same = alike if alike.sum() >= max(3, 0.75 * named.sum()) else same
    rest = f"; the other {(~same).sum():,} vary as its anchors do" if not same.all() else ""
    if same.any():
        notes.tell(f"{name}: {same.sum():,} sites were surveyed, and err as they did there{rest}.")
    else:
        notes.tell(f"{name}: no site was surveyed, so all vary as the survey's anchors do.")
    if same.any() and (moved := np.array(venue.site_ids)[named & ~same].tolist()):
        notes.warn(
            f"{name}: {listing(moved)} stood elsewhere in the survey, so count as new sites."
        )
    return np.asarray(same)


def _warn_of_heights(fitted: RangeErrors, venue: Venue, name: str, notes: Notes) -> None:
    if fitted.heights and fitted.path_loss:
        notes.warn(
            f"{name} was fitted with heights, and the study has none, so signals near an anchor "
            "come out too strong. Give the sites a z, and set scenario.point_height."
        )
    elif fitted.path_loss and venue.sites is not None:
        notes.warn(
            f"{name} was fitted without heights, and the study has them, so signals near an anchor "
            "come out too weak. Calibrate with the anchors' z and --height."
        )


def calibrated_noise(
    fitted: RangeErrors,
    site_ids: tuple[str, ...] = (),
    surveyed: Bools | None = None,
    by_walls: bool = False,
    hearing: bool = True,
) -> Noise:
    """`surveyed` marks the sites that are the survey's anchors of the same id."""
    surveyed = np.zeros(len(site_ids), dtype=bool) if surveyed is None else surveyed
    walled = by_walls and fitted.walled
    new = Resampler(walled or fitted, fitted.patch, by_walls)
    own = (fitted.installed_walled if walled else fitted.installed) if surveyed.any() else None
    installed = Resampler(own, fitted.patch, by_walls, site_ids) if own else None
    if not (loss := fitted.path_loss):
        return _Calibrated(new, installed, surveyed, hearing, BandTable(fitted.bands))
    told = [
        loss.anchors[site] if known else loss.level
        for site, known in zip(site_ids, surveyed.tolist(), strict=True)
    ]
    levels, sds = np.array([(level.dbm, level.sd) for level in told]).reshape(-1, 2).T
    model = SignalStrength(SearchSpace(), np.ascontiguousarray(levels), loss.exponent)
    signal = _Signal(model, sds, levels - loss.level.dbm)
    return _Calibrated(new, installed, surveyed, hearing, BandTable(fitted.bands), signal)


@dataclass(frozen=True, eq=False)
class _Signal:
    model: SignalStrength
    sd: Floats
    known: Floats
    """For each site, the part of the fitted error that its level already holds."""


@dataclass(frozen=True, eq=False)
class _Calibrated(Noise):
    new: Resampler
    installed: Resampler | None
    surveyed: Bools
    hearing: bool
    pooled: BandTable
    signal: _Signal | None = None

    @property
    def measurement(self) -> MeasurementModel | None:
        return self.signal.model if self.signal else None

    @property
    def misses(self) -> bool:
        return self.hearing and any(own.misses for own in (self.new, self.installed) if own)

    def readings(self, links: Links) -> Floats:
        return links.exact + self._each("errors", links) - self._known(links)

    def spread(self, values: Floats, site: Ints) -> Floats:
        if self.signal:
            return self.signal.sd[site]
        return self.pooled.spread[self.pooled.band(values)]

    def moments(self, links: Links) -> tuple[Floats, Floats]:
        mean, variance = self._each("moments", links)
        return mean - self._known(links), variance

    def information(self, links: Links) -> Floats:
        mean, variance = self.moments(links)
        return 1 / np.maximum(mean**2 + variance, 1e-24)

    def heard_chance(self, links: Links) -> Floats:
        return self._each("heard_chance", links) if self.misses else np.ones(len(links))

    def heard(self, links: Links) -> Bools:
        return np.asarray(self._each("heard", links), dtype=bool)

    def wild_chance(self, links: Links) -> Floats:
        return self._each("wild_chance", links)

    def _known(self, links: Links) -> Floats | float:
        return self.signal.known[links.site] if self.signal else 0.0

    def _each(self, method: str, links: Links) -> Floats:
        """Every link's value by the account of its own site."""
        if not self.installed:
            return np.asarray(getattr(self.new, method)(links))
        surveyed, own = self.surveyed[links.site], getattr(self.installed, method)(links)
        if surveyed.all():
            return np.asarray(own)
        return np.asarray(np.where(surveyed, own, getattr(self.new, method)(links)))
