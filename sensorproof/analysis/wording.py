"""Numbers as a reader wants them: few digits, and always a unit."""

import math
from collections.abc import Iterable

from sensorproof.core.errors import listing
from sensorproof.scenarios.design import Design

SURENESS = {
    "clear": "The choice is clear: its lead is too large to be chance.",
    "close": "The choice is close.",
    "mixed": "The choice depends on which stress you expect.",
    "required": "It is the cheapest design that meets the requirements.",
    "unmet": "It is the best here, but no design is shown to meet the requirements.",
    "only": "There is no different design to choose instead.",
}


def number(value: float, digits: int = 3) -> str:
    if abs(value) < 1e-9:
        return "0"
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(value))))
    text = f"{value:.1e}" if decimals > 7 else f"{value:,.{decimals}f}"
    return text.replace("-", "−")


def quantity(value: float | None, unit: str, digits: int = 3) -> str:
    if value is None:
        return "–"
    if unit != "%":
        return f"{number(value, digits)} {unit}".rstrip()
    # Near 100% the shortfall is what matters, so 99.97% must not round to 100%.
    shortfall = 100 * (1 - value)
    digits = min(3 - math.floor(math.log10(shortfall)), 6) if 1e-7 < shortfall < 1 else digits
    return f"{number(100 * value, digits if abs(value) >= 0.1 else 2)}%"


def span(interval: tuple[float, float], unit: str) -> str:
    low, high = (quantity(end, unit) for end in interval)
    return high if low == high else f"{low.removesuffix(unit).rstrip()} to {high}"


def gap(value: float, unit: str) -> str:
    """A difference between two quantities."""
    return f"{number(100 * value, 2)} percentage points" if unit == "%" else quantity(value, unit)


def gap_span(interval: tuple[float, float], unit: str) -> str:
    low, high = interval
    return f"{number(100 * low, 2) if unit == '%' else number(low)} to {gap(high, unit)}"


def amount(value: float) -> str:
    """A cost, in whatever currency the study uses."""
    return f"{value:,.2f}".removesuffix(".00")


def price(cost: float, beside: float) -> str:
    """As in "costs 4 less"."""
    if abs(cost - beside) <= 1e-9:
        return "costs the same"
    return f"costs {amount(abs(cost - beside))} {'less' if cost < beside else 'more'}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def full_sentence(text: str) -> str:
    return sentence(text).rstrip(".") + "."


def quoted(names: Iterable[str]) -> str:
    return listing(f"“{name}”" for name in names)


def either(labels: Iterable[str]) -> str:
    """As in "fixed within 1 m or 0.5 m": the words that all begin with are said once."""
    first, *others = [label.split() for label in dict.fromkeys(labels)] or [[]]
    shared = next(
        (n for n, word in enumerate(first) if any(own[n : n + 1] != [word] for own in others)), 0
    )
    return " or ".join(" ".join(words) for words in (first, *(own[shared:] for own in others)))


def standing(design: Design) -> str:
    """What is known about how good a design is."""
    if design.status == "optimal":
        return "optimal if nothing fails" if design.ignore_failures else "proved optimal"
    if design.gap is not None:
        return f"within {quantity(design.gap, '%')} of the best"
    return "as given" if design.status == "given" else "no bound"
