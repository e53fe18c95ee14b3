"""The chance of being heard, by distance and walls.

It has two parts, because they bear differently on a design: some links are never heard at a place,
and the others miss an attempt now and then.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from sensorproof.calibration.ranges.measurements import Measurements, places_of
from sensorproof.core.arrays import Floats, Ints
from sensorproof.sim.trilateration.survey_fit import NEAREST, Chance

WallCounter = Callable[[Floats, Ints, Floats], Floats]
"""The walls from `anchors[rows[i]]` to `positions[i]`."""

_MOST_LINKS = 400_000
_FEWEST_MISSES = 20
_ANCHOR_SD = 1.5
"""How far an anchor's log-odds are expected to lie from the others'."""
_SHAPE_SD = 30.0
_BIN = 0.03
"""Links within this of one another in the logarithm of their length are fitted as one."""


@dataclass(frozen=True, eq=False)
class Opportunities:
    """Every anchor from every place that was visited."""

    anchor_ids: tuple[str, ...]
    anchor: Ints
    distance: Floats
    walls: Floats
    heard: Floats
    attempts: Floats
    miss_correlation: float

    @classmethod
    def of(cls, survey: Measurements, walls_between: WallCounter | None) -> "Opportunities":
        anchors, place = len(survey.anchors), places_of(survey.attempt_position)
        kept = np.random.default_rng(0).permutation(place.max() + 1) < _MOST_LINKS // anchors
        survey = survey.attempts(kept[place])
        place = places_of(survey.attempt_position)
        attempts = np.bincount(place).astype(np.float64)
        totals = np.column_stack([np.bincount(place, axis) for axis in survey.attempt_position.T])
        positions = np.repeat((totals / attempts[:, None]).round(8), anchors, axis=0)
        anchor = np.tile(np.arange(anchors), len(attempts))
        heard = np.bincount(place[survey.attempt] * anchors + survey.anchor, minlength=len(anchor))
        distance = np.linalg.norm(positions - survey.anchors[anchor], axis=1)
        walls = walls_between(survey.anchors, anchor, positions) if walls_between else 0 * distance
        counts = np.bincount(survey.attempt, minlength=len(place))
        together = _miss_correlation(counts, place, heard.reshape(-1, anchors) / attempts[:, None])
        own = (heard.astype(np.float64), np.repeat(attempts, anchors), together)
        return cls(survey.anchor_ids, anchor, distance, walls, *own)

    def fit(self, by_anchor: bool, by_walls: bool) -> tuple[Chance | None, Chance | None]:
        """That a link is in reach, and that it is then heard. Each link counts once in both.

        The first reading only shows that a link is in reach, so the second part counts the others.
        """
        reached = self.heard > 0
        share = (self.heard - 1).clip(0) / np.maximum(self.attempts - 1, 1)
        weights = (reached * (self.attempts > 1)).astype(np.float64)
        return (
            self._chance(reached.astype(np.float64), np.ones(len(reached)), by_anchor, by_walls),
            self._chance(share, weights, by_anchor, by_walls),
        )

    def _chance(
        self, share: Floats, weight: Floats, by_anchor: bool, by_walls: bool
    ) -> Chance | None:
        if not (weight * (1 - share)).any():
            return None
        bins = np.rint(np.log(np.maximum(self.distance, NEAREST)) / _BIN).astype(np.int64) + 2**10
        halves = np.rint(2 * self.walls * by_walls).astype(np.int64).clip(0, 2**10 - 1)
        keys, cell = np.unique(
            (self.anchor * by_anchor * 2**11 + bins) * 2**10 + halves, return_inverse=True
        )
        yes, no = (
            np.bincount(cell, weight * part).astype(np.float64).round(8)
            for part in (share, 1 - share)
        )
        logarithm = (keys // 2**10 % 2**11 - 2**10) * _BIN
        centre = float(np.average(logarithm, weights=yes + no))
        anchors = len(self.anchor_ids) if by_anchor else 1
        cells = (keys // 2**21, logarithm - centre, keys % 2**10 / 2, yes, no)
        (ceiling, odds, fall, per_wall), own = _most_likely(*cells, anchors, by_anchor)
        named = zip(self.anchor_ids, map(tuple, own.round(3).tolist()), strict=False)
        return Chance(
            ceiling=round(ceiling, 3),
            at_one_metre=round(odds + fall * centre, 3),
            fall=round(fall, 3),
            per_wall=round(per_wall, 3),
            anchors=dict(named) if by_anchor else {},
        )


def _miss_correlation(counts: Ints, place: Ints, shares: Floats) -> float:
    """That of a Gaussian copula under which the number heard varies at a place as it did.

    `shares` has each link's share of attempts heard, shape (places, anchors).
    """
    attempts, own = np.bincount(place), np.sqrt(shares * (1 - shares))
    excess = ((counts - shares.sum(axis=1)[place]) ** 2).sum() - attempts @ (own**2).sum(axis=1)
    possible = attempts @ (own.sum(axis=1) ** 2 - (own**2).sum(axis=1))
    if excess <= 0 or possible < _FEWEST_MISSES:
        return 0.0
    chance = float(np.average(shares, weights=attempts[:, None] * (own > 0)))
    trials = np.linspace(0, 0.95, 20)
    common = special.ndtri((np.arange(400) + 0.5) / 400)[:, None]
    given = special.ndtr((special.ndtri(chance) - trials**0.5 * common) / (1 - trials) ** 0.5)
    implied = given.var(axis=0) / (chance * (1 - chance))
    return round(float(np.interp(excess / possible, implied, trials)), 2)


def _most_likely(
    anchor: Ints,
    logarithm: Floats,
    walls: Floats,
    yes: Floats,
    no: Floats,
    anchors: int,
    by_anchor: bool,
) -> tuple[list[float], Floats]:
    """The four shared numbers of a `Chance`, and each anchor's two, under wide normal priors."""
    precision = np.append(np.full(4, _SHAPE_SD**-2), np.full(2 * anchors, _ANCHOR_SD**-2))

    def loss(numbers: Floats) -> tuple[float, Floats]:
        own = numbers[4:].reshape(-1, 2)[anchor]
        ceiling = special.expit(numbers[0] + own[:, 0])
        curve = special.expit(numbers[1] + own[:, 1] - numbers[2] * logarithm - numbers[3] * walls)
        chance = (ceiling * curve).clip(1e-12, 1 - 1e-12)
        pull = no * chance / (1 - chance) - yes
        on_ceiling, on_curve = pull * (1 - ceiling), pull * (1 - curve)
        shared = [on_ceiling.sum(), on_curve.sum(), -on_curve @ logarithm, -on_curve @ walls]
        each = np.column_stack([np.bincount(anchor, on, anchors) for on in (on_ceiling, on_curve)])
        misfit = precision @ numbers**2 / 2 - yes @ np.log(chance) - no @ np.log1p(-chance)
        return misfit, np.append(shared, each) + precision * numbers

    free, rising = (None, None), (0, None)
    bounds = [free, free, rising, rising] + [free if by_anchor else (0, 0)] * (2 * anchors)
    start = np.append([3.0, 2.0, 2.0, 0.0], np.zeros(2 * anchors))
    numbers = optimize.minimize(loss, start, jac=True, bounds=bounds, method="L-BFGS-B").x
    return numbers[:4].tolist(), numbers[4:].reshape(-1, 2)
