"""Says on standard error why a first run waits."""

import sys

_LAYERS = {"optimize": "the search", "sim": "the simulator"}


class CompilingNotice:
    """One line for each part of the package, as its first kernel is compiled."""

    def __init__(self) -> None:
        self._told: set[str] = set()

    def __call__(self, module: str, kept: bool) -> None:
        layer = module.removeprefix("sensorproof.").partition(".")[0]
        part = _LAYERS.get(layer, "the models")
        if part not in self._told:
            self._told.add(part)
            when = (
                "This happens once, and counts against no time_limit."
                if kept
                else "No cache folder can be written, so every run must: "
                "set NUMBA_CACHE_DIR to a folder of yours."
            )
            print(f"Compiling {part}. {when}", file=sys.stderr, flush=True)
