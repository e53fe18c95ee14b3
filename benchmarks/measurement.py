"""One measured figure beside its target."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Measurement:
    what: str
    value: float
    unit: str
    must_be: Literal["at most", "at least"] | None = None
    target: float | None = None
    detail: str = ""

    @property
    def met(self) -> bool:
        if self.target is None:
            return True
        return self.value <= self.target if self.must_be == "at most" else self.value >= self.target

    def row(self) -> str:
        """A row of a Markdown table."""
        value = f"{self.value:,.0f}" if abs(self.value) >= 1000 else f"{self.value:.3g}"
        target = "" if self.target is None else f"{self.must_be} {self.target:,g}"
        missed = "" if self.met else " **missed**"
        return f"| {self.what} | {value} {self.unit} | {target}{missed} | {self.detail} |"
