"""Real ranges or signal strengths, through the study's own estimator, beside simulated ones."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal, cast

import numpy as np

from sensorproof.analysis import wording
from sensorproof.analysis.survey_records import SurveyDetails, SurveyFindings
from sensorproof.analysis.survey_statistics import compare_survey, survey_curves
from sensorproof.calibration.angles.survey_file import Bearings, read_angles
from sensorproof.calibration.ranges.arrivals import read_arrivals
from sensorproof.calibration.ranges.comparison import (
    PairedReadings,
    error_map,
    replications_for,
    survey_metrics,
)
from sensorproof.calibration.ranges.diagnosis import Remedies, diagnose
from sensorproof.calibration.ranges.measurements import Measurements, blocks_of, places_of
from sensorproof.calibration.ranges.sketch import shared_share
from sensorproof.calibration.ranges.survey_file import Anchors, read_survey
from sensorproof.calibration.sources import metres_in
from sensorproof.core.arrays import Bools, Floats, Ints
from sensorproof.core.errors import InputError, Notes
from sensorproof.core.streams import Streams
from sensorproof.execution.runner import Runner
from sensorproof.scenarios.design import Design
from sensorproof.scenarios.trilateration import Trilateration
from sensorproof.sim.targets.ground import in_space
from sensorproof.sim.trilateration import TrilaterationSimulator
from sensorproof.sim.trilateration.aoa import Bearing
from sensorproof.sim.trilateration.calibrated import CalibratedRanging
from sensorproof.sim.trilateration.calibrated_angles import FittedAngles
from sensorproof.sim.trilateration.estimator import FIX
from sensorproof.sim.trilateration.options import RangingOptions
from sensorproof.sim.trilateration.parts import NoiseByTechnique
from sensorproof.sim.trilateration.signal_strength import SignalStrength
from sensorproof.sim.trilateration.survey_fit import RangeErrors
from sensorproof.study.stresses import Stress
from sensorproof.study.study import Study, SurveyComparer
from sensorproof.study.survey import Survey
from sensorproof.study.variants import narrowed, type_of

_MOST_ATTEMPTS = 20_000
_MOST_LINKS = 400_000
_SAME_DATA = 0.2
"""The share of a survey's readings that a fit may have seen before it is said to have."""
_REMEDIES = Remedies(
    "file = {{ path = ..., missing = {value} }}",
    'set range_unit = "{value}"',
    "their unit is {value}: set scenario.unit, or convert them",
)


