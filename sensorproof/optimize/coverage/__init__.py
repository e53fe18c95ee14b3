"""Optimizers for graded coverage."""

from collections.abc import Mapping

from sensorproof.optimize.coverage.auto import CoverageAuto
from sensorproof.optimize.coverage.backup import BackupCover
from sensorproof.optimize.coverage.branch_and_cut import BranchAndCut
from sensorproof.optimize.coverage.formulations import CoverageMilp
from sensorproof.optimize.coverage.pattern import Pattern
from sensorproof.optimize.method import Method
from sensorproof.scenarios.coverage import CoverageScenario

METHODS: Mapping[str, type[Method[CoverageScenario]]] = {
    "auto": CoverageAuto,
    "milp": CoverageMilp,
    "pattern": Pattern,
    "branch-and-cut": BranchAndCut,
    "backup": BackupCover,
}

__all__ = ["METHODS", "BranchAndCut", "CoverageAuto", "CoverageMilp", "Pattern"]

# Their names in version 0.1.
Milp = CoverageMilp
Auto = CoverageAuto
