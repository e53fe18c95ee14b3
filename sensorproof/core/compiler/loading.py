"""Imports Numba, off the clock and whatever lies beside the user's script."""

import importlib
import importlib.util
import sys
from pathlib import Path
from typing import Any

from sensorproof.core.clock import CLOCK


def _is_coverage_shadowed() -> bool:
    """Numba takes whatever imports as `coverage` for coverage.py, even a folder of study files."""
    try:
        spec = importlib.util.find_spec("coverage")
    except ValueError:  # a module that was made by hand
        return True
    if spec is None:
        return False
    folders = spec.submodule_search_locations or ()
    return not any(Path(folder, "control.py").exists() for folder in folders)


def load_numba() -> Any:
    with CLOCK.paused():
        if "numba" in sys.modules or not _is_coverage_shadowed():
            return importlib.import_module("numba")
        modules: dict[str, Any] = sys.modules
        users_own = modules.get("coverage")
        modules["coverage"] = None  # which makes its import fail
        try:
            return importlib.import_module("numba")
        finally:
            del modules["coverage"]
            if users_own:
                modules["coverage"] = users_own


numba = load_numba()
