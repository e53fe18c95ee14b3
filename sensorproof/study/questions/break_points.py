"""Where, along a sweep, a design starts or stops meeting a requirement."""

import itertools
from collections.abc import Iterable, Iterator, Sequence

from sensorproof.analysis import wording
from sensorproof.analysis.results import BreakPoint, RequirementCheck, SweptValue
from sensorproof.core.errors import listing

Curve = Sequence[tuple[SweptValue, RequirementCheck]]


def break_points(curves: Iterable[Curve], continuous: bool) -> Iterator[tuple[BreakPoint, str]]:
    """For each curve of one design and requirement, with a sentence. Only a sure verdict bounds a
    break."""
    for curve in curves:
        sure = [number for number, (_, check) in enumerate(curve) if check.verdict != "unsure"]
        changes = (
            curve[first : last + 1]
            for first, last in itertools.pairwise(sure)
            if curve[first][1].verdict != curve[last][1].verdict
        )
        change = next(changes, [])
        point = BreakPoint(
            design=curve[0][1].design,
            requirement=wording.either(check.requirement for _, check in curve),
            holds_first=curve[0][1].verdict == "met",
            between=(change[0][0], change[-1][0]) if change else None,
            level=_crossing(change) if continuous else None,
            unsure=[value for value, check in curve if check.verdict == "unsure"],
        )
        yield point, _spoken(point, curve, change)


def _crossing(curve: Curve) -> float | None:
    """Where the margin first passes 0, by linear interpolation."""
    for (first, earlier), (second, later) in itertools.pairwise(curve):
        before, after = earlier.margin, later.margin
        if isinstance(first, str | bool) or isinstance(second, str | bool):
            return None
        if before is not None and after is not None and (before >= 0) != (after >= 0):
            return first + before / (before - after) * (second - first)
    return None


def _spoken(point: BreakPoint, curve: Curve, change: Curve) -> str:
    subject, text = f"“{point.design}”", f"“{point.requirement}”"
    if len(point.unsure) == len(curve):
        return f"Whether {subject} meets {text} is unsure at every value: add replications."
    unsure = f" It is unsure at {listing(point.unsure)}." if point.unsure else ""
    if not change:
        sure = [(value, check) for value, check in curve if check.verdict != "unsure"]
        verb = "meets" if sure[0][1].verdict == "met" else "misses"
        where = listing(value for value, _ in sure) if unsure else "every value"
        return f"{subject} {verb} {text} at {where}.{unsure}"
    near = "" if point.level is None else f", at about {wording.number(point.level, 2)}"
    verb = "breaks" if change[0][1].verdict == "met" else "starts to meet"
    return f"{subject} {verb} {text} between {change[0][0]} and {change[-1][0]}{near}.{unsure}"
