"""What sensors that answer yes or no report, once their failures are taken into account."""

from sensorproof.core.arrays import Bools, Floats
from sensorproof.sim.history import History


def yes_no_reports(history: History, times: Floats, detected: Bools) -> tuple[Bools, Bools]:
    """What is reported in place of `detected`, and which sensors are believed to be working.

    All have shape (ascending times, sensors). A sensor that is down says no. One with a fault says
    yes if the fault is `high`, else no; of two faults at once, the later holds.
    """
    spans = history.span_at(times)
    reported = detected.copy() if history.faults else detected
    for fault in sorted(history.faults, key=lambda fault: fault.start):
        reported[fault.active(times), fault.sensor] = fault.high
    return reported & history.working[spans], history.trusted[spans]
