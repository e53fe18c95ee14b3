"""Misbehaving solvers, to be run in the solver process."""

import os
import time

import numpy as np

from sensorproof.optimize.milp import Outcome


def process_id(report):
    os.write(1, b"a solver's chatter\n")
    return os.getpid()


def overrun(report, request):
    report(Outcome("feasible", np.array([0.0, 1.0]), bound=0.5))
    time.sleep(100)


def crash(report, request):
    os._exit(9)
