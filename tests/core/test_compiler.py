"""Kernels and their cache, in processes of their own, as a user's runs meet them."""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import sensorproof
from sensorproof.core.clock import CLOCK, Clock
from sensorproof.core.compiler.dependencies import code_digest
from sensorproof.optimize.method import Search

HELPER = """
from sensorproof.core.arrays import kernel
OFFSET = {offset}
@kernel
def scaled(x):
    return x * {factor} + OFFSET
{more}
"""
SCRIPT = """
from sensorproof.cli.compiling import CompilingNotice
from sensorproof.core.arrays import kernel
from sensorproof.core.compiler.notices import on_compiling
import helper
@kernel
def outer(x):
    return helper.scaled(x)
with on_compiling(CompilingNotice()):
    print(outer(1))
"""


def run(folder, factor=2, offset=0, more="", **variables):
    (folder / "helper.py").write_text(HELPER.format(factor=factor, offset=offset, more=more))
    (folder / "script.py").write_text(SCRIPT)
    environment = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA_")} | variables
    environment["PYTHONPATH"] = str(Path(sensorproof.__file__).parents[1])
    environment["PYTHONDONTWRITEBYTECODE"] = "1"
    command = [sys.executable, "script.py"]
    ended = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
    return int(ended.stdout), ended.stderr


@pytest.mark.slow
def test_a_kernel_is_compiled_again_exactly_when_what_it_calls_has_changed(tmp_path):
    assert run(tmp_path)[1].startswith("Compiling")
    assert run(tmp_path, more="def unrelated(): pass") == (2, "")
    assert run(tmp_path, factor=3)[0] == 3
    kept = sorted((tmp_path / "__pycache__").glob("*.nbc"))
    assert len(kept) == 2
    for path in kept:
        path.write_bytes(path.read_bytes()[:100])
    assert run(tmp_path, factor=3)[0] == 3


def test_kernels_run_with_no_cache_folder_and_beside_a_folder_named_coverage(tmp_path):
    (tmp_path / "coverage").mkdir()
    (tmp_path / "__pycache__").touch()  # a file, so that not even root can make the folder
    nowhere = str(tmp_path / "__pycache__" / "home")
    value, said = run(tmp_path, HOME=nowhere, XDG_CACHE_HOME=nowhere)
    assert value == 2
    assert "NUMBA_CACHE_DIR" in said or sys.platform == "win32"


def test_the_digest_follows_calls_and_constants_and_nothing_else():
    def digest(limit=1.0, table=(1, 2), unused=0, body="x"):
        names = {"__name__": "mine", "LIMIT": limit, "TABLE": np.array(table), "UNUSED": unused}
        source = f"def inner(x): return min({body}, LIMIT) + TABLE[0]\n"
        exec(source + "def outer(x): return [inner(y) + outer(y) for y in x]", names)
        return code_digest(names["outer"])

    assert digest() == digest(unused=1)
    assert len({digest(), digest(limit=2.0), digest(table=(1, 3)), digest(body="-x")}) == 4


def test_compiling_uses_none_of_a_time_limit():
    from sensorproof.core.compiler.jit import numba

    search, began, paused = Search(60, None), time.monotonic(), CLOCK.seconds_paused
    assert numba.njit(lambda x: x + 1)(1) == 2
    elapsed, taken = search.elapsed, time.monotonic() - began
    assert CLOCK.seconds_paused - paused > taken / 2 > elapsed


def test_workers_that_compile_side_by_side_are_discounted_once(monkeypatch):
    now = 0.0
    monkeypatch.setattr(time, "monotonic", lambda: now)
    clock = Clock()
    now = 11.0
    clock.discount(10.0)
    now = 11.5
    clock.discount(10.0)
    assert clock.now() == 1.0


def test_only_the_compiler_package_imports_numba():
    """Any other import would fail beside a folder named coverage."""
    package = Path(sensorproof.__file__).parent
    for path in package.rglob("*.py"):
        lines = map(str.split, path.read_text("utf-8").splitlines())
        imported = {line[1] for line in lines if len(line) > 1 and line[0] in ("import", "from")}
        assert not any(name.partition(".")[0] == "numba" for name in imported), path
