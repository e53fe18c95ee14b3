"""Section 5 on generated traffic of the same size, and the paper's search beside the optimum."""

from collections.abc import Iterator
from dataclasses import dataclass

from sensorproof.analysis.estimates import combine
from sensorproof.claims import rules
from sensorproof.claims.audit import Audit, Published
from sensorproof.claims.records import Claim, ClaimValue, Plot, Series, Topic, digits_of
from sensorproof.core.errors import Notes
from sensorproof.optimize.corridor.exact import CorridorExact
from sensorproof.optimize.corridor.k_shortest import KShortest
from sensorproof.scenarios.corridor.scenario import Corridor
from sensorproof.scenarios.corridor.settings import CorridorSettings
from sensorproof.scenarios.design import Design

_REPLICATIONS, _CABLE_REPLICATIONS = 1000, 4000
_PATHS, _FULL_PATHS = 10_000, 200_000
_SEARCH_SECONDS = 8
_SMALL_ROADS, _SMALL_SITES, _SMALL_SENSORS = 20, 12, 4
_RARE = 0.05
_SAME = 1e-6

_ROAD = rules.stand_in(
    "the I-94 data is not public, so this is one three-hour peak of the built-in generated "
    "traffic, with the paper's length, sites, detectors and failure rates."
)


@dataclass(frozen=True)
class _Case:
    published: Published
    road: Corridor
    blind: Design
    aware: Design

    @property
    def rate(self) -> str:
        return digits_of(self.published["far"], "%")

    def expected(self, design: Design) -> float:
        return self.road.objective(self.road.placement(design.sensors))

    def nominal(self, design: Design) -> float:
        return self.road.without_failures.objective(self.road.placement(design.sensors))


def _road(miles: float, far: float, sites: int, sensors: int, seed: int = 0) -> Corridor:
    keys = {
        "traffic": {"length": miles, "days": 1, "seed": seed},
        "position_unit": "mi",
        "site_count": sites,
        "max_sensors": sensors,
        "p_fail": {"hub": miles / 2, "far": far},
    }
    return CorridorSettings.model_validate(keys).build(Notes())


def case_study(audit: Audit, paper: Published) -> Iterator[Topic]:
    size, cases = paper["case_study"], []
    for row in paper["table_6"]["aware"]:
        road = _road(size["miles"], row["far"], size["sites"], size["max_sensors"])
        blind = audit.design(road, CorridorExact(), 15, proof=True, ignore_failures=True)
        cases.append(_Case(row, road, blind, audit.design(road, CorridorExact(), 15, proof=True)))
    yield _degradation(audit, cases, paper["table_6"]["blind"])
    audit.begin("Corridor: the k-shortest-path search")
    yield _search(audit, cases, size["miles"])
    yield _cable(audit, cases, size["miles"] / 2)


def _degradation(audit: Audit, cases: list[_Case], blind: Published) -> Topic:
    mild = cases[0]
    before, after = mild.nominal(mild.blind), mild.expected(mild.blind)
    played = [
        audit.simulate(case.road, [case.blind, case.aware], "link_error", _REPLICATIONS)
        for case in cases
    ]
    claims = [
        Claim(
            where="Table 6",
            statement="The errors on I-94.",
            published=ClaimValue.printed([blind["nominal"], blind["expected"]], "s²"),
            ruling=rules.unpublished("The simulated speeds of I-94 are not public."),
        ),
        Claim(
            where="Table 6",
            statement=f"Failures of up to {mild.rate} raise the error of the failure-blind "
            "design. The factor is shown.",
            published=ClaimValue.of(blind["expected"] / blind["nominal"], "×", 3),
            computed=ClaimValue.of(after / before, "×", 3),
            simulated=ClaimValue.simulated(combine(played[0][:1], [1 / before]), "×", 3),
            ruling=rules.witnessed(rules.holds(after > before, _ROAD), played[0][0], after),
            note="Only the direction is judged: the size belongs to the road.",
        ),
    ]
    savings = [1 - case.aware.objective / case.expected(case.blind) for case in cases]
    for case, (was, now), saving in zip(cases, played, savings, strict=True):
        printed = 1 - case.published["expected"] / blind["expected"] if case is mild else None
        saved = combine([was, now], [sign / case.expected(case.blind) for sign in (1, -1)])
        claims.append(
            Claim(
                where="Table 6",
                statement=f"With failures of up to {case.rate}, another design has a lower "
                "expected error than the failure-blind one. The saving is shown.",
                published=ClaimValue.of(printed, "%", 3) if printed else None,
                computed=ClaimValue.of(saving, "%", 3),
                simulated=ClaimValue.simulated(saved, "%", 3),
                ruling=rules.witnessed(rules.holds(saving > _SAME, _ROAD), saved, saving),
            )
        )
    return Topic(
        title="Failure-blind designs",
        finding=f"On the stand-in, failures of up to {mild.rate} multiply the failure-blind "
        f"design's error by {digits_of(after / before, digits=3)}; the paper has "
        f"{digits_of(blind['expected'] / blind['nominal'], digits=3)}. Designing for failures "
        f"saves {_by_rate(savings, cases)}.",
        claims=claims,
        central=True,
    )


