"""What is left with none, any one, or any two sensors broken, by enumeration.

The statistics are those of Gungor, Rosing and Aksanli (2021), Tables I-III: the minimum and the
mean, over the points, of the summed strengths (their "LHS"). A sensor at distance 0 has infinite
strength, so here no sensor counts for more than one that misses 1 look in 1,000, or for more than
the greatest need if that is more. No requirement is decided differently for it.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from sensorproof.core.arrays import Floats
from sensorproof.scenarios.tolerance import meets

_STRONGEST = math.log(1000)
_MOST_SUMS = 50_000_000
"""Cases times points. A larger analysis is left out."""
_MOST_CASES = 500_000


def broken_sensor_analyses(
    strengths: Floats, need: Floats, weights: Floats, names: Sequence[str]
) -> list[dict[str, Any]]:
    """One record each for 0, 1 and 2 broken sensors. `strengths` is points by sensors."""
    by_sensor = np.minimum(strengths.T, max(_STRONGEST, need.max()), order="C")
    records = []
    for broken in range(min(2, len(names)) + 1):
        cases = math.comb(len(names), broken)
        if cases > _MOST_CASES or cases * len(need) > _MOST_SUMS:
            break
        least, mean, holds = np.hstack(
            [
                [left.min(axis=1), left @ weights, meets(left, need).all(axis=1)]
                for left in _remainders(by_sensor, broken)
            ]
        )
        least = np.maximum(least, 0.0)
        record = {
            "sensors": broken,
            "cases": cases,
            "share_meeting_requirement": float(holds.mean()),
            "mean_strength": float(mean.mean()),
            "minimum_strength": float(least.mean()),
            "worst_strength": float(least.min()),
            "worst_case": list(list(combinations(names, broken))[int(least.round(12).argmin())]),
        }
        if broken == 1:
            record["minimum_strength_without"] = dict(zip(names, least.tolist(), strict=True))
        records.append(record)
    return records


def _remainders(by_sensor: Floats, broken: int) -> Iterator[Floats]:
    """Blocks of cases by points, in the order of `itertools.combinations`."""
    total = by_sensor.sum(axis=0)
    if broken == 0:
        yield total[None]
    elif broken == 1:
        yield total - by_sensor
    else:
        for first in range(len(by_sensor) - 1):
            yield total - by_sensor[first] - by_sensor[first + 1 :]
