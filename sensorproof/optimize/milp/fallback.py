"""Says so when one MILP solver has had to stand in for the other."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from sensorproof.optimize.milp.program import Backend

_NAMES = {"highs": ("HiGHS", "highspy"), "cbc": ("CBC", "mip")}
"""Of each solver, and of the package that brings it."""

_noted: ContextVar[list[str]] = ContextVar("fallbacks")


@contextmanager
def noting_fallbacks() -> Iterator[list[str]]:
    """Collects a sentence for each kind of failure, for a design's notes."""
    sentences: list[str] = []
    token = _noted.set(sentences)
    try:
        yield sentences
    finally:
        _noted.reset(token)


def note_fallback(failed: Backend, other: Backend, cause: str) -> None:
    name, package = _NAMES[failed]
    sentence = (
        f"{name} failed ({cause}), so {_NAMES[other][0]} took its place. "
        f"If this happens again, run: pip install --upgrade {package}"
    )
    if sentence not in (noted := _noted.get([])):
        noted.append(sentence)
        # Unless the user has set up logging, Python prints this on standard error.
        logging.getLogger("sensorproof").warning("Warning: %s", sentence)
