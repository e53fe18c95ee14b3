"""Jobs that report on the workers that run them."""

import os
import time
from pathlib import Path

from sensorproof.execution.workers.base import Job
from tests.study.running import PATIENCE

MEGABYTE = 1_000_000


def meeting_jobs(desk, workers, keys=3, each=8, name="key"):
    """Jobs of several keys that share one large scenario. None ends before `workers` processes
    have left their marks on the `desk`. Each gives its process, and the scenario's length."""

    def meet(shared):  # a closure, so that workers need not import the tests
        _, scenario = shared
        Path(desk, str(os.getpid())).touch()
        while (met := len(list(Path(desk).iterdir()))) < workers:
            assert time.time() < deadline, f"only {met} of {workers} processes got a job"
            time.sleep(0.01)
        return os.getpid(), len(scenario)

    scenario, deadline = bytearray(os.urandom(MEGABYTE)), time.time() + PATIENCE
    return [
        Job(meet, f"{name}{key}", (key, scenario), (), scenario=scenario)
        for key in range(keys)
        for _ in range(each)
    ]
