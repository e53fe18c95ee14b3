"""Which sensors a point ends up using, as those before them fail."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from sensorproof.core.arrays import Floats

_FIRST_LEVELS = 32
_ROUNDING = 1e-16


def need_probabilities(p_fail: Floats, sensors_used: int) -> Floats:
    """The chance that each sensor is needed, for rows of sensors in order of preference.

    It is needed when fewer than `sensors_used` of those before it work, and used if it then works.
    """
    rows, levels = p_fail.shape
    needed = np.zeros((rows, levels))
    working = np.zeros((min(sensors_used, levels + 1), rows))
    working[0] = 1.0
    for level in range(levels):
        down = p_fail[:, level]
        needed[:, level] = working.sum(axis=0)
        working[1:] = working[1:] * down + working[:-1] * (1 - down)
        working[0] *= down
    return needed


def expected_scores(scores: Floats, p_fail: Floats, sensors_used: int) -> Floats:
    """Each row's expected sum of its best `sensors_used` working scores. Columns are sensors."""
    totals, rows = np.zeros(len(scores)), np.arange(len(scores))
    levels = _FIRST_LEVELS
    while rows.size:
        # Few sensors are ever needed, so rank only the best, and more for the rows that need them.
        losses = -scores[rows]
        if last := levels >= scores.shape[1]:
            order = np.argsort(losses, axis=1)
        else:
            best = np.argpartition(losses, levels, axis=1)[:, :levels]
            order = np.take_along_axis(best, np.take_along_axis(losses, best, 1).argsort(1), 1)
        down, ranked = p_fail[order], -np.take_along_axis(losses, order, axis=1)
        wanted = need_probabilities(down, sensors_used) * ranked
        totals[rows] = (wanted * (1 - down)).sum(axis=1)
        if last:
            break
        rows, levels = rows[sensors_used * wanted[:, -1] > _ROUNDING * totals[rows]], 4 * levels
    return totals


@dataclass(frozen=True)
class Backup:
    """One installed sensor, as one point sees it."""

    level: int
    """1 for the first choice."""
    site: str
    distance: float
    """Metres, lengthened by walls."""
    score: float
    p_fail: float
    probability: float
    """The chance that the point uses it."""


@dataclass(frozen=True)
class Combination:
    """A set of sensors that a point may find itself using."""

    sites: tuple[str, ...]
    """Fewer than N where the paper fills up with dummy sensors."""
    level: int
    """The level of its last member, counting dummies, which follow all real sensors."""
    score: float
    probability: float


def list_combinations(backups: tuple[Backup, ...], sensors_used: int) -> Iterator[Combination]:
    """Every combination, by rising level. Their probabilities sum to 1."""
    installed = len(backups)

    def describe(members: tuple[int, ...], level: int) -> Combination:
        chance = 1.0
        for position, backup in enumerate(backups[:level]):
            chance *= 1 - backup.p_fail if position in members else backup.p_fail
        chosen = [backups[position] for position in members]
        return Combination(
            tuple(backup.site for backup in chosen),
            level,
            sum(backup.score for backup in chosen),
            chance,
        )

    for last in range(sensors_used - 1, installed):
        for earlier in combinations(range(last), sensors_used - 1):
            yield describe((*earlier, last), last + 1)
    for real in range(min(sensors_used - 1, installed), -1, -1):
        for members in combinations(range(installed), real):
            yield describe(members, installed + sensors_used - real)
