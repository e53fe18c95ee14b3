"""Place sensors, break them in simulation, and see how much of the promise survives.

Begin with `build_scenario`, `find_design` and `simulate`, or with `run_study` for a study file.
Each table of a study has a class, such as `CorridorSettings`, whose `help` describes every key.
"""

import functools
import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sensorproof.api import *  # noqa: F403

    __version__: str
else:
    # A name loads only its own module, on first use, so that a script or command starts at once.

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return importlib.import_module("importlib.metadata").version("sensorproof")
        if name == "__all__":
            return __dir__()
        if name.startswith("_") or name not in _origins():
            raise AttributeError(f"module 'sensorproof' has no attribute '{name}'")
        module, original = _origins()[name]
        value = getattr(importlib.import_module(module), original)
        if isinstance(value, type):
            importlib.import_module("sensorproof.core.docstrings").describe_fields(value)
        globals()[name] = value
        return value

    def __dir__() -> list[str]:
        return sorted(_origins())

    @functools.cache
    def _origins() -> dict[str, tuple[str, str]]:
        """Where each public name is defined, from the imports that `api` would run."""
        import ast

        spec = importlib.import_module("importlib.util").find_spec("sensorproof.api")
        return {
            alias.asname or alias.name: (statement.module, alias.name)
            for statement in ast.parse(spec.loader.get_source(spec.name)).body
            if isinstance(statement, ast.ImportFrom)
            for alias in statement.names
        }
