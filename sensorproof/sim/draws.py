"""Random bits for kernels, found by their number in a stream and not by drawing in turn."""

from sensorproof.core import streams
from sensorproof.core.arrays import kernel_part

splitmix = kernel_part(streams.splitmix)
