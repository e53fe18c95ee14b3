"""Jobs that report on the workers that run them."""

import os
from pathlib import Path

from sensorproof.study.workers.base import Job

MEGABYTE = 1_000_000


def meeting_jobs(desk, workers, keys=3, each=8, name="key"):
    """Jobs of several keys that share one large scenario. None ends before `workers` processes
    have left their marks on the `desk`. Each gives its process, and the scenario's length."""

    def meet(shared):  # a closure, so that workers need not import the tests
        import time

        _, scenario = shared
        Path(desk, str(os.getpid())).touch()
        deadline = time.monotonic() + 180
        while len(list(Path(desk).iterdir())) < workers and time.monotonic() < deadline:
            time.sleep(0.01)
        return os.getpid(), len(scenario)

    scenario = bytearray(os.urandom(MEGABYTE))
    return [
        Job(meet, f"{name}{key}", (key, scenario), (), scenario=scenario)
        for key in range(keys)
        for _ in range(each)
    ]
