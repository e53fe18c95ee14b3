"""Sizes past which input is refused, before memory is set aside for it."""

from pathlib import Path

from sensorproof.core.errors import InputError

FILE_BYTES = 1024**3
"""One data file, unpacked."""
STUDY_BYTES = 4 * 1024**2
NESTING = 32
SITES = 50_000
POINTS = 200_000
SITE_POINT_PAIRS = 200_000_000
LINKS = 50_000_000
LINKED_IDS = 2_000_000
"""Sites, points or events, where a table gives the links between them."""
CORRIDOR_SITES = 2_000
SPEED_CELLS = 100_000_000
REPLICATIONS = 1_000_000
NUMBER = 1e30
"""Of either sign. Products and squares of such numbers do not overflow."""


def refuse_above(
    count: float, limit: int, what: str, remedy: str, file: Path | str | None = None
) -> None:
    if count > limit:
        raise InputError(
            f"{count:,.0f} {what} are more than the limit of {limit:,}", file=file, remedy=remedy
        )
