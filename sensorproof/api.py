"""Every public name. Modules below this one may change; these names do not."""

from sensorproof.analysis.estimates import Estimate
from sensorproof.analysis.figures.chart import Chart
from sensorproof.analysis.figures.floor_reading import save_reading
from sensorproof.analysis.results import (
    AnswerRow,
    BreakPoint,
    Comparison,
    Difference,
    Distribution,
    PlaceMap,
    Provenance,
    Ranking,
    Recommendation,
    Replay,
    RequirementCheck,
    Results,
    ScenarioRecord,
    StressRecord,
    SweepCurve,
    SweepPoint,
)
from sensorproof.analysis.search_records import CostCurve, CurvePoint
from sensorproof.analysis.survey_records import (
    SubsetRanking,
    SurveyComparison,
    SurveyCurves,
    SurveyDetails,
    SurveyFindings,
)
from sensorproof.calibration.angles.command import calibrate_angles
from sensorproof.calibration.outages.command import calibrate_outages
from sensorproof.calibration.ranges.command import calibrate_ranges
from sensorproof.calibration.ranges.reading import SurveyReadings, read_survey
from sensorproof.calibration.summary import CalibrationSummary
from sensorproof.claims.records import (
    Claim,
    ClaimValue,
    Paper,
    Plot,
    Reproduction,
    Ruling,
    Series,
    Topic,
)
from sensorproof.claims.run import reproduce
from sensorproof.core.errors import InfeasibleError, InputError, Notes, Problem, SensorproofError
from sensorproof.core.metrics import Metric, Observation
from sensorproof.core.settings import Duration, InputPath, Probability, Settings
from sensorproof.core.streams import Streams
from sensorproof.execution.progress import Progress
from sensorproof.execution.runner import Runner
from sensorproof.formats.pairs.source import PairSource
from sensorproof.formats.plans.drawing import Backdrop
from sensorproof.formats.plans.keys import KnownDistance
from sensorproof.formats.speeds.field import Station
from sensorproof.formats.tables.source import TableSource
from sensorproof.optimize.corridor.even import CorridorEven
from sensorproof.optimize.corridor.exact import CorridorExact
from sensorproof.optimize.corridor.failure_free import FailureFreeMilp
from sensorproof.optimize.corridor.k_shortest import KShortest
from sensorproof.optimize.coverage.auto import CoverageAuto
from sensorproof.optimize.coverage.backup import BackupCover
from sensorproof.optimize.coverage.branch_and_cut import BranchAndCut
from sensorproof.optimize.coverage.formulations import CoverageMilp
from sensorproof.optimize.coverage.pattern import Pattern
from sensorproof.optimize.covering.model import CoveringModel
from sensorproof.optimize.detection.methods import (
    Fewest,
    MaxCoverage,
    MaxPoints,
    Respire,
    RespirePlusPlus,
)
from sensorproof.optimize.discrimination.ciq import Tiling
from sensorproof.optimize.discrimination.cover import DiscriminationExact, WeightingSearch
from sensorproof.optimize.discrimination.id_code import IdCode
from sensorproof.optimize.discrimination.lagrangian import DiscriminationLagrangian
from sensorproof.optimize.even_design import EvenDesign
from sensorproof.optimize.impact.centre import ImpactCentre
from sensorproof.optimize.impact.exact import ImpactExact
from sensorproof.optimize.method import Method, Search, Solution
from sensorproof.optimize.random_design import RandomDesign
from sensorproof.optimize.trilateration.exact import TrilaterationExact
from sensorproof.optimize.trilateration.lagrangian import TrilaterationLagrangian
from sensorproof.optimize.trilateration.milp import TrilaterationMilp
from sensorproof.scenarios.base import Goal, Scenario
from sensorproof.scenarios.constraints import Constraints
from sensorproof.scenarios.corridor.departures import Departures
from sensorproof.scenarios.corridor.flow.settings import Bottleneck, OffRamp, OnRamp, Traffic
from sensorproof.scenarios.corridor.roadway import Roadway
from sensorproof.scenarios.corridor.scenario import Corridor
from sensorproof.scenarios.corridor.settings import CorridorSettings
from sensorproof.scenarios.coverage.scenario import CoverageScenario
from sensorproof.scenarios.coverage.sensor_types import Offer, SensorType
from sensorproof.scenarios.coverage.settings import CoverageSettings
from sensorproof.scenarios.coverage.type_settings import TypeSettings
from sensorproof.scenarios.design import Design
from sensorproof.scenarios.detection.rooms import Room
from sensorproof.scenarios.detection.scenario import DetectionScenario
from sensorproof.scenarios.detection.settings import DetectionSettings
from sensorproof.scenarios.discrimination.scenario import DiscriminationScenario
from sensorproof.scenarios.discrimination.settings import DiscriminationSettings
from sensorproof.scenarios.field.floor import Floor
from sensorproof.scenarios.field.links import LinkSource, OwnLinks
from sensorproof.scenarios.field.materials import Material
from sensorproof.scenarios.field.plans.plan import read_floor
from sensorproof.scenarios.field.plans.settings import (
    AddedWall,
    DemandArea,
    FloorSettings,
    LayerSettings,
    MaterialSettings,
    WallType,
)
from sensorproof.scenarios.field.points import Points
from sensorproof.scenarios.field.reading import FloorReading
from sensorproof.scenarios.field.scenario import FieldScenario
from sensorproof.scenarios.field.settings import Grid
from sensorproof.scenarios.frame import Frame
from sensorproof.scenarios.impact.scenario import ImpactOutcomes, ImpactScenario
from sensorproof.scenarios.impact.settings import ImpactSettings
from sensorproof.scenarios.settings import RisingFromHub, ScenarioSettings
from sensorproof.scenarios.sites import Candidates, Placement, Sensor, Sites
from sensorproof.scenarios.trilateration.accuracy import Accuracy, InverseSquare, LogRange
from sensorproof.scenarios.trilateration.antennas import Antennas
from sensorproof.scenarios.trilateration.backups import Backup, Combination
from sensorproof.scenarios.trilateration.scenario import Trilateration
from sensorproof.scenarios.trilateration.settings import TrilaterationSettings
from sensorproof.scenarios.trilateration.synchronisation import Synchronisation, WirelessSync
from sensorproof.scenarios.trilateration.techniques import Technique
from sensorproof.sim.corridor.models import CorridorOptions, GeneratedDay, ReplayedDay, SpeedNoise
from sensorproof.sim.detection.noise import Degraded, GaussianDetectionNoise
from sensorproof.sim.discrimination.simulator import DecodingOptions, ReportErrors
from sensorproof.sim.failures.base import Cause, FailureModel, Failures, Lasting, Network, Outage
from sensorproof.sim.failures.cable import Cable
from sensorproof.sim.failures.calibrated import CalibratedOutages
from sensorproof.sim.failures.groups import Groups
from sensorproof.sim.failures.independent import Independent, NoFailures
from sensorproof.sim.failures.lifetime import Lifetime
from sensorproof.sim.failures.regional import Regional
from sensorproof.sim.failures.replay import ReplayedOutages
from sensorproof.sim.failures.silent import Silent
from sensorproof.sim.failures.topology import Topology
from sensorproof.sim.history import Fault, History
from sensorproof.sim.impact import ImpactOptions, MissedEvents
from sensorproof.sim.jitter import GaussianDistanceNoise
from sensorproof.sim.simulator import Conditions, Footage, Places, Simulator
from sensorproof.sim.targets.models import Normal, SamplingOptions, Still, Tracks, Walk, Waypoint
from sensorproof.sim.trilateration.angle_noise import AngleErrors
from sensorproof.sim.trilateration.calibrated import CalibratedRanging
from sensorproof.sim.trilateration.estimator import Estimator, Fixes, Readings, SearchSpace
from sensorproof.sim.trilateration.kalman import KalmanKeys
from sensorproof.sim.trilateration.links import Links, SiteSeeds
from sensorproof.sim.trilateration.measurement import MeasurementModel
from sensorproof.sim.trilateration.noise import GaussianRanging, Noise, NoiseModel, Rssi, Uwb, Venue
from sensorproof.sim.trilateration.options import RangingOptions
from sensorproof.sim.trilateration.parts import (
    NoiseByTechnique,
    register_estimator,
    register_noise_model,
    register_technique,
)
from sensorproof.study.api import build_scenario, find_design, simulate
from sensorproof.study.drafting import StudyDraft
from sensorproof.study.feedback.method import Feedback
from sensorproof.study.kind import Kind
from sensorproof.study.outputs import load_results, write_report
from sensorproof.study.planning.completion import find_cheapest, sensor_tables
from sensorproof.study.planning.forecast import Forecast, predict
from sensorproof.study.planning.preview import preview_picture
from sensorproof.study.planning.sheet import installer_sheet
from sensorproof.study.prediction.model import MetricModel
from sensorproof.study.question import Question
from sensorproof.study.questions.attribution import Attribution
from sensorproof.study.questions.sweep import Sweep
from sensorproof.study.questions.upkeep import Additions, Repairs
from sensorproof.study.questions.weak_spots import Criticality, WorstFailures
from sensorproof.study.reading.loading import load_scenario, load_study
from sensorproof.study.registry import register_failure_model, register_kind, register_method
from sensorproof.study.run import run_study
from sensorproof.study.search.best import Best
from sensorproof.study.search.cheapest import Cheapest
from sensorproof.study.starting import demo_study, draft_study
from sensorproof.study.stresses import Stress, StressPlan
from sensorproof.study.study import DesignPlan, Study
from sensorproof.study.study_file import StudyFile
from sensorproof.study.survey import Survey
from sensorproof.study.surveys.positioning import PositioningSurvey
from sensorproof.study.surveys.trips import TripSurvey
from sensorproof.study.tables import (
    Decision,
    DesignSettings,
    Outline,
    Requirement,
    Simulation,
    StressSettings,
)

