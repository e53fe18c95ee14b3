"""What a wall is made of, and what that does to a link through it."""

import cmath
import math
from dataclasses import dataclass

PLAIN_LOSS = 3.0
"""Decibels through a wall of no stated material. Other walls count as multiples of it."""
FREQUENCY = 2.4
"""Gigahertz, unless the study says otherwise."""
_MOST_LOSS = 40.0
"""Decibels. Next to nothing passes through metal, but something finds a way round or between."""
_LIGHT = 299_792_458.0
_VACUUM = 8.854_187_8e-12

# Relative permittivity, and c and d of the conductivity c f^d in S/m at f GHz, from Table 3 of
# Recommendation ITU-R P.2040-3. The metres of material in a wall are assumptions: two boards of
# 12.5 mm, a pane of 10 mm, and so on.
_SLABS = {
    "drywall": (2.73, 0.0085, 0.9395, 0.025),
    "glass": (6.31, 0.0036, 1.3394, 0.01),
    "wood": (1.99, 0.0047, 1.0718, 0.045),
    "brick": (3.91, 0.0238, 0.16, 0.2),
    "concrete": (5.24, 0.0462, 0.7822, 0.2),
    "metal": (1.0, 1e7, 0.0, 0.001),
}


@dataclass(frozen=True)
class Material:
    """What a wall is made of, and what that does to a signal."""

    name: str
    loss_db: float = PLAIN_LOSS
    excess: float = 0.0
    """Metres that one wall adds to a range measured by time of flight."""
    transparent: bool = False


PLAIN = Material("plain")


def built_in(frequency: float = FREQUENCY) -> dict[str, Material]:
    """A slab met square on: two reflections and absorption, and the delay (√ε - 1) × thickness."""
    materials = {PLAIN.name: PLAIN}
    angular = 2e9 * math.pi * frequency
    for name, (permittivity, c, d, thickness) in _SLABS.items():
        index = cmath.sqrt(complex(permittivity, -c * frequency**d / (angular * _VACUUM)))
        reflected = -20 * math.log10(1 - abs((1 - index) / (1 + index)) ** 2)
        absorbed = -20 / math.log(10) * angular / _LIGHT * index.imag * thickness
        loss = round(min(reflected + absorbed, _MOST_LOSS), 1)
        excess = round((math.sqrt(permittivity) - 1) * thickness, 3)
        materials[name] = Material(name, loss, excess, transparent=name == "glass")
    return materials
