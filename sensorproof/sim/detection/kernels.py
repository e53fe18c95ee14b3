"""The work done for every pair of a sensor and a look. The inner loops run on vector units."""

import math

import numpy as np
from numpy.typing import NDArray

from sensorproof.core.arrays import Floats, kernel


@kernel
def scaled_distances(sensors: Floats, looks: Floats, scale: float) -> Floats:
    """Sensors by looks. `sensors` has a row of x, y and z each, and `looks` a column each."""
    distances = np.empty((sensors.shape[0], looks.shape[1]))
    for sensor in range(sensors.shape[0]):
        x, y, z = sensors[sensor, 0], sensors[sensor, 1], sensors[sensor, 2]
        for look in range(looks.shape[1]):
            dx, dy, dz = looks[0, look] - x, looks[1, look] - y, looks[2, look] - z
            distances[sensor, look] = scale * math.sqrt(dx * dx + dy * dy + dz * dz)
    return distances


@kernel
def count_detections(chances: Floats, seeds: NDArray[np.uint64], first_look: int) -> Floats:
    """How many sensors detect at each look.

    A sensor's draw at look n is the n-th output of SplitMix64 from its seed, so it is the same
    whichever other sensors there are, and however the looks are cut into chunks.
    """
    counts = np.zeros(chances.shape[1])
    for sensor in range(chances.shape[0]):
        seed = seeds[sensor]
        for look in range(chances.shape[1]):
            bits = seed + np.uint64(first_look + look + 1) * np.uint64(0x9E3779B97F4A7C15)
            bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
            bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
            draw = (np.int32(bits >> np.uint64(33)) + 0.5) * 2.0**-31
            counts[look] += 1.0 if draw < chances[sensor, look] else 0.0
    return counts
