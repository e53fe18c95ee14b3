"""How ranging links behave under a stress, in the few numbers that a predictor needs."""

from dataclasses import dataclass

from sensorproof.core.arrays import Floats


@dataclass(frozen=True, eq=False)
class LinkStatistics:
    """An item for each link, in metres. A signal strength counts by the length that it implies,
    and the errors of an angle are in radians."""

    heard: Floats
    """The chance that a working anchor in reach gives a reading."""
    bias: Floats
    """The mean error that the estimator does not know of."""
    variance: Floats
    believed_sd: Floats
    """The error that the estimator expects, by which it weights the reading."""
    wild: Floats
    """The chance of a reading that is far off, which `bias` and `variance` leave out."""