class PositioningSurvey(Survey):
    """Readings at known positions, in the layouts of `calibrate ranges` and the study's own
    coordinates. A stress with a filter also needs their `time`."""

    quantity: Literal["range", "rssi", "arrival"] | None = None
    """Which to use. By default, what anchors report under the stress: for `tdoa` arrivals, and for
    `aoa` always angles. With "range", `tdoa` takes the differences of ranges."""
    range_unit: str | float = "m"
    """Of ranges whose header states none: a name such as "ft", or its length in metres."""
    height: float | None = None
    """The tag's, if the file has no `z`. By default the height that the estimator assumes."""

    def prepare(self, study: Study) -> SurveyComparer:
        plan = study.design_plan(self.design, "design")
        given = plan.source.sensors if isinstance(plan.source, Design) else ()
        study = narrowed(study, plan.technique or type_of(study.scenario, given))
        stress, notes = study.stress(self.stress, "stress"), Notes()
        simulator = stress.experiment.simulator
        assert isinstance(simulator, TrilaterationSimulator)
        measured = self.read(simulator, stress, notes)
        seen = _share_fitted_on(measured, stress)
        if seen > _SAME_DATA:
            notes.warn(
                f"The noise of “{self.stress}” was fitted on the same data ({seen:.0%} of the "
                f"readings in {self.file.label}), so agreement proves little. Survey other places, "
                "or go by the cross-validation that `calibrate` prints."
            )
        for fact in notes.facts:
            study.notes.tell(fact)
        for warning in notes.warnings:
            study.notes.warn(warning)
        warnings = tuple(notes.warnings)
        return _Comparer(self, simulator, measured, study.seed, warnings, seen > _SAME_DATA)

    def read(self, simulator: TrilaterationSimulator, stress: Stress, notes: Notes) -> Measurements:
        scenario, model = simulator.scenario, simulator.system.model
        options, signal = stress.plan.conditions.options, isinstance(model, SignalStrength)
        assert isinstance(options, RangingOptions)
        height = model.space.home[2] if self.height is None else self.height * scenario.frame.metres
        anchors = Anchors(scenario.sites.ids, scenario.sites.coordinates, scenario.frame)
        tag = height if scenario.dimensions == 3 else None, options.filter != "none"
        if isinstance(model, Bearing):
            return self._with_fixes(read_angles(self.file, anchors, notes, model.parts > 1, *tag))
        if model.quantity != "length" and not signal:
            raise InputError(
                f"no survey can be read for the technique {scenario.technique}",
                remedy="Remove the survey",
            )
        if self.quantity == "arrival" and not model.shared_offset:
            remedy = 'Set scenario.technique = "tdoa"'
            raise InputError("times of arrival give no ranges", place="quantity", remedy=remedy)
        if self.quantity == "arrival" or (model.shared_offset and self.quantity is None):
            measured = read_arrivals(self.file, anchors, notes, self.range_unit, *tag)
        else:
            measured = read_survey(
                self.file,
                anchors,
                notes,
                quantity=self.quantity,
                preferred="rssi" if signal else "range",
                range_scale=metres_in(self.range_unit, "range_unit"),
                height=tag[0],
                timed=tag[1],
            )
            if model.shared_offset:
                notes.warn(
                    f"{self.file.label} holds ranges. Time differences are formed from those, so "
                    "no real error of synchronisation is in the comparison."
                )
        if measured.signal != signal:
            kinds = ("ranges", "signal strengths")
            raise InputError(
                f"{self.file.label} holds {kinds[measured.signal]}, but under “{self.stress}” "
                f"anchors report {kinds[signal]}",
                place="stress",
                remedy="Name a stress whose noise is calibrated from such a survey"
                + ', or is { model = "rssi", level_dbm = ... }' * measured.signal,
            )
        return self._with_fixes(
            diagnose(measured, self.file.label, scenario.frame, _REMEDIES, notes)
        )

    def _with_fixes(self, measured: Measurements) -> Measurements:
        if not measured.makes_fixes:
            raise InputError(
                "has too few attempts with enough anchors for a fix",
                file=self.file.path or self.file.label,
                remedy="Give the readings of one attempt the same `time`, or one row",
            )
        return measured


def _share_fitted_on(measured: Measurements, stress: Stress) -> float:
    noise = stress.plan.conditions.noise
    if isinstance(noise, NoiseByTechnique):
        noise = noise.of(cast(Trilateration, stress.experiment.simulator.scenario).technique)
    if not isinstance(noise, CalibratedRanging):
        return 0.0
    if isinstance(measured, Bearings):
        measured, sketch = measured.azimuths, FittedAngles.read(noise.file).sketch
    else:
        sketch = RangeErrors.read(noise.file).sketch
    return shared_share(measured, sketch) if sketch else 0.0


