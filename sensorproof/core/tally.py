"""The record of many replications of one design under one stress."""

import io
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from sensorproof.core.arrays import Floats, Ints
from sensorproof.core.metrics import Observation

GROUPS = 20
"""Histograms and sums by place are pooled in this many groups of replications, so that their
memory is fixed and their spread can still be measured."""

_LEADING = 3


@dataclass(eq=False)
class Tally:
    """A replication has one playing, or several weighted ones where rare failures are forced.

    `playings` has a row for each: replication, weight, mean number of sensors down, and then each
    metric's value and count.
    """

    playings: Floats = field(default_factory=lambda: np.empty((0, 0)))
    histograms: dict[str, dict[int, Floats]] = field(default_factory=dict)
    by_place: dict[str, dict[int, Floats]] = field(default_factory=dict)
    certain: bool = False
    """Whether nothing was left to chance, so that no outcome can have been missed."""

    @property
    def replication(self) -> Ints:
        return self.playings[:, 0].astype(np.int64)

    @property
    def replications(self) -> int:
        return int(self.playings[-1, 0] - self.playings[0, 0]) + 1

    @property
    def weight(self) -> Floats:
        return self.playings[:, 1]

    @property
    def sensors_down(self) -> Floats:
        return self.playings[:, 2]

    def values(self, metric: int) -> Floats:
        return self.playings[:, _LEADING + 2 * metric]

    def counts(self, metric: int) -> Floats:
        return self.playings[:, _LEADING + 2 * metric + 1]

    def pool(self, observation: Observation, replication: int, weight: float) -> None:
        for pools, arrays in (
            (self.histograms, observation.histograms),
            (self.by_place, observation.by_place),
        ):
            for series, array in arrays.items():
                _add(pools, series, replication % GROUPS, weight * array)

    def extend(self, playings: Iterable[Floats]) -> None:
        self.playings = np.concatenate([p for p in (self.playings, *playings) if len(p)])

    @classmethod
    def joined(cls, blocks: Iterable["Tally"]) -> "Tally":
        """Consecutive blocks as one. The same blocks give the same bits, wherever played."""
        whole, playings = cls(), []
        for block in blocks:
            playings.append(block.playings)
            whole.certain = block.certain
            for own, others in (
                (whole.histograms, block.histograms),
                (whole.by_place, block.by_place),
            ):
                for series, groups in others.items():
                    for group, array in groups.items():
                        _add(own, series, group, array)
        whole.extend(playings)
        return whole

    def to_bytes(self) -> bytes:
        arrays = {"playings": self.playings, "certain": np.array(self.certain)}
        for kind, pools in (("histograms", self.histograms), ("by_place", self.by_place)):
            for series, groups in pools.items():
                arrays[f"{kind} {','.join(map(str, groups))} {series}"] = np.stack(
                    [*groups.values()]
                )
        buffer = io.BytesIO()
        np.savez_compressed(buffer, allow_pickle=False, **arrays)
        return buffer.getvalue()

    @classmethod
    def from_bytes(cls, stored: bytes) -> "Tally":
        with np.load(io.BytesIO(stored), allow_pickle=False) as arrays:
            tally = cls(arrays["playings"], certain=bool(arrays["certain"]))
            for name in arrays.files[2:]:
                kind, groups, series = name.split(" ", 2)
                pools = tally.histograms if kind == "histograms" else tally.by_place
                pools[series] = dict(zip(map(int, groups.split(",")), arrays[name], strict=True))
        return tally


def _add(pools: dict[str, dict[int, Floats]], series: str, group: int, array: Floats) -> None:
    groups = pools.setdefault(series, {})
    groups[group] = groups[group] + array if group in groups else array
