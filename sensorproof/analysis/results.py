"""The stored outcome of a study: the contents of `results.json`."""

from collections.abc import Callable
from typing import Any, ClassVar, Literal

from sensorproof.analysis.records import Record
from sensorproof.analysis.search_records import CostCurve
from sensorproof.analysis.survey_records import SurveyComparison, SurveyDetails
from sensorproof.core.metrics import Metric
from sensorproof.scenarios.design import Design
from sensorproof.scenarios.sites import Sensor

Verdict = Literal["consistent", "worse", "better", "inconclusive"]
Sureness = Literal["clear", "close", "mixed", "only", "required", "unmet"]
RequirementVerdict = Literal["met", "missed", "unsure"]

AS_MODELLED = "as-modelled"


class ScenarioRecord(Record):
    """What the report needs to know of the scenario."""

    kind: str
    facts: list[str]
    """What was understood from the input."""
    site_ids: list[str]
    site_coordinates: list[list[float]]
    """Metres."""
    p_fail: list[float]
    unit: str
    """The user's unit of length."""
    origin: tuple[float, float] | None = None
    """Longitude and latitude of the point (0, 0), where the input was in degrees."""
    drawing: dict[str, Any]
    """What the kind's figures need."""


class StressRecord(Record):
    """A stress's name and description, and the places at which its maps have values."""

    name: str
    description: str
    labels: dict[str, str] = {}
    """Of the metrics that this stress words otherwise, as with a tolerance of its own."""
    place_ids: list[str] = []
    place_coordinates: list[list[float]] = []
    """Metres."""


class Comparison(Record):
    """One metric of one design under one stress: the promise beside the outcome."""

    design: str
    stress: str
    metric: str
    nominal: float | None
    """With every sensor working."""
    expected: float | None
    """Exact under the model's assumptions."""
    realized: float
    ci: tuple[float, float]
    """The 95% interval of `realized`."""
    verdict: Verdict | None
    replications: int
    predicted: float | None = None
    """The fast predictor's estimate under this stress. It is not exact, and has no verdict."""


class Difference(Record):
    """`design` less `against`, on common random numbers."""

    design: str
    against: str
    stress: str
    metric: str
    difference: float
    ci: tuple[float, float]
    verdict: Literal["better", "worse", "same", "inconclusive"]


class Distribution(Record):
    """Quantiles of a series, for one design under one stress."""

    design: str
    stress: str
    series: str
    levels: list[float]
    quantiles: list[float]


class PlaceMap(Record):
    """The mean of a series at each of a stress's places; null where nothing was measured."""

    design: str
    stress: str
    series: str
    values: list[float | None]


class Replay(Record):
    """One replication, frame by frame. Coordinates are in metres; null marks what is absent."""

    design: str
    stress: str
    replication: int
    times: list[float]
    states: list[str]
    """A letter for each sensor in each frame: working, down, or faulty without anyone knowing."""
    truth: list[list[list[float] | None]]
    estimate: list[list[list[float] | None]] | None
    served: list[list[bool]]


class RequirementCheck(Record):
    """Whether one design meets one requirement under one stress."""

    requirement: str
    design: str
    stress: str
    measure: str
    """What `value` is."""
    unit: str
    value: float | None
    """None, like `ci` and `margin`, where there was nothing to measure, or where too many attempts
    gave no position for the error to have a value. That is a miss."""
    ci: tuple[float, float] | None
    probability: float
    """That a single replication meets the limit."""
    probability_ci: tuple[float, float]
    margin: float | None
    """By how much it is met, in `value` or in `probability`, whichever is required."""
    verdict: RequirementVerdict
    note: str = ""
    """Why it is not met, where `value` does not show that."""


class _Answer(Record):
    title: str
    stress: str
    metric: str
    findings: list[str]


class AnswerRow(Record):
    """One set of sensors, or one cause, in a `Ranking`."""

    label: str
    sensors: list[Sensor]
    value: float
    ci: tuple[float, float]
    requirements: list[RequirementCheck] = []
    """With these sensors lost."""


class Ranking(_Answer):
    """The answer to a question about sets of sensors, or about causes."""

    ask: Literal["worst-failures", "criticality", "add", "repair", "attribution"]
    design: str
    rows: list[AnswerRow]
    changes: bool = False
    """Whether the rows hold changes in the metric, and not its values."""
    exact: bool = False
    """Whether the sets of sensors are certainly the extreme ones."""


SweptValue = bool | int | float | str


class SweepPoint(Record):
    """One design at one value of a sweep."""

    value: SweptValue
    design: str
    sensors: list[Sensor] | None
    """Where the design was optimized again."""
    cost: float
    realized: float
    ci: tuple[float, float]
    requirements: list[RequirementCheck]
    on_front: bool
    """Whether no other point is both as cheap and as good."""


