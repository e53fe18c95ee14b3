"""The only ways to a verdict. Each takes numbers, and what the comparison rests on."""

from collections.abc import Sequence
from dataclasses import dataclass

from sensorproof.analysis.estimates import Estimate
from sensorproof.analysis.verdicts import family_confidence
from sensorproof.claims.records import Rule, Ruling, Verdict, digits_of

NEAR = 0.05
CONFIDENCE = family_confidence(1)
"""Of every interval that decides a verdict. Those that are shown are 95%."""

_ROUNDING = 1e-9

RULES: dict[Rule, str] = {
    "printed": "Our value is within one unit of the paper's last printed digit.",
    "near": f"Our value is within {NEAR:.0%} of the paper's. Only for instances that the paper "
    "does not give in full.",
    "minimum": "Our design costs what the paper's does. A cheaper one is an improvement only on "
    "the paper's own instance. A dearer one refutes the paper only if our bound does.",
    "spread": "The paper's value lies within the values that its experiment can give by chance.",
    "condition": "The stated order or trend holds in our numbers. A simulated difference must be "
    f"clear at {digits_of(CONFIDENCE, '%')} confidence.",
    "none": "There is nothing to compare.",
}


@dataclass(frozen=True)
class Basis:
    """How close our instance is to the paper's, and so the best verdict that it can give."""

    verdict: Verdict = "reproduced"
    text: str = ""

    def ruling(self, rule: Rule, holds: bool, reason: str = "") -> Ruling:
        return self.stating(rule, self.verdict if holds else "not reproduced", reason)

    def stating(self, rule: Rule, verdict: Verdict, reason: str) -> Ruling:
        return Ruling(verdict=verdict, rule=rule, basis=self.text, reason=reason)


AS_PUBLISHED = Basis()


def convention(text: str) -> Basis:
    """The paper's instance, with something that it leaves open filled in."""
    return Basis("reproduced under a stated convention", f"Convention: {text}")


def stand_in(text: str) -> Basis:
    """Another instance, which can test a conclusion but not a number."""
    return Basis("holds on a stand-in", f"Stand-in: {text}")


def any_reading(first: Ruling, *others: Ruling) -> Ruling:
    """Where a paper can be read in several ways, it fails only if every reading does."""
    return next((r for r in (first, *others) if r.verdict != "not reproduced"), first)


def as_printed(
    published: float | Sequence[float],
    computed: float | Sequence[float],
    last_digit: float,
    basis: Basis = AS_PUBLISHED,
) -> Ruling:
    """Less than a whole unit, since papers cut digits off as well as round them."""
    theirs, ours = (v if isinstance(v, Sequence) else [v] for v in (published, computed))
    worst = max(abs(a - b) for a, b in zip(theirs, ours, strict=True))
    return basis.ruling("printed", worst < last_digit * (1 - 1e-6))


def near(published: float, computed: float, basis: Basis) -> Ruling:
    off = abs(computed / published - 1)
    return basis.ruling("near", off <= NEAR, f"They differ by {digits_of(off, '%', 2)}.")


def minimum(
    published: float, found: float, bound: float | None, basis: Basis = AS_PUBLISHED
) -> Ruling:
    """`found` is the cost of a checked design, and no design costs less than `bound`."""
    slack = _ROUNDING * abs(published)
    standing = ""
    if bound is not None:
        proved = bound >= found - slack
        standing = "Ours is proved least." if proved else f"Our bound is {digits_of(bound)}."
    if found < published - slack and basis == AS_PUBLISHED:
        return basis.stating("minimum", "improved", standing)
    if found > published + slack and (bound is None or bound <= published + slack):
        reason = f"The search ended before it reached this value or ruled it out. {standing}"
        return basis.stating("minimum", "not checkable", reason.strip())
    return basis.ruling("minimum", found <= published + slack, standing)


def within(
    published: float, spread: tuple[float, float], basis: Basis, last_digit: float = 0.0
) -> Ruling:
    low, high = spread[0] - last_digit, spread[1] + last_digit
    side = "below" if published < low else "above" if published > high else ""
    return basis.ruling("spread", not side, side and f"The paper's value is {side} our spread.")


def holds(condition: bool, basis: Basis = AS_PUBLISHED) -> Ruling:
    return basis.ruling("condition", bool(condition))


def reached(condition: bool, cut_short: bool, basis: Basis = AS_PUBLISHED) -> Ruling:
    """For what a search is said to achieve: one that we stopped early refutes nothing."""
    return undecided() if cut_short and not condition else holds(condition, basis)


def positive(difference: Estimate, basis: Basis = AS_PUBLISHED) -> Ruling:
    """Whether a simulated difference is above zero."""
    low, high = difference.interval(CONFIDENCE)
    if low <= 0 < high:
        return basis.stating("condition", "not checkable", "The simulation cannot tell them apart.")
    return holds(low > 0, basis)


def agrees(simulated: Estimate, value: float) -> bool:
    low, high = simulated.interval(CONFIDENCE)
    slack = 1e-7 * max(abs(value), 1.0)
    return low - slack <= value <= high + slack


def witnessed(ruling: Ruling, simulated: Estimate, computed: float) -> Ruling:
    """A value of ours that our own simulator contradicts can judge nobody."""
    if agrees(simulated, computed):
        return ruling
    reason = "Our simulator and our formula disagree."
    return ruling.model_copy(update={"verdict": "not checkable", "reason": reason})


def unpublished(reason: str) -> Ruling:
    return AS_PUBLISHED.stating("none", "not checkable", reason)


def undecided() -> Ruling:
    return AS_PUBLISHED.stating("none", "not checkable", "Our search reached its limit first.")
