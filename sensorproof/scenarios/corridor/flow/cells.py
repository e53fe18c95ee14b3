"""The cell transmission model (Daganzo 1994), with its merge and diverge rules (Daganzo 1995).

A cell of density k can send min(v k, Q) and receive min(Q, w (K - k)): v is the free-flow speed,
Q the capacity, K the jam density and w the speed of backward waves. Each boundary passes what the
cell before it can send and the cell after it can receive, up to a limit of its own. Vehicles
leave by an off-ramp first in, first out, so a queue on the road holds them back too.
"""

from dataclasses import dataclass

import numpy as np

from sensorproof.core.arrays import Floats, kernel
from sensorproof.formats.speeds.field import SLOWEST


@dataclass(frozen=True)
class Cells:
    """A row of equal cells. Capacity and density are for all lanes together."""

    length: float
    free_flow_speed: float
    capacity: float
    jam_density: float
    ramp_capacity: float
    ramp_priority: float
    """An on-ramp's share of a merge when both it and the road are queued."""

    @property
    def wave_speed(self) -> float:
        return self.capacity / (self.jam_density - self.capacity / self.free_flow_speed)


@dataclass(frozen=True, eq=False)
class Flows:
    """What happened in each row of time. Boundary b lies before cell b."""

    speeds: Floats
    """Distance driven over time spent, shape (rows, cells)."""
    densities: Floats
    """At the row's end, shape (rows, cells)."""
    passed: Floats
    """Vehicles a second across each boundary, with those who join there."""
    exited: Floats
    """Vehicles a second by the off-ramp at each boundary."""
    waiting: Floats
    """Vehicles yet to enter when the last row ends, at each boundary."""


def transmit(cells: Cells, step: float, arrivals: Floats, exits: Floats, limits: Floats) -> Flows:
    """Run from an empty road, in rows of `step` seconds.

    `arrivals` and `limits` are vehicles a second, shape (rows, boundaries); the first boundary is
    the road's entrance. `exits` is the share that leaves at each boundary.
    """
    rows, boundaries = arrivals.shape
    # Nothing may cross more than one cell in a tick.
    ticks = int(np.ceil(step * max(cells.free_flow_speed, cells.wave_speed) / cells.length))
    driven, present, densities = (np.zeros((rows, boundaries - 1)) for _ in range(3))
    passed, exited = np.zeros((rows, boundaries)), np.zeros((rows, boundaries))
    density, waiting = np.zeros(boundaries - 1), np.zeros(boundaries)
    physics = (
        float(cells.length),
        float(cells.free_flow_speed),
        float(cells.wave_speed),
        float(cells.capacity),
        float(cells.jam_density),
        float(cells.ramp_capacity),
        float(cells.ramp_priority),
    )
    records = (driven, present, densities, passed, exited)
    _advance(physics, step / ticks, ticks, arrivals, exits, limits, density, waiting, records)
    speeds = np.full_like(driven, cells.free_flow_speed)
    np.divide(driven, present, out=speeds, where=present > 1e-12)
    speeds = np.clip(speeds, SLOWEST, cells.free_flow_speed)
    return Flows(speeds, densities, passed, exited, waiting)


@kernel
def _advance(
    physics: tuple[float, float, float, float, float, float, float],
    tick: float,
    ticks: int,
    arrivals: Floats,
    exits: Floats,
    limits: Floats,
    density: Floats,
    waiting: Floats,
    records: tuple[Floats, Floats, Floats, Floats, Floats],
) -> None:
    length, free_speed, wave_speed, capacity, jam, ramp_capacity, priority = physics
    driven, present, densities, passed, exited = records
    count = len(density)
    for row in range(len(arrivals)):
        for _ in range(ticks):
            entered = 0.0
            for boundary in range(count + 1):
                room = min(limits[row, boundary], capacity)
                if boundary < count:
                    room = min(room, wave_speed * (jam - density[boundary]))
                queued = waiting[boundary] / tick + arrivals[row, boundary]
                if boundary == 0:
                    through, joining = 0.0, min(queued, room)
                else:
                    cell, staying = boundary - 1, 1 - exits[boundary]
                    through = staying * min(free_speed * density[cell], capacity)
                    joining = min(queued, ramp_capacity, max(priority * room, room - through))
                    through = min(through, room - joining)
                    left = through / staying
                    driven[row, cell] += left
                    present[row, cell] += density[cell]
                    exited[row, boundary] += (left - through) / ticks
                    density[cell] += (entered - left) * tick / length
                    densities[row, cell] = density[cell]
                waiting[boundary] = (queued - joining) * tick
                entered = through + joining
                passed[row, boundary] += entered / ticks
