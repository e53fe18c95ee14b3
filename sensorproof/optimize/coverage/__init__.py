"""Optimizers for graded coverage."""

from collections.abc import Mapping

from sensorproof.optimize.coverage.auto import Auto
from sensorproof.optimize.coverage.branch_and_cut import BranchAndCut
from sensorproof.optimize.coverage.formulations import CoverageMilp
from sensorproof.optimize.coverage.pattern import Pattern
from sensorproof.optimize.coverage.problem import CoverageMethod

METHODS: Mapping[str, type[CoverageMethod]] = {
    "auto": Auto,
    "milp": CoverageMilp,
    "pattern": Pattern,
    "branch-and-cut": BranchAndCut,
}

__all__ = ["METHODS", "Auto", "BranchAndCut", "CoverageMilp", "Pattern"]

# Their names in version 0.1.
Milp = CoverageMilp
