"""A user's script, on purpose without a `__main__` guard: the command line, with a failure model
of its own. The model breaks nothing. It lets a test hold a run still at a known stage."""

import os
import signal
import time
from pathlib import Path

import sensorproof as sp
from sensorproof.cli import main
from sensorproof.study import outputs

REPLICATIONS_LET_THROUGH = 40
LONGEST_HOLD = 300


class Holding(sp.Failures):
    def __init__(self, desk):
        self.desk, self.seen = desk, set()

    def start(self, network, streams):
        self.seen.add(streams.replication)
        if len(self.seen) > REPLICATIONS_LET_THROUGH and Path(self.desk, "hold").exists():
            Path(self.desk, f"held-{os.getpid()}").touch()
            deadline = time.monotonic() + LONGEST_HOLD
            while Path(self.desk, "hold").exists():
                assert time.monotonic() < deadline, "the test never opened the gate"
                time.sleep(0.02)


class Gate(sp.FailureModel):
    desk: str

    def prepare(self, scenario, notes):
        return Holding(self.desk)


if size := int(os.environ.get("LARGEST_FILE", 0)):
    import resource

    resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))
# Tests that were started in the background hand down an ignored Ctrl-C.
signal.signal(signal.SIGINT, signal.default_int_handler)
sp.register_failure_model("gate", Gate)
outputs._report = lambda *arguments: ""  # drawing takes longer than these runs
main()
