"""What a feedback search did, as stored in its design's `details`."""

from sensorproof.analysis import wording
from sensorproof.analysis.records import Record
from sensorproof.analysis.results import Results
from sensorproof.scenarios.design import Design
from sensorproof.scenarios.sites import Sensor


class RoundRecord(Record):
    replications: int
    """On which changes were tried."""
    tried: int
    removed: list[Sensor]
    added: list[Sensor]
    before: float | None
    """The metric of the best design so far and of the round's, on unseen replications."""
    after: float | None
    kept: bool


class FeedbackRecord(Record):
    start: str
    stress: str
    metric: str
    label: str
    rounds: list[RoundRecord]
    improved: bool
    """Whether the gain was significant. If not, the design is the starting one."""
    before: float | None
    """The metric of the start and of the search's best, on fresh replications."""
    after: float | None
    gain_ci: tuple[float, float] | None
    replications: int
    objective_before: float
    objective_after: float

    def summary(self, unit: str) -> str:
        if not (self.improved and self.gain_ci):
            return (
                f"Feedback found no significant gain in {self.label} under “{self.stress}”, "
                f"so it keeps the sensors of “{self.start}”."
            )
        return (
            f"Under “{self.stress}”, feedback took {self.label} from "
            f"{wording.quantity(self.before, unit)} to {wording.quantity(self.after, unit)} "
            f"on {self.replications:,} fresh replications "
            f"(95% interval of the gain: {wording.gap_span(self.gain_ci, unit)})."
        )


def feedback_records(results: Results) -> list[tuple[Design, FeedbackRecord]]:
    return [
        (design, FeedbackRecord.model_validate(design.details["feedback"]))
        for design in results.designs
        if "feedback" in design.details
    ]
