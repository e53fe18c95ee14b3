"""A few hashes of a survey's readings, which tell whether another survey holds the same ones."""

from collections.abc import Sequence

import numpy as np

from sensorproof.calibration.ranges.measurements import Measurements
from sensorproof.core.arrays import Ints
from sensorproof.core.streams import entity_keys

_KEPT = 2000


def sketch(survey: Measurements) -> tuple[int, ...]:
    return tuple(_hashes(survey)[:_KEPT].tolist())


def shared_share(survey: Measurements, other: Sequence[int]) -> float:
    """An estimate of the share of this survey's distinct readings that the sketched one has too."""
    hashes = _hashes(survey)
    if len(other) == _KEPT:
        hashes = hashes[hashes <= other[-1]]
    return float(np.isin(hashes, other).mean()) if len(hashes) else 0.0


def _hashes(survey: Measurements) -> Ints:
    """Of the anchor, the value and the distance on the floor, which no origin or height changes."""
    apart = np.linalg.norm((survey.position - survey.anchors[survey.anchor])[:, :2], axis=1)
    bits = entity_keys(survey.anchor_ids)[survey.anchor]
    for part in (survey.value * 1e4, apart * 100):
        # The offset keeps round numbers away from the edge between two steps.
        bits = bits ^ np.floor(part + 0.371).astype(np.int64).view(np.uint64)
        bits = bits * np.uint64(0x9E3779B97F4A7C15)
        bits = (bits ^ (bits >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
    return np.unique((bits >> np.uint64(24)).astype(np.int64))
