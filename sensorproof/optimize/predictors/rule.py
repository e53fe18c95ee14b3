"""How far a placement is from its kind's own rule, such as covering every point."""

from dataclasses import dataclass

import numpy as np

from sensorproof.optimize.covering import CoveringModel
from sensorproof.optimize.predictors.base import Loss, Predictor, WholePredictor
from sensorproof.optimize.predictors.coverage import CoveragePredictor
from sensorproof.optimize.predictors.local import CandidateLinks, LinkIndex
from sensorproof.optimize.predictors.samples import TargetPositions
from sensorproof.scenarios.base import Scenario
from sensorproof.scenarios.sites import Placement


@dataclass(frozen=True, eq=False, kw_only=True)
class _Shortfalls(WholePredictor):
    scenario: Scenario

    def work(self, sensors: int) -> float:
        return 300.0

    def measure(self, placement: Placement, lost: Placement) -> Loss:
        return Loss(len(self.scenario.shortfalls(placement)))


def rule_predictor(scenario: Scenario, model: CoveringModel | None) -> Predictor:
    """Its loss is 0 where the rule is kept."""
    if model is None:
        return _Shortfalls(scenario=scenario, exact=True)
    shares, rows = model.shares.tocoo(), len(model.need)
    links = CandidateLinks(shares.row.astype(np.int64), shares.col.astype(np.int64), shares.data)
    index, even = LinkIndex.of(links, rows, len(scenario.candidates)), np.full(rows, 1 / rows)
    return CoveragePredictor(
        exact=True,
        positions=TargetPositions(np.zeros((rows, 0)), even, np.zeros(rows, np.int64), even, 1),
        index=index,
        considered=index.widest,
        list_work=0.05,
        shares=shares.data,
        needy=(model.need > 0).astype(np.float64),
        down=np.zeros(len(shares.data), np.uint64),
    )
