"""Which sensors hear a target, and which of them get it wrong."""

from typing import Any

import numpy as np

from sensorproof.core.arrays import Bools, Floats, Ints, kernel
from sensorproof.scenarios.field import Floor
from sensorproof.sim.draws import splitmix
from sensorproof.sim.targets.ground import in_space


def hear(positions: Floats, sensors: Floats, reach: Floats, floor: Floor | None) -> Bools:
    """Shape (positions, sensors)."""
    heard = np.empty((len(positions), len(sensors)), dtype=np.bool_)
    _within(in_space(positions), np.ascontiguousarray(in_space(sensors).T), reach**2, heard)
    return in_sight(heard, positions, sensors, floor)


def in_sight(heard: Bools, positions: Floats, sensors: Floats, floor: Floor | None) -> Bools:
    """`heard`, changed in place so that nothing is heard through a wall."""
    if floor:
        looks, columns = np.nonzero(heard)
        heard[looks, columns] = ~floor.paired_blocked(sensors, columns, positions[looks])
    return heard


@kernel
def _within(positions: Floats, sensors: Floats, squared_reach: Floats, heard: Bools) -> None:
    for look in range(len(positions)):
        x, y, z = positions[look, 0], positions[look, 1], positions[look, 2]
        for sensor in range(len(squared_reach)):
            dx, dy, dz = x - sensors[0, sensor], y - sensors[1, sensor], z - sensors[2, sensor]
            heard[look, sensor] = dx * dx + dy * dy + dz * dz <= squared_reach[sensor]


def with_errors(
    heard: Bools, seeds: Ints, first_look: int, miss: float, false_alarm: float
) -> Bools:
    """Each sensor errs by a stream of its own, so it errs alike in every design that has it."""
    reported = np.empty_like(heard)
    _err(heard, seeds.view(np.uint64), first_look, miss, false_alarm, reported)
    return reported


@kernel
def _err(
    heard: Bools, seeds: Any, first_look: int, miss: float, false_alarm: float, reported: Bools
) -> None:
    """Draws are SplitMix64 (Steele, Lea and Flood 2014), indexed by the look."""
    miss_below, alarm_below = np.uint64(miss * 2.0**53), np.uint64(false_alarm * 2.0**53)
    for look in range(len(heard)):
        counter = np.uint64(first_look + look + 1)
        for sensor in range(len(seeds)):
            bits = splitmix(seeds[sensor], counter)
            draw, truth = bits >> np.uint64(11), heard[look, sensor]
            reported[look, sensor] = truth ^ (draw < (miss_below if truth else alarm_below))
