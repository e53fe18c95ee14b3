"""The best few placements that a search has met."""

from collections.abc import Iterable
from typing import NamedTuple

from sensorproof.optimize.metric_search.objective import Score
from sensorproof.scenarios.sites import Placement

LENGTH = 16


class Scored(NamedTuple):
    rank: tuple[float, ...]
    placement: Placement
    cost: float
    score: Score


def rank_of(score: Score, cost: float, cost_first: bool) -> tuple[float, ...]:
    """Lower is better. Keeping the limits comes before all else."""
    if cost_first:
        return (score.excess, cost, score.guided)
    return (score.excess, score.value, float(f"{score.guided:.9e}"), cost)


class Shortlist:
    def __init__(self, cost_first: bool, entries: Iterable[Scored] = ()) -> None:
        self.cost_first = cost_first
        self.entries: list[Scored] = []
        """The best first."""
        for entry in entries:
            self.add(entry.placement, entry.cost, entry.score)

    def admits(self, cost: float, score: Score) -> bool:
        full = len(self.entries) == LENGTH
        return not full or rank_of(score, cost, self.cost_first) < self.entries[-1].rank

    def add(self, placement: Placement, cost: float, score: Score) -> None:
        if all(entry.placement != placement for entry in self.entries):
            self.entries.append(
                Scored(rank_of(score, cost, self.cost_first), placement, cost, score)
            )
            self.entries.sort(key=lambda entry: entry[:2])
            del self.entries[LENGTH:]
