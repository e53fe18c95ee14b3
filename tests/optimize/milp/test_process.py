import math
import multiprocessing
import os
import signal
import subprocess
import sys
import time
from types import SimpleNamespace

import pytest

from sensorproof.optimize.coverage import METHODS
from sensorproof.optimize.design import solve_design
from sensorproof.optimize.milp import Program, process, solve, solve_program
from sensorproof.scenarios.coverage import paper_scenario
from tests.optimize.milp import stand_ins

posix_only = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals")

PROGRAM = Program([1, 2], [[1, 1]], row_lower=1)

# Deliberately without a main guard. It prints its solver's process id, then waits on it.
SCRIPT = """
import time
from sensorproof.optimize.milp import process
from tests.optimize.milp.stand_ins import overrun, process_id
solver = process.call(process_id, stop_at=time.monotonic() + 100)
try:
    process.call(overrun, None, stop_at=time.monotonic() + 100, report=lambda _: print(solver))
except KeyboardInterrupt:
    print("interrupted")
"""


def solver_id():
    return process.call(stand_ins.process_id, stop_at=time.monotonic() + 100)


def running(process_id):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(process_id)], capture_output=True).stdout
    return bool(state.strip()) and not state.strip().startswith(b"Z")


def test_one_process_serves_many_programs_and_its_printing_is_silenced(capfd):
    assert solver_id() == solver_id() != os.getpid()
    assert capfd.readouterr() == ("", "")


@posix_only
def test_a_solver_that_overruns_is_stopped_and_its_progress_kept(monkeypatch):
    solver = solver_id()
    monkeypatch.setitem(solve._BACKENDS, "highs", stand_ins.overrun)
    # The parent's clock waits for the solver's report, then jumps to 10% and 2 s past the limit.
    clock = SimpleNamespace(monotonic=lambda: -math.inf)
    monkeypatch.setattr(process, "time", clock)

    def jump(best, bound):
        late = time.monotonic() + 1.1 * 10 + 2
        clock.monotonic = lambda: late

    outcome = solve_program(PROGRAM, time_limit=10, progress=jump)
    assert (outcome.status, outcome.objective, outcome.bound) == ("feasible", 2, 0.5)
    assert not running(solver)


def test_a_crash_falls_back_on_the_other_solver_or_is_an_error(monkeypatch, caplog):
    monkeypatch.setitem(solve._BACKENDS, "cbc", stand_ins.crash)
    outcome = solve_program(PROGRAM, time_limit=60, backend="cbc")
    assert (outcome.status, outcome.objective) == ("optimal", 1)
    assert "CBC failed (its process ended with code 9), so HiGHS took its place" in caplog.text
    monkeypatch.setitem(solve._BACKENDS, "highs", stand_ins.crash)
    with pytest.raises(process.SolverCrashError, match="code 9"):
        solve_program(PROGRAM, time_limit=60)


def test_a_design_says_that_the_other_solver_made_it(monkeypatch):
    monkeypatch.setitem(solve._BACKENDS, "highs", stand_ins.crash)
    design = solve_design(paper_scenario("A", 1, 2), METHODS["milp"]())
    assert (design.objective, len(design.notes)) == (4, 1)
    assert "so CBC took its place" in design.notes[0]


@posix_only
@pytest.mark.parametrize(("ending", "last_words"), [("SIGINT", "interrupted"), ("SIGKILL", "")])
def test_the_solver_ends_with_the_script_that_started_it(ending, last_words, tmp_path, request):
    (script := tmp_path / "script.py").write_text(SCRIPT)
    environment = {**os.environ, "PYTHONPATH": str(request.config.rootpath)}
    with subprocess.Popen(
        [sys.executable, "-u", script],
        stdout=subprocess.PIPE,
        text=True,
        env=environment,
        # A shell's background jobs inherit a Ctrl-C that is switched off.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as parent:
        solver = int(parent.stdout.readline())
        assert running(solver)
        parent.send_signal(getattr(signal, ending))
        assert parent.stdout.read().strip() == last_words
    patience = time.monotonic() + 30
    while running(solver) and time.monotonic() < patience:
        time.sleep(0.05)
    assert not running(solver)


def test_it_works_inside_a_daemonic_worker():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply(solve_program, (PROGRAM,), {"time_limit": 60}).objective == 1
