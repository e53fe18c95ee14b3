"""What a `[[survey]]` is. Each kind that takes one has a subclass in `study.surveys`."""

from abc import abstractmethod

from sensorproof.analysis.results import AS_MODELLED
from sensorproof.core.settings import Name, Settings
from sensorproof.formats.tables import TableSource
from sensorproof.study.study import Study, SurveyComparer


class Survey(Settings):
    """Real measurements, to be set beside the simulation."""

    design: Name
    """The design with whose sensors the measurements were taken."""
    file: TableSource
    """The measurements, with the truth beside them."""
    stress: Name = AS_MODELLED
    """The stress that is meant to describe the conditions of the survey."""

    @abstractmethod
    def prepare(self, study: Study) -> SurveyComparer:
        """Read the file now, and raise `InputError` for all that does not fit the study."""
