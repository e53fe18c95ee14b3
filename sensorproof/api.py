"""Every public name. Modules below this one may change; these names do not."""

from sensorproof.analysis.figures.chart import Chart
from sensorproof.analysis.results import Results
from sensorproof.core.errors import InfeasibleError, InputError, Notes, SensorproofError
from sensorproof.core.metrics import Metric, Observation
from sensorproof.core.settings import InputPath, Settings
from sensorproof.core.streams import Streams
from sensorproof.optimize.method import Method, Search, Solution
from sensorproof.scenarios.base import Goal, Scenario
from sensorproof.scenarios.design import Design
from sensorproof.scenarios.settings import ScenarioSettings
from sensorproof.scenarios.sites import Sensor, Sites
from sensorproof.sim.failures.base import Cause, FailureModel, Failures, Lasting, Network
from sensorproof.sim.history import Fault, History
from sensorproof.sim.simulator import Conditions, Simulator
from sensorproof.study.api import build_scenario, find_design, simulate
from sensorproof.study.kind import Kind
from sensorproof.study.outputs import load_results, write_report
from sensorproof.study.reading.loading import load_study
from sensorproof.study.registry import register_failure_model, register_kind, register_method
from sensorproof.study.run import run_study
from sensorproof.study.study import Study

__all__ = [
    "Cause",
    "Chart",
    "Conditions",
    "Design",
    "FailureModel",
    "Failures",
    "Fault",
    "Goal",
    "History",
    "InfeasibleError",
    "InputError",
    "InputPath",
    "Kind",
    "Lasting",
    "Method",
    "Metric",
    "Network",
    "Notes",
    "Observation",
    "Results",
    "Scenario",
    "ScenarioSettings",
    "Search",
    "Sensor",
    "SensorproofError",
    "Settings",
    "Simulator",
    "Sites",
    "Solution",
    "Streams",
    "Study",
    "build_scenario",
    "find_design",
    "load_results",
    "load_study",
    "register_failure_model",
    "register_kind",
    "register_method",
    "run_study",
    "simulate",
    "write_report",
]
