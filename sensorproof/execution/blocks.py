"""Replications are played and stored in blocks. Workers import this, so it must stay light."""

from collections.abc import Iterator

from sensorproof.core.tally import Tally
from sensorproof.scenarios.sites import Placement
from sensorproof.sim.experiment import Experiment

_LARGEST_BLOCK = 256
"""Replications in one stored piece of work."""


def blocks(replications: int) -> Iterator[tuple[int, int]]:
    """Ranges that grow from single replications, so that dear and cheap ones both share out well.

    They depend on nothing else, so sums are rounded alike on any workers, resumed or not.
    """
    start = 0
    while start < replications:
        size = min(max(2 ** start.bit_length() // 16, 1), _LARGEST_BLOCK)
        yield start, min(start + size, replications)
        start += size


def play_block(
    experiment: Experiment,
    placements: list[Placement],
    broken: list[Placement],
    replications: range,
    begun: list[bytes | None],
) -> list[bytes]:
    tallies = [Tally.from_bytes(stored) if stored else Tally() for stored in begun]
    played = experiment.play(placements, experiment.worlds(replications), tallies, broken)
    return [tally.to_bytes() for tally in played]


def play_search_block(
    experiment: Experiment,
    placements: list[Placement],
    broken: list[Placement] | None,
    replications: range,
    scope: str,
) -> list[Tally]:
    return experiment.play(placements, experiment.worlds(replications, scope), None, broken)
