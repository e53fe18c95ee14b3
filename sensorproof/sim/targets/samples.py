"""One chunk of looks at targets."""

from dataclasses import dataclass

from sensorproof.core.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Samples:
    """A row for each look, by time and then by target. Chunks are shared: never write to them."""

    number: int
    """Counts the replication's chunks from 0, to name random streams by."""
    times: Floats
    targets: Ints
    """Numbered from 0 in order of appearance."""
    positions: Floats
    """Metres, in as many dimensions as the scenario."""
    lengths: Floats
    """The seconds that each look stands for."""
    demand: Floats
    """The target's weight: 1, or its point's demand over the mean demand."""
    weights: Floats
    """For means and quantiles: `demand`, times the share of the duration if looks are by span."""
    places: Ints
    """Rows of `Targets.places`."""
    points: Ints | None = None
    """Rows of the scenario's points, where targets stand at them."""

    def __len__(self) -> int:
        return len(self.times)
