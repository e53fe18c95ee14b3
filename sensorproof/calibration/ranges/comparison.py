"""Fixes from measured readings, beside fixes from readings simulated at the same places."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import stats

from sensorproof.analysis.survey_records import SubsetRanking
from sensorproof.analysis.survey_statistics import PairedSamples
from sensorproof.calibration.ranges.measurements import medians_by, numbered
from sensorproof.core.arrays import Bools, Floats, Ints
from sensorproof.core.metrics import Metric
from sensorproof.sim.trilateration.links import patch_numbers
from sensorproof.sim.trilateration.noise import PATCH

Locate = Callable[[Floats, Ints, Ints], tuple[Floats, Bools]]
"""From rows of readings, the attempt that each stands for and the pass over the survey that it
belongs to: each row's error, and whether it gave one position."""

METRICS = ("median_error", "p95_error", "fix_share", "within_tolerance")
_REPLICATIONS = (20, 200)
_SIMULATED_ATTEMPTS = 100_000
_ALL_SUBSETS_UP_TO = 8
_SUBSETS_OF_A_SIZE = 40
_RANKING_LINKS = 2_000_000
"""Fixes over all subsets, times the anchors, which bounds the time that a ranking takes."""
_FEWEST_RANKING_FIXES = 600
_SPLITS = 20
_MOST_PLACES = 600


def replications_for(attempts: int) -> int:
    """A survey of few places needs many, since each draws only one bias for a link."""
    return int(np.clip(_SIMULATED_ATTEMPTS // attempts, *_REPLICATIONS))


@dataclass(frozen=True, eq=False)
class PairedReadings:
    measured: Floats
    """Shape (attempts, anchors), or (attempts, anchors, parts). NaN is unheard."""
    simulated: Floats
    """The same for each replication."""
    block: Ints
    """For each attempt, the stretch of floor whose errors it shares."""
    locate: Locate
    in_sequence: bool = False
    """Whether an estimate rests on the attempts before it, so that none can be skipped."""

    def fixes(self, tolerance: float) -> dict[str, PairedSamples]:
        """The samples of each series that `METRICS` are statistics of."""
        attempts = np.arange(len(self.measured))
        tables = (self.measured, *self.simulated)
        found = [self.locate(table, attempts, 0 * attempts) for table in tables]
        errors, fixed = (np.array(column) for column in zip(*found, strict=True))
        series = {
            "error": errors,
            "fix_share": 1.0 * fixed,
            "within_tolerance": 1.0 * (fixed & (errors <= tolerance)),
        }
        return {name: PairedSamples(own[0], own[1:], self.block) for name, own in series.items()}

    def ranking(self, generator: np.random.Generator) -> SubsetRanking | None:
        """Subsets of the anchors by their median error. None where there are too few to rank."""
        subsets = anchor_subsets(self.measured.shape[1], generator)
        if len(subsets) < 5:
            return None
        each = max(_RANKING_LINKS // subsets.size, _FEWEST_RANKING_FIXES)
        real, (attempt, passes) = self._chosen(each // 3, each - each // 3, generator)
        tables = self.measured[real], self.simulated[passes, attempt]
        errors, simulated = [], []
        for subset in subsets:
            unused = np.where(subset, 0.0, np.nan).reshape(-1, *[1] * (self.measured.ndim - 2))
            errors.append(self.locate(tables[0] + unused, real, 0 * real)[0])
            simulated.append(np.median(self.locate(tables[1] + unused, attempt, passes)[0]))
        measured, sizes = np.median(errors, axis=1), subsets.sum(axis=1)
        alike = [sizes == size for size in np.unique(sizes) if (sizes == size).sum() >= 5]
        within = [_rank_correlation(measured[own], np.array(simulated)[own]) for own in alike]
        return SubsetRanking(
            sizes=sizes.tolist(),
            measured=measured.round(4).tolist(),
            simulated=np.round(simulated, 4).tolist(),
            correlation=_rank_correlation(measured, np.array(simulated)),
            at_equal_size=_mean(within, [own.sum() for own in alike]),
            between_halves=_between_halves(np.array(errors), self.block[real], generator),
        )

    def _chosen(
        self, measured: int, simulated: int, generator: np.random.Generator
    ) -> tuple[Ints, tuple[Ints, Ints]]:
        """About that many measured attempts, and pairs of such an attempt and a replication."""
        count, replications = len(self.measured), len(self.simulated)
        if self.in_sequence:
            real = np.arange(min(count, measured))
            pairs = np.arange(len(real) * min(replications, max(simulated // len(real), 1)))
        else:
            real = np.sort(generator.permutation(count)[:measured])
            total = len(real) * replications
            pairs = np.sort(generator.choice(total, min(simulated, total), replace=False))
        passes, rows = np.divmod(pairs, len(real))
        return real, (real[rows], passes)


def anchor_subsets(anchors: int, generator: np.random.Generator) -> Bools:
    """All of three or more anchors or, of many, some of a quarter, a half and three quarters."""
    if anchors <= _ALL_SUBSETS_UP_TO:
        subsets = np.array(list(itertools.product((False, True), repeat=anchors)))
        return np.asarray(subsets[subsets.sum(axis=1) >= 3])
    sizes = np.repeat([max(3, anchors * part // 4) for part in (1, 2, 3)], _SUBSETS_OF_A_SIZE)
    drawn = generator.random((len(sizes), anchors)).argsort(axis=1) < sizes[:, None]
    return np.unique(drawn, axis=0)


def _rank_correlation(first: Floats, second: Floats) -> float | None:
    if np.ptp(first) < 1e-6 or np.ptp(second) < 1e-6:
        return None
    return round(float(stats.spearmanr(first, second).statistic), 3)


def _mean(values: list[float | None], weights: list[int]) -> float | None:
    known = [(v, w) for v, w in zip(values, weights, strict=True) if v is not None]
    return round(sum(v * w for v, w in known) / sum(w for _, w in known), 3) if known else None


def _between_halves(errors: Floats, block: Ints, generator: np.random.Generator) -> float | None:
    """How well one half of the places ranks the subsets for the other half."""
    blocks = np.unique(block)
    if len(blocks) < 4:
        return None
    halves = (
        np.isin(block, generator.permutation(blocks)[: len(blocks) // 2]) for _ in range(_SPLITS)
    )
    found = [
        _rank_correlation(np.median(errors[:, half], axis=1), np.median(errors[:, ~half], axis=1))
        for half in halves
    ]
    return _mean(found, [1] * _SPLITS)


def error_map(positions: Floats, errors: PairedSamples) -> list[list[float]]:
    """Rows of x, y and the measured and simulated median error, for each square visited."""
    side = PATCH
    while (place := numbered(patch_numbers(positions * (1, 1, 0), side))).max() >= _MOST_PLACES:
        side *= 2
    count, again = int(place.max()) + 1, np.tile(place, len(errors.simulated))
    columns = [medians_by(place, own, count) for own in (*positions.T[:2], errors.measured)]
    columns.append(medians_by(again, errors.simulated.ravel(), count))
    return [row.tolist() for row in np.column_stack(columns).round(3)]


def survey_metrics(metrics: tuple[Metric, ...]) -> list[Metric]:
    """Those of a simulator's metrics that a survey measures."""
    return [metric for name in METRICS for metric in metrics if metric.name == name]
