"""Point detectors on a one-way freeway.

Neighbouring working detectors estimate the travel time between them as length over the mean of
their speeds. The corridor's ends act as detectors that never fail and report free-flow speed. With
E[i, j] the mean squared error of that estimate, a design minimises

    sum over installed i < j of E[i, j] (1 - p_i) (1 - p_j) prod(p_k for installed i < k < j).

Danczyk, Di and Liu (2016), Transportation Research Part C 67, 378-398.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sensorproof.core.arrays import Floats, Ints
from sensorproof.core.units import METRES_PER_SECOND
from sensorproof.formats.speeds.field import Station
from sensorproof.scenarios.base import Goal, Scenario
from sensorproof.scenarios.constraints import Constraints
from sensorproof.scenarios.corridor.caveats import station_caveats, truth_caveats
from sensorproof.scenarios.corridor.departures import Departures, departures
from sensorproof.scenarios.corridor.expectation import link_probabilities, trip_error_moments
from sensorproof.scenarios.corridor.roadway import Roadway
from sensorproof.scenarios.sites import Placement, Sites

_DRAWN_ROWS = 240
_DRAWN_COLUMNS = 200


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Corridor(Scenario):
    """Sites are in the order of travel. Node 0 is the start, site i is node i + 1, then the end."""

    kind = "corridor"

    link_errors: Floats
    """s², between nodes; upper triangle."""
    distances: Floats
    """Metres from the start to each node."""
    ends: tuple[float, float]
    """Metres of the start and the end on the user's axis."""
    roadway: Roadway | None = None
    stations: tuple[Station, ...] = ()
    """How well the data's stations report."""
    dead: tuple[int, ...] = ()
    """Sites that are forbidden only because their station never reports. A given design may still
    have them."""

    @classmethod
    def from_link_errors(
        cls,
        errors: ArrayLike,
        *,
        p_fail: ArrayLike = 0.0,
        cost: ArrayLike = 1.0,
        constraints: Constraints | None = None,
    ) -> "Corridor":
        """Sites named 1, 2, ... at equal spacing, from a square array that includes the ends."""
        matrix = np.triu(np.asarray(errors, dtype=np.float64), 1)
        distances = np.arange(len(matrix), dtype=np.float64)
        zeros = np.zeros(len(matrix) - 2)
        ids = tuple(str(site + 1) for site in range(len(zeros)))
        return cls(
            sites=Sites(
                ids, distances[1:-1, None], zeros + np.asarray(cost), zeros + np.asarray(p_fail)
            ),
            constraints=constraints or Constraints(),
            link_errors=matrix,
            distances=distances,
            ends=(0.0, float(distances[-1])),
        )

    @property
    def goal(self) -> Goal:
        return Goal("expected link error", "s²")

    def nodes(self, placement: Placement) -> Ints:
        """The start, the placement's sites and the end."""
        return np.array([-1, *placement, len(self.sites)], dtype=np.int64) + 1

    def objective(self, placement: Placement) -> float:
        nodes = self.nodes(placement)
        chances = link_probabilities(self.sites.p_fail[list(placement)])
        return float(np.sum(chances * self.link_errors[np.ix_(nodes, nodes)]))

    def expected(self, placement: Placement) -> dict[str, float]:
        values = {"link_error": self.objective(placement)}
        if self.roadway and len((trips := self._modelled_departures).weights):
            nodes = self.nodes(placement)
            values["travel_time_bias"], values["travel_time_rmse"] = trip_error_moments(
                replace(trips, speeds=trips.speeds[nodes]),
                self.distances[nodes],
                self.sites.p_fail[list(placement)],
            )
        return values

    def departures(
        self, days: tuple[str, ...] | None = None, delay: float | None = None, per_report: int = 1
    ) -> Departures:
        """What every node's latest report shows as vehicles enter, and their true trip times.

        Args:
            days: By default the design days.
            delay: Seconds from an interval's end to its report. By default the scenario's.
            per_report: Into how many groups the vehicles that see the same reports are split. One
                gives the bias and the RMSE exactly; quantiles need more.
        """
        assert self.roadway, "a table of link errors has no vehicles"
        days = self.roadway.design_days if days is None else days
        delay = self.roadway.delay if delay is None else delay
        return departures(self.roadway, self.distances, days, delay, per_report)

    @cached_property
    def _modelled_departures(self) -> Departures:
        return self.departures()

    def expected_value(self, placement: Placement, metric: str) -> float | None:
        if metric == "link_error":
            return self.objective(placement)
        return super().expected_value(placement, metric)

    def violations(self, placement: Placement) -> list[str]:
        forbidden = tuple(row for row in self.constraints.forbidden if row not in self.dead)
        limits = replace(self.constraints, forbidden=forbidden)
        return limits.violations(placement, self.sites, self.candidates)

    def caveats(self, placement: Placement) -> list[str]:
        p_fail = {self.sites.ids[row]: float(self.sites.p_fail[row]) for row in placement}
        truth = truth_caveats(self.roadway.truth) if self.roadway else []
        return station_caveats(self.stations, p_fail) + truth

    def drawing(self) -> dict[str, Any]:
        drawing: dict[str, Any] = {"ends": list(self.ends)}
        if not (roadway := self.roadway):
            return drawing
        period = max(roadway.periods_of(roadway.design_days), key=lambda p: np.sum(1 / p.speeds))
        length = self.distances[-1]
        centres = (np.arange(_DRAWN_COLUMNS) + 0.5) * length / _DRAWN_COLUMNS
        speeds = period.speeds[:, np.searchsorted(roadway.borders, centres, side="right")]
        bands = np.array_split(speeds, min(len(speeds), _DRAWN_ROWS))
        shown = np.array([band.mean(axis=0) for band in bands])
        return drawing | {
            "day": period.day,
            "days": len(roadway.design_days),
            "hours": [
                ((period.start + period.clock_change) % 86400 + t) / 3600
                for t in (0, period.duration)
            ],
            "speed_unit": roadway.speed_unit,
            "speeds": np.rint(shown / METRES_PER_SECOND[roadway.speed_unit]).astype(int).tolist(),
        }
