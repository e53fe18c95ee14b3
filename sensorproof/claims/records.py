"""A checked claim, and the contents of `claims.json`."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Literal, get_args

from sensorproof.analysis.estimates import Estimate
from sensorproof.analysis.records import Record

Verdict = Literal[
    "reproduced",
    "reproduced under a stated convention",
    "holds on a stand-in",
    "improved",
    "not reproduced",
    "not checkable",
]
VERDICTS: tuple[Verdict, ...] = get_args(Verdict)

Rule = Literal["printed", "near", "minimum", "spread", "condition", "none"]

_ALL_DIGITS = 8


def digits_of(value: float, unit: str = "", digits: int = 4) -> str:
    """With no trailing zeros, so that a count or a printed figure reads as it was written."""
    scaled = float(f"{round(100 * value if unit == '%' else value, 9):.{digits}g}") + 0.0
    return f"{scaled:,.10g}".replace("-", "−") + "%" * (unit == "%")


class ClaimValue(Record):
    """What stands in one cell of a claim's row."""

    text: str
    values: tuple[float, ...] = ()
    """The numbers in `text`, where it is made of numbers. A share is a fraction of 1."""
    unit: str = ""
    interval: tuple[float, float] | None = None
    """95%: of a simulated mean, or of the values that the paper's experiment could have given."""

    @classmethod
    def of(
        cls,
        values: float | Sequence[float],
        unit: str = "",
        digits: int = 4,
        interval: tuple[float, float] | None = None,
    ) -> "ClaimValue":
        """Numbers, shown to so many significant `digits`."""
        numbers = [float(v) for v in (values if isinstance(values, Sequence) else [values])]
        text = "; ".join(digits_of(number, unit, digits) for number in numbers)
        text += f" {unit}" if unit not in ("", "%") else ""
        if interval and interval[0] < interval[1]:
            text += f" ({' to '.join(digits_of(end, unit, digits) for end in interval)})"
        return cls(text=text, values=tuple(numbers), unit=unit, interval=interval)

    @classmethod
    def printed(cls, values: float | Sequence[float], unit: str = "") -> "ClaimValue":
        """Numbers with all the digits that the paper gives."""
        return cls.of(values, unit, _ALL_DIGITS)

    @classmethod
    def simulated(cls, estimate: Estimate, unit: str = "", digits: int = 4) -> "ClaimValue":
        """An estimate with its 95% interval."""
        return cls.of(estimate.value, unit, digits, estimate.interval(0.95))


class Ruling(Record):
    """A verdict, and how it was reached."""

    verdict: Verdict
    rule: Rule
    basis: str = ""
    """The convention or the stand-in that the check rests on."""
    reason: str = ""


class Claim(Record):
    """One statement of a paper, with its numbers, ours and the verdict."""

    where: str
    """The paper's table, figure or section."""
    statement: str
    ruling: Ruling
    published: ClaimValue | None = None
    computed: ClaimValue | None = None
    simulated: ClaimValue | None = None
    note: str = ""
    implied: bool = False
    """The paper does not say this, but a user of its model would assume it."""

    @property
    def remark(self) -> str:
        """The reason for the verdict, and any note."""
        return f"{self.ruling.reason} {self.note}".strip()


class Series(Record):
    """One line or set of marks in a `Plot`."""

    name: str
    y: list[float | None]
    low: list[float] | None = None
    high: list[float] | None = None
    published: bool = False


class Plot(Record):
    """Series over shared positions, which are numbers or the names of cases."""

    title: str
    caption: str
    x_label: str
    y_label: str
    y_unit: str = ""
    x: list[float] | list[str]
    series: list[Series]
    joined: bool = False
    """Whether lines join the marks."""


class Topic(Record):
    """Claims that one experiment settles."""

    title: str
    finding: str
    claims: list[Claim]
    plots: Sequence[Plot] = ()
    central: bool = False
    """The paper's main result, which is worth telling however it comes out."""

    @property
    def notable(self) -> bool:
        """Whether the summary tells of it."""
        verdicts = {claim.ruling.verdict for claim in self.claims}
        return self.central or bool(verdicts & {"improved", "not reproduced"})

    @property
    def bases(self) -> list[str]:
        """The conventions and stand-ins that its claims rest on."""
        return list(dict.fromkeys(c.ruling.basis for c in self.claims if c.ruling.basis))


class Paper(Record):
    """One paper's checked claims, by topic."""

    kind: str
    authors: str
    citation: str
    topics: list[Topic]
    seconds: float

    @property
    def claims(self) -> list[Claim]:
        """Of all its topics."""
        return [claim for topic in self.topics for claim in topic.claims]


class Reproduction(Record):
    """The checked claims of some papers: the contents of `claims.json`."""

    format: Literal[1] = 1
    version: str
    created: str
    full: bool
    papers: list[Paper]

    @property
    def claims(self) -> list[Claim]:
        """Of all its papers."""
        return [claim for paper in self.papers for claim in paper.claims]


def tally(claims: Iterable[Claim]) -> Counter[Verdict]:
    """Of what the papers do say: an implied claim does not count for or against its paper."""
    return Counter(claim.ruling.verdict for claim in claims if not claim.implied)
