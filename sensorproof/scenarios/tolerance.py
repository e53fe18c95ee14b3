"""When a sum meets its requirement. Solvers, checkers and simulators all ask here."""

import numpy as np

from sensorproof.core.arrays import Bools, Floats

TOLERANCE = 1e-9
"""A supply may fall short by this share of the need, since exact ties are common on grids."""


def meets(supply: Floats, need: Floats | float) -> Bools:
    return np.asarray(supply >= need * (1 - TOLERANCE))