def _by_rate(values: list[float], cases: list[_Case], unit: str = "%") -> str:
    return " and ".join(
        f"{digits_of(value, unit, 2)} at failure rates up to {case.rate}"
        for value, case in zip(values, cases, strict=True)
    )


def _search(audit: Audit, cases: list[_Case], miles: float) -> Topic:
    claims, gaps = [], []
    for case in cases:
        method = KShortest(max_paths=_FULL_PATHS if audit.full else _PATHS)
        found = audit.design(case.road, method, _SEARCH_SECONDS)
        scored = max((int(row[0]) for row in found.details["paths"]), default=0)
        stopped = case.published["stopped"]
        # How many designs the stopping rule needs belongs to the road, and is not the claim.
        cut_short = scored == method.max_paths or found.seconds >= audit.seconds(_SEARCH_SECONDS)
        gaps.append(found.objective / case.aware.objective - 1)
        claims.append(
            Claim(
                where="Section 5.3",
                statement=f"With failures of up to {case.rate}, the search reaches the optimum. "
                f"Its excess over our exact method after {scored:,} designs is shown; on I-94 it "
                f"was done after {stopped:,}.",
                computed=ClaimValue.of(gaps[-1], "%", 3),
                ruling=rules.reached(gaps[-1] <= _SAME, cut_short, _ROAD),
                note=f"{found.notes[0]} Its best was number {found.details['best_path']:,}.",
            )
        )
    far, early = cases[-1].published["far"], 0
    for seed in range(_SMALL_ROADS):
        road = _road(miles, far, _SMALL_SITES, _SMALL_SENSORS, seed)
        least = audit.design(road, CorridorExact(), 5).objective
        early += audit.design(road, KShortest(), 5).objective > least * (1 + _SAME)
    claims.append(
        Claim(
            where="Section 4.2.3",
            statement="Left to run to its own end, the search very rarely stops above the optimum.",
            computed=ClaimValue(text=f"{early} of {_SMALL_ROADS} roads", values=(early,)),
            ruling=rules.holds(early <= _RARE * _SMALL_ROADS, _ROAD),
            note=f"On other days, with {_SMALL_SENSORS} detectors on {_SMALL_SITES} sites. "
            f"“Very rarely” is read as at most {_RARE:.0%}.",
        )
    )
    return Topic(
        title="The k-shortest-path search",
        finding=f"On a stand-in of the paper's size, the search within our limits ends "
        "above the optimum by "
        f"{_by_rate(gaps, cases)}. On small roads, where it can finish, it misses the optimum on "
        f"{early} of {_SMALL_ROADS}.",
        claims=claims,
    )


def _cable(audit: Audit, cases: list[_Case], hub: float) -> Topic:
    cuts, claims, factors = {"failures": {"model": "cable", "hub": hub}}, [], []
    for case in cases:
        designs = [case.blind, case.aware]
        blind, aware = audit.simulate(case.road, designs, "link_error", _CABLE_REPLICATIONS, cuts)
        factors.append(aware.value / case.aware.objective)
        claims += [
            Claim(
                where="Section 5.3",
                statement=f"At rates of up to {case.rate}, the model's expected error holds on "
                "the shared cable that the paper describes.",
                computed=ClaimValue.of(case.aware.objective, "s²"),
                simulated=ClaimValue.simulated(aware, "s²"),
                ruling=rules.holds(rules.agrees(aware, case.aware.objective), _ROAD),
                note="Each detector is down as often as in the model, but a cut takes all "
                "those beyond it.",
                implied=True,
            ),
            Claim(
                where="Section 5.3",
                statement=f"On that cable, at up to {case.rate}, the model's design still beats "
                "the failure-blind one. The saving is shown.",
                simulated=ClaimValue.simulated(saved := combine([blind, aware], [1, -1]), "s²", 3),
                ruling=rules.positive(saved, _ROAD),
                implied=True,
            ),
        ]
    # The last case has the highest failure rates.
    plot = Plot(
        title=f"Link error with failures of up to {case.rate}",
        caption="Bars are 95% intervals of the simulation.",
        x_label="design",
        y_label="link error",
        y_unit="s²",
        x=["failure-blind", "for independent failures"],
        series=[
            Series(name="all working", y=[case.nominal(design) for design in designs]),
            Series(name="independent failures", y=[case.expected(design) for design in designs]),
            Series(
                name="cable cuts, simulated",
                y=[blind.value, aware.value],
                low=[played.interval(0.95)[0] for played in (blind, aware)],
                high=[played.interval(0.95)[1] for played in (blind, aware)],
            ),
        ],
    )
    return Topic(
        title="Cuts in a shared cable",
        finding="The paper describes one cable, and models its failures as independent. With "
        "real cuts on the stand-in, the model's error is multiplied by "
        f"{_by_rate(factors, cases, unit='')}.",
        claims=claims,
        plots=[plot],
    )
