"""How well a fit predicts fixes at places that it has not seen."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from sensorproof.calibration.ranges.arrivals import Arrivals
from sensorproof.calibration.ranges.comparison import PairedReadings, replications_for
from sensorproof.calibration.ranges.fitting import fit_range_errors
from sensorproof.calibration.ranges.hearing import WallCounter
from sensorproof.calibration.ranges.measurements import Measurements, blocks_of
from sensorproof.core.arrays import Bools, Floats, Ints
from sensorproof.core.streams import Streams, entity_keys
from sensorproof.sim.trilateration.calibrated import calibrated_noise
from sensorproof.sim.trilateration.estimator import FIX, Readings, SearchSpace, Solve
from sensorproof.sim.trilateration.links import Links, SiteSeeds
from sensorproof.sim.trilateration.receiver import Receiver
from sensorproof.sim.trilateration.scoring import position_errors
from sensorproof.sim.trilateration.tdoa import ArrivalTime

FEWEST_BLOCKS = 4
_ONE_BY_ONE = 16
"""Up to this many blocks, each is a fold of its own."""
_FOLDS = 5
_FITTED_READINGS = 200_000
_TESTED_READINGS = 100_000
_TESTED_ATTEMPTS = 5000
_LEVEL = 0.5
"""Metres within which tags, or anchors, count as being at one height."""

Fit = Callable[[Measurements, SearchSpace], Receiver]
"""Fits noise to a survey, for readings that have a fit of their own."""


@dataclass(frozen=True, eq=False)
class Fold:
    fitted_on: Measurements
    tested: Measurements
    """With the same anchors."""


def folds_by_place(survey: Measurements, block: Ints | None = None) -> list[Fold]:
    """Each attempt's `block` is by default its stretch of floor. Too few blocks give no fold."""
    attempts = len(survey.attempt_position)
    kept = np.random.default_rng(0).random(attempts) < _FITTED_READINGS / len(survey.value)
    loose = survey.attempt < 0
    blocks = blocks_of(np.concatenate([survey.attempt_position, survey.position[loose]]))
    if block is not None:
        blocks = np.append(block, np.full(loose.sum(), -1))
    count = int(blocks.max()) + 1
    if count < (FEWEST_BLOCKS if block is None else 2):
        return []
    folds = count if count <= _ONE_BY_ONE else _FOLDS
    fold = np.append(np.random.default_rng(0).permutation(count) % folds, -1)[blocks]
    loose_fold = np.full(len(loose), -1)
    loose_fold[loose] = fold[attempts:]
    most = min(_TESTED_ATTEMPTS, _TESTED_READINGS // len(survey.anchors))
    tested = np.random.default_rng(1).permutation(attempts) < most
    made = [
        Fold(
            survey.attempts(kept & (fold[:attempts] != n), loose & (loose_fold != n) & kept.all()),
            survey.attempts(tested & (fold[:attempts] == n)),
        )
        for n in range(folds)
    ]
    return [own for own in made if len(own.tested.attempt_position) and len(own.fitted_on.value)]


def predict(
    folds: Sequence[Fold],
    walls_between: WallCounter | None = None,
    per_anchor: bool = True,
    fit: Fit | None = None,
) -> PairedReadings:
    """Each fold's tested readings, beside those simulated from its own fit. Fixes use them all."""
    first = folds[0].tested
    anchors, sites = first.anchors, np.arange(len(first.anchors))
    positions = np.concatenate([fold.tested.attempt_position for fold in folds])
    sizes = [len(fold.tested.attempt_position) for fold in folds]
    fold_of, space = np.repeat(np.arange(len(folds)), sizes), _space(anchors, positions)
    replications, receivers, simulated = replications_for(len(positions)), [], []

    def fit_lengths(survey: Measurements, space: SearchSpace) -> Receiver:
        fitted, surveyed = fit_range_errors(survey, walls_between), np.full(len(sites), per_anchor)
        noise = calibrated_noise(fitted, first.anchor_ids, surveyed, bool(walls_between))
        return Receiver.of(
            space, noise, ArrivalTime(space) if isinstance(survey, Arrivals) else None
        )

    for fold in folds:
        receivers.append((fit or fit_lengths)(fold.fitted_on, space))
        simulated.append(simulate_readings(receivers[-1], fold.tested, walls_between, replications))

    def locate(table: Floats, attempts: Ints, passes: Ints) -> tuple[Floats, Bools]:
        errors, fixed = np.empty(len(table)), np.empty(len(table), dtype=bool)
        for number, receiver in enumerate(receivers):
            rows = np.flatnonzero(fold_of[attempts] == number)
            heard = (
                np.isfinite(own := table[rows])
                .reshape(len(rows), len(sites), receiver.model.parts)
                .all(axis=2)
            )
            starts = np.append(0, np.cumsum(heard.sum(axis=1)))
            readings = Readings(starts, np.nonzero(heard)[1].copy(), own[heard])
            fixes = receiver.locate(anchors, sites, readings)
            # A receiver would pick either of two solutions that fit equally well.
            chosen = np.where((fixes.tied & (rows % 2 == 1))[:, None], fixes.rival, fixes.position)
            errors[rows] = position_errors(chosen, positions[attempts[rows]], space.dimensions)
            fixed[rows] = fixes.outcome == FIX
        return errors, fixed

    measured = np.concatenate([fold.tested.table() for fold in folds])
    return PairedReadings(measured, np.concatenate(simulated, axis=1), blocks_of(positions), locate)


def _space(anchors: Floats, positions: Floats) -> SearchSpace:
    x, y, z = np.median(positions, axis=0).tolist()
    spans = (np.ptp(np.quantile(own[:, 2], [0.05, 0.95])) for own in (anchors, positions))
    solve: Solve = "3d" if min(spans) > _LEVEL else "known-height"
    return SearchSpace(solve, (x, y, z))


def simulate_readings(
    receiver: Receiver, tested: Measurements, walls_between: WallCounter | None, replications: int
) -> Floats:
    noise, positions, anchors = receiver.noise, tested.attempt_position, tested.anchors
    assert noise
    sample, site = np.divmod(np.arange(len(positions) * len(anchors)), len(anchors))
    distance = np.linalg.norm(positions[sample] - anchors[site], axis=1)
    walls = walls_between(anchors, site, positions[sample]) if walls_between else 0 * distance
    numbers, keys, tables = np.arange(len(positions)), entity_keys(tested.anchor_ids), []
    for replication in range(replications):
        seeds = SiteSeeds(Streams(0, replication, "cross-validation"), keys)
        own = (positions, numbers, seeds, receiver.model, anchors)
        links = Links(site, sample, distance, walls, *own)
        values = noise.readings(links)
        tables.append(np.where(noise.heard(links), values, np.nan) if noise.misses else values)
    return np.array(tables).reshape(replications, len(positions), len(anchors), *values.shape[1:])