__all__ = [
    "Accuracy",
    "AddedWall",
    "Additions",
    "AngleErrors",
    "AnswerRow",
    "Antennas",
    "Attribution",
    "Backdrop",
    "Backup",
    "BackupCover",
    "Best",
    "Bottleneck",
    "BranchAndCut",
    "BreakPoint",
    "Cable",
    "CalibratedOutages",
    "CalibratedRanging",
    "CalibrationSummary",
    "Candidates",
    "Cause",
    "Chart",
    "Cheapest",
    "Claim",
    "ClaimValue",
    "Combination",
    "Comparison",
    "Conditions",
    "Constraints",
    "Corridor",
    "CorridorEven",
    "CorridorExact",
    "CorridorOptions",
    "CorridorSettings",
    "CostCurve",
    "CoverageAuto",
    "CoverageMilp",
    "CoverageScenario",
    "CoverageSettings",
    "CoveringModel",
    "Criticality",
    "CurvePoint",
    "Decision",
    "DecodingOptions",
    "Degraded",
    "DemandArea",
    "Departures",
    "Design",
    "DesignPlan",
    "DesignSettings",
    "DetectionScenario",
    "DetectionSettings",
    "Difference",
    "DiscriminationExact",
    "DiscriminationLagrangian",
    "DiscriminationScenario",
    "DiscriminationSettings",
    "Distribution",
    "Duration",
    "Estimate",
    "Estimator",
    "EvenDesign",
    "FailureFreeMilp",
    "FailureModel",
    "Failures",
    "Fault",
    "Feedback",
    "Fewest",
    "FieldScenario",
    "Fixes",
    "Floor",
    "FloorReading",
    "FloorSettings",
    "Footage",
    "Forecast",
    "Frame",
    "GaussianDetectionNoise",
    "GaussianDistanceNoise",
    "GaussianRanging",
    "GeneratedDay",
    "Goal",
    "Grid",
    "Groups",
    "History",
    "IdCode",
    "ImpactCentre",
    "ImpactExact",
    "ImpactOptions",
    "ImpactOutcomes",
    "ImpactScenario",
    "ImpactSettings",
    "Independent",
    "InfeasibleError",
    "InputError",
    "InputPath",
    "InverseSquare",
    "KShortest",
    "KalmanKeys",
    "Kind",
    "KnownDistance",
    "Lasting",
    "LayerSettings",
    "Lifetime",
    "LinkSource",
    "Links",
    "LogRange",
    "Material",
    "MaterialSettings",
    "MaxCoverage",
    "MaxPoints",
    "MeasurementModel",
    "Method",
    "Metric",
    "MetricModel",
    "MissedEvents",
    "Network",
    "NoFailures",
    "Noise",
    "NoiseByTechnique",
    "NoiseModel",
    "Normal",
    "Notes",
    "Observation",
    "OffRamp",
    "Offer",
    "OnRamp",
    "Outage",
    "Outline",
    "OwnLinks",
    "PairSource",
    "Paper",
    "Pattern",
    "PlaceMap",
    "Placement",
    "Places",
    "Plot",
    "Points",
    "PositioningSurvey",
    "Probability",
    "Problem",
    "Progress",
    "Provenance",
    "Question",
    "RandomDesign",
    "RangingOptions",
    "Ranking",
    "Readings",
    "Recommendation",
    "Regional",
    "Repairs",
    "Replay",
    "ReplayedDay",
    "ReplayedOutages",
    "ReportErrors",
    "Reproduction",
    "Requirement",
    "RequirementCheck",
    "Respire",
    "RespirePlusPlus",
    "Results",
    "RisingFromHub",
    "Roadway",
    "Room",
    "Rssi",
    "Ruling",
    "Runner",
    "SamplingOptions",
    "Scenario",
    "ScenarioRecord",
    "ScenarioSettings",
    "Search",
    "SearchSpace",
    "Sensor",
    "SensorType",
    "SensorproofError",
    "Series",
    "Settings",
    "Silent",
    "Simulation",
    "Simulator",
    "SiteSeeds",
    "Sites",
    "Solution",
    "SpeedNoise",
    "Station",
    "Still",
    "Streams",
    "Stress",
    "StressPlan",
    "StressRecord",
    "StressSettings",
    "Study",
    "StudyDraft",
    "StudyFile",
    "SubsetRanking",
    "Survey",
    "SurveyComparison",
    "SurveyCurves",
    "SurveyDetails",
    "SurveyFindings",
    "SurveyReadings",
    "Sweep",
    "SweepCurve",
    "SweepPoint",
    "Synchronisation",
    "TableSource",
    "Technique",
    "Tiling",
    "Topic",
    "Topology",
    "Tracks",
    "Traffic",
    "Trilateration",
    "TrilaterationExact",
    "TrilaterationLagrangian",
    "TrilaterationMilp",
    "TrilaterationSettings",
    "TripSurvey",
    "TypeSettings",
    "Uwb",
    "Venue",
    "Walk",
    "WallType",
    "Waypoint",
    "WeightingSearch",
    "WirelessSync",
    "WorstFailures",
    "build_scenario",
    "calibrate_angles",
    "calibrate_outages",
    "calibrate_ranges",
    "demo_study",
    "draft_study",
    "find_cheapest",
    "find_design",
    "installer_sheet",
    "load_results",
    "load_scenario",
    "load_study",
    "predict",
    "preview_picture",
    "read_floor",
    "read_survey",
    "register_estimator",
    "register_failure_model",
    "register_kind",
    "register_method",
    "register_noise_model",
    "register_technique",
    "reproduce",
    "run_study",
    "save_reading",
    "sensor_tables",
    "simulate",
    "write_report",
]
