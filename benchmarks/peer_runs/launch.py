"""Our side: makes the peers' environment, and hands problems to `solve.py` as files."""

import json
import os
import subprocess
import sys
import tempfile
import venv
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

HERE = Path(__file__).parent
ENVIRONMENT = HERE.parents[1] / ".venv-peers"
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


@dataclass(frozen=True)
class Answer:
    """Times are seconds from the moment that the tool was given the problem."""

    sites: list[int]
    seconds: float
    building: float
    """Spent outside the search."""
    trace: list[tuple[float, float]]
    """The time and the objective of each better design."""
    bound: float
    proved: bool


Solve = Callable[..., Answer]
"""Takes a model of `solve.py`, the points-by-sites `reach`, the `demand`, and the model's keys."""


def peers_python() -> Path:
    """Installs the pinned versions on first use, and again when they change."""
    python = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    wanted, installed = HERE / "requirements.txt", ENVIRONMENT / "installed.txt"
    if (
        not (python.exists() and installed.exists())
        or installed.read_bytes() != wanted.read_bytes()
    ):
        print(f"Installing Chama and spopt in {ENVIRONMENT}", file=sys.stderr)
        venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
        quietly = ["--quiet", "--disable-pip-version-check"]
        subprocess.run([python, "-m", "pip", "install", *quietly, "-r", wanted], check=True)
        installed.write_bytes(wanted.read_bytes())
    return python


@contextmanager
def running_peers() -> Iterator[Solve]:
    """One process for all problems, so that imports are paid for once and never timed."""
    with (
        tempfile.TemporaryDirectory() as name,
        subprocess.Popen(
            [peers_python(), "-I", HERE / "solve.py"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | ONE_THREAD,
        ) as process,
    ):
        folder = Path(name)

        def solve(model: str, reach: np.ndarray, demand: np.ndarray, **keys: float) -> Answer:
            np.savez(folder / "problem.npz", reach=reach, demand=demand)
            (folder / "job.json").write_text(json.dumps({"model": model, **keys}), encoding="utf-8")
            print(folder, file=process.stdin, flush=True)
            if not any(line == "answered\n" for line in process.stdout):
                raise RuntimeError(f"The peers' process ended during {model}; its error is above.")
            return Answer(**json.loads((folder / "answer.json").read_text(encoding="utf-8")))

        try:
            yield solve
        finally:
            process.kill()
