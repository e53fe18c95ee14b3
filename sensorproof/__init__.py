"""Place sensors, break them in simulation, and see how much of the promise survives.

The public names are those of `sensorproof.api`. They load on first use, so that the command line
starts at once.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sensorproof.api import *  # noqa: F403

    __version__: str
else:

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return importlib.import_module("importlib.metadata").version("sensorproof")
        # `from sensorproof import cli` asks here first, and must not load everything.
        if name == "__all__" or not (name.startswith("_") or _is_module(name)):
            api = importlib.import_module("sensorproof.api")
            if name == "__all__" or name in api.__all__:
                return getattr(api, name)
        raise AttributeError(f"module 'sensorproof' has no attribute '{name}'")

    def __dir__() -> list[str]:
        return __getattr__("__all__")

    def _is_module(name: str) -> bool:
        return bool(importlib.import_module("importlib.util").find_spec(f"sensorproof.{name}"))
