"""The predictor of false alarms, for the kinds in which sensors vote."""

from typing import Any

import numpy as np

from sensorproof.core.arrays import Ints
from sensorproof.core.metrics import Metric
from sensorproof.optimize.predictors.local import LinkIndex, sparse_links
from sensorproof.optimize.predictors.voting import VotingPredictor
from sensorproof.study.prediction.model import FieldModel, Proxy
from sensorproof.study.prediction.sampling import point_positions


def false_alarm_proxy(model: FieldModel[Any], metric: Metric, reach: Any, votes: Ints) -> Proxy:
    """`reach` is a CSR array, points by candidates. False alarms owe nothing to the targets."""
    scenario, links = model.scenario, sparse_links(reach, model.candidates)
    index = LinkIndex.of(links, len(scenario.points), len(scenario.candidates))
    working = 1 - model.failures.p_fail[scenario.candidates.site[links.candidate]]
    predictor = VotingPredictor(
        exact=model.failures.states is None and not model.experiment.failures.processes,
        positions=point_positions(scenario),
        index=index,
        considered=index.widest,
        list_work=0.1,
        chances=scenario.false_alarm * working,
        votes=votes,
        down=np.zeros(len(working), np.uint64),
        false_alarms=True,
    )
    return Proxy(predictor, faithful=metric.name == "false_alarm_share")