class BreakPoint(Record):
    """Where along a sweep a design first crosses a requirement's limit."""

    design: str
    requirement: str
    holds_first: bool
    """At the first value."""
    between: tuple[SweptValue, SweptValue] | None = None
    """The two values between which that first changes."""
    level: float | None = None
    """By linear interpolation."""
    unsure: list[SweptValue] = []
    """The values at which the simulation can tell neither that it holds nor that it does not."""


class SweepCurve(_Answer):
    """The answer to a sweep."""

    ask: Literal["sweep"]
    parameter: str
    redesigned: bool
    points: list[SweepPoint]
    breaks: list[BreakPoint]


Answer = Ranking | SweepCurve


class Recommendation(Record):
    """The design to choose, how sure that is, and why."""

    design: str
    metric: str
    stresses: list[str]
    """Those over which the metric was averaged."""
    confidence: Sureness
    reasons: list[str]
    """All that is said of the choice, `gives_up` and `cautions` included."""
    gives_up: list[str] = []
    """Where another design does better, or costs less."""
    cautions: list[str] = []
    """How the design is poor in itself, and why its figures may mislead."""
    tie_breakers: list[str] = []
    """The metrics that choose, in turn, among designs that are level in `metric`."""


class Provenance(Record):
    """What is needed to repeat the run."""

    seed: int
    study: str | None
    """The study file's text."""
    inputs: dict[str, str]
    """SHA-256 of each data file."""
    versions: dict[str, str]
    created: str
    seconds: float
    replications_played: int
    """By this run, over all designs and stresses. The rest were found already stored."""


class Results(Record):
    """The outcome of a study, as in `results.json`. Lengths are metres, and shares fractions of
    1."""

    format: Literal[1] = 1
    title: str
    designs: list[Design]
    comparisons: list[Comparison] = []
    """For each design, stress and metric."""
    differences: list[Difference] = []
    """Between each pair of designs."""
    recommendation: Recommendation | None = None
    requirements: list[RequirementCheck] = []
    """For each requirement, design and stress."""
    cost_curves: list[CostCurve] = []
    """Cost against performance around each `cheapest` design."""
    answers: list[Answer] = []
    """To the study's questions, in their order."""
    surveys: list[SurveyComparison] = []
    """Measured beside simulated."""
    survey_details: list[SurveyDetails] = []
    warnings: list[str] = []
    metrics: list[Metric] = []
    """The headline metric first."""
    stresses: list[StressRecord] = []
    provenance: Provenance
    scenario: ScenarioRecord
    distributions: list[Distribution] = []
    """Of single measurements."""
    spreads: list[Distribution] = []
    """Of the deciding metric, from one replication to the next."""
    maps: list[PlaceMap] = []
    replays: list[Replay] = []

    def design(self, name: str) -> Design:
        """The design of that `name`."""
        return {design.name: design for design in self.designs}[name]

    def metric(self, name: str) -> Metric:
        """The label, unit and direction of the metric of that `name`."""
        return {metric.name: metric for metric in self.metrics}[name]

    def label(self, metric: Metric, stress: str) -> str:
        """A metric's label as one stress words it."""
        labels = next((own.labels for own in self.stresses if own.name == stress), {})
        return labels.get(metric.name, metric.label)

    def comparison(
        self, design: str, stress: str = AS_MODELLED, metric: str | None = None
    ) -> Comparison | None:
        """Of the headline metric, unless another is named."""
        wanted = (design, stress, metric or self.metrics[0].name)
        return next((c for c in self.comparisons if (c.design, c.stress, c.metric) == wanted), None)

    @property
    def deciding_metric(self) -> Metric:
        """The one by which the design was recommended."""
        return self.metric(self.recommendation.metric) if self.recommendation else self.metrics[0]

    def unmet_requirements(self) -> list[RequirementCheck]:
        """Those that the recommended design is not shown to meet; with none, that any is not."""
        unmet, choice = [c for c in self.requirements if c.verdict != "met"], self.recommendation
        return [check for check in unmet if not choice or check.design == choice.design]

    def to_frame(self) -> Any:
        """The comparisons as a pandas data frame, with the columns of `summary.csv`."""
        import pandas

        return pandas.DataFrame(self.summary_rows())

    def summary_rows(self) -> list[dict[str, Any]]:
        """The comparisons as dicts, with the columns of `summary.csv`."""
        units = {m.name: "share" if m.unit == "%" else m.unit for m in self.metrics}
        return [
            row.model_dump(exclude={"ci", "verdict", "replications", "predicted"})
            | {"ci_low": row.ci[0], "ci_high": row.ci[1], "verdict": row.verdict}
            | {"unit": units[row.metric], "replications": row.replications}
            | {"predicted": row.predicted}
            for row in self.comparisons
        ]

    def __repr__(self) -> str:
        return f"<results of {len(self.designs)} designs under {len(self.stresses)} stresses>"

    __str__ = __repr__

    notebook_view: ClassVar[Callable[["Results"], str] | None] = None
    """Supplied by the report, which depends on these records and not they on it."""

    def _repr_html_(self) -> str | None:
        return Results.notebook_view(self) if Results.notebook_view else None