@dataclass(frozen=True, eq=False)
class _Comparer:
    keys: PositioningSurvey
    simulator: TrilaterationSimulator
    measured: Measurements
    seed: int
    warnings: tuple[str, ...]
    fitted_on_same_data: bool

    def __call__(
        self, number: int, designs: Mapping[str, Design], runner: Runner
    ) -> SurveyFindings:
        keys, simulator = self.keys, self.simulator
        runner.progress.begin(f"Comparing with {keys.file.label}")
        survey, warnings = self._of_design(designs[keys.design])
        attempts = len(survey.attempt_position)
        survey = survey.thinned(min(_MOST_ATTEMPTS, _MOST_LINKS // len(survey.anchors)))
        positions, paired = self._paired(survey)
        series, streams = paired.fixes(simulator.tolerance), Streams(self.seed, 0, "survey")
        comparisons = [
            compare_survey(
                number, keys.design, keys.stress, m, series[m.series], streams.generator(m.name)
            )
            for m in survey_metrics(simulator.metrics)
        ]
        ranking = paired.ranking(streams.generator("subsets"))
        used = min(simulator.anchors_per_fix, len(survey.anchors))
        findings = [
            f"{len(positions):,}{f' of {attempts:,}' * (attempts > len(positions))} attempts at "
            f"{wording.counted(int(places_of(positions).max()) + 1, 'place')}, each fixed from "
            f"{'all anchors' if used == len(survey.anchors) else f'the {used} nearest'} heard.",
            f"The same places are simulated {len(paired.simulated)} times with the stress's noise, "
            "and with every surveyed anchor working. Intervals resample "
            f"{paired.block.max() + 1:,} stretches of floor, since readings in one err alike.",
            *([ranking.finding] if ranking else []),
        ]
        details = SurveyDetails(
            survey=number,
            design=keys.design,
            stress=keys.stress,
            file=keys.file.label,
            findings=findings,
            curves=[survey_curves("position error", "m", series["error"])],
            ranking=ranking,
            fitted_on_same_data=self.fitted_on_same_data,
            warnings=[*self.warnings, *warnings],
            drawing={"places": error_map(positions, series["error"])},
        )
        return SurveyFindings(comparisons, details)

    def _of_design(self, design: Design) -> tuple[Measurements, list[str]]:
        sites, label = [sensor.site for sensor in design.sensors], self.keys.file.label
        survey = self.measured.of_anchors(np.isin(self.measured.anchor_ids, sites))
        if not survey.anchor_ids:
            raise InputError(
                f"{label} has no reading of any sensor of “{design.name}”",
                place="design",
                remedy="Name the design that was installed, with the survey's anchors as `sensors`",
            )
        if absent := [site for site in sites if site not in survey.anchor_ids]:
            return survey, [
                f"{label} has no reading of {wording.quoted(absent)}, so the comparison is of the "
                f"other {len(survey.anchors)} sensors of “{design.name}”."
            ]
        return survey, []

    def _paired(self, survey: Measurements) -> tuple[Floats, PairedReadings]:
        simulator, scenario, times = self.simulator, self.simulator.scenario, survey.attempt_time
        order = np.arange(len(survey.attempt_position))
        if times is not None:
            order = np.argsort(times, kind="stable")
            times = times[order] - times.min()
        positions = survey.attempt_position[order]
        rows = np.array([scenario.sites.ids.index(site) for site in survey.anchor_ids])
        nearest = _by_nearness(simulator, rows, positions)

        def locate(table: Floats, attempts: Ints, passes: Ints) -> tuple[Floats, Bools]:
            if simulator.anchors_per_fix < len(rows):
                table = _first_heard(table, nearest[attempts], simulator.anchors_per_fix)
            fixes = simulator.locate(
                rows, table, None if times is None else times[attempts], passes
            )
            return simulator.errors(fixes, positions[attempts]), fixes.outcome == FIX

        simulated = np.array(
            [
                simulator.read_at(Streams(self.seed, replication, "survey"), rows, positions)
                for replication in range(replications_for(len(positions)))
            ]
        )
        paired = PairedReadings(survey.table()[order], simulated, blocks_of(positions), locate)
        return positions, replace(paired, in_sequence=times is not None)


def _by_nearness(simulator: TrilaterationSimulator, rows: Ints, positions: Floats) -> Ints:
    """For each position, the anchors in the order in which the simulator would choose them."""
    scenario = simulator.scenario
    sites = in_space(scenario.sites.coordinates)
    sample, column = np.divmod(np.arange(len(positions) * len(rows)), len(rows))
    distance = np.linalg.norm(positions[sample] - sites[rows[column]], axis=1)
    walls = 0 * distance
    if scenario.floor and scenario.wall_factor != 1:
        walls = scenario.floor.paired_walls(sites, rows[column], positions[sample])
    keys = (distance, scenario.effective_distance(distance, walls))
    return np.lexsort([key.reshape(-1, len(rows)) for key in keys], axis=1)


def _first_heard(table: Floats, order: Ints, count: int) -> Floats:
    heard = np.isfinite(table).reshape(*order.shape, -1).all(axis=2)
    spare = np.empty_like(heard)
    np.put_along_axis(spare, order, np.take_along_axis(heard, order, 1).cumsum(axis=1) > count, 1)
    kept = table.copy()
    kept[spare] = np.nan
    return kept
