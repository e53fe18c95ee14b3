"""What a `[[question]]` is."""

from abc import abstractmethod

from pydantic import Field

from sensorproof.analysis.results import AS_MODELLED
from sensorproof.core import limits
from sensorproof.core.metrics import Metric
from sensorproof.core.settings import Name, Settings
from sensorproof.study.study import Answerer, Study


class Question(Settings):
    """The base of every `[[question]]`."""

    stress: Name = AS_MODELLED
    """The stress under which it is asked."""
    metric: str | None = None
    """By default the one that decides the study."""
    replications: int | None = Field(None, ge=2, le=limits.REPLICATIONS)
    """For each value in the answer. By default the study's, up to 200."""

    @abstractmethod
    def prepare(self, study: Study) -> Answerer:
        """Raise `InputError` now for keys that do not fit the study."""

    def count(self, study: Study) -> int:
        return self.replications or min(study.simulation.replications, 200)

    def chosen_metric(self, study: Study) -> Metric:
        metric = study.metric(self.metric, "metric") if self.metric else study.deciding_metric
        return study.worded(metric, self.stress)
