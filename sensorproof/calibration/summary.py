"""What a calibration reports, and how its lines are laid out."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True, repr=False)
class CalibrationSummary:
    """What was fitted, and how well it predicts. It prints as the command's own output does."""

    file: Path
    """The fitted model, for `{ model = "calibrated", file = ... }` in a stress."""
    lines: tuple[str, ...]
    warnings: tuple[str, ...]
    checks: dict[str, tuple[float, float]]
    """By name, a figure as measured and as predicted, on data that was left out of the fit."""
    picture: Path | None = None
    """Where those predictions are drawn."""

    def __repr__(self) -> str:
        return "\n".join([*self.lines, *(f"Warning: {warning}" for warning in self.warnings)])


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """An indented table, with its first column to the left and the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(["", row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in rows
    ]
