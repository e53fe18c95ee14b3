"""Tables 2-5. The link errors come from driving vehicles along the road of Table 2."""

import itertools

from sensorproof.claims import rules
from sensorproof.claims.audit import Audit, Published
from sensorproof.claims.records import Claim, ClaimValue, Topic, digits_of
from sensorproof.core.errors import Notes
from sensorproof.optimize.corridor import METHODS
from sensorproof.optimize.corridor.k_shortest import examine
from sensorproof.scenarios.corridor.scenario import Corridor
from sensorproof.scenarios.corridor.settings import CorridorSettings
from sensorproof.scenarios.design import Design

_CENT = 0.01

_LAST_LINK = rules.convention(
    "the last link of Table 2 takes 3600/55 s, which the paper prints as 65.5."
)


def example_road(paper: Published) -> Corridor:
    table = paper["table_2"]
    posts, free_flow = table["mileposts"], table["mph"][0]
    hours = [seconds / 3600 for seconds in table["seconds"][:-1]] + [1 / free_flow]
    speed_at = dict(zip(posts, table["mph"], strict=True))
    for (start, end), time in zip(itertools.pairwise(posts), hours, strict=True):
        # A post's speed holds for a quarter of a mile. The half between makes up the link's time.
        left = time - 0.25 / speed_at[start] - 0.25 / speed_at[end]
        speed_at[start + 0.5] = 0.5 / left
    rows = [(time, *spot) for time in range(0, 3600, 300) for spot in speed_at.items()]
    keys = {
        "speeds": dict(zip(("time", "position", "speed"), zip(*rows, strict=True), strict=True)),
        "sites": {"id": [str(post) for post in posts[1:-1]], "position": posts[1:-1]},
        "position_unit": "mi",
        "speed_unit": "mph",
        "start": posts[0],
        "end": posts[-1],
        "free_flow_speed": free_flow,
        "max_sensors": table["max_sensors"],
        "p_fail": paper["table_4"]["p_fail"],
    }
    return CorridorSettings.model_validate(keys).build(Notes())


def worked_example(audit: Audit, paper: Published) -> Topic:
    road, table = example_road(paper), paper["table_4"]
    design = Design.given(road, road.placement(table["sites"]), "B")
    nominal = road.without_failures.objective(road.placement(table["sites"]))
    [simulated] = audit.simulate(road, [design], "link_error", 2000)
    best = audit.design(road, METHODS["milp"](), 10, ignore_failures=True)
    first = paper["configuration_a"]
    first_error = road.without_failures.objective(road.placement(first["sites"]))
    claims = [
        _link_errors(road, paper),
        Claim(
            where="Section 4.2.1",
            statement="With no failures, sites 1 and 4 have no error, and so are optimal.",
            published=ClaimValue.printed(first["error"], "s²"),
            computed=ClaimValue.of(round(first_error, 4), "s²"),
            ruling=rules.as_printed(
                [first["error"]] * 2, [first_error, best.objective], _CENT, _LAST_LINK
            ),
        ),
        _scenario_errors(road, table),
        Claim(
            where="Table 4",
            statement="The expected error of sites 1, 3 and 4, when each is down 1% of the time.",
            published=ClaimValue.printed(table["expected"], "s²"),
            computed=ClaimValue.of(design.objective, "s²", 7),
            simulated=ClaimValue.simulated(simulated, "s²", 5),
            ruling=rules.witnessed(
                rules.as_printed(table["expected"], design.objective, _CENT, _LAST_LINK),
                simulated,
                design.objective,
            ),
        ),
        Claim(
            where="Section 4.2.1",
            statement="That design does better with failures than without, against Eq. (4).",
            published=ClaimValue.printed([table["expected"], table["errors"][0]], "s²"),
            computed=ClaimValue.of([design.objective, nominal], "s²", 7),
            ruling=rules.holds(design.objective < nominal, _LAST_LINK),
        ),
        _search_example(paper["table_5"]),
    ]
    return Topic(
        title="The worked example",
        finding=f"From the speeds and times of Table 2, sites 1, 3 and 4 score "
        f"{digits_of(nominal, digits=7)} s² with no failures and "
        f"{digits_of(design.objective, digits=7)} s² with them.",
        claims=claims,
    )


def _link_errors(road: Corridor, paper: Published) -> Claim:
    published, computed = [], []
    for node, errors in enumerate(paper["table_3"]["errors"]):
        published += errors
        computed += road.link_errors[node, node + 1 :].tolist()
    return Claim(
        where="Tables 2 and 3",
        statement=f"The errors of all {len(published)} links follow from the speeds and times.",
        published=ClaimValue.printed(sorted(set(published)), "s²"),
        computed=ClaimValue.of(sorted({round(error, 2) for error in computed}), "s²", 6),
        ruling=rules.as_printed(published, computed, _CENT, _LAST_LINK),
        note="The distinct values are shown, and every link is compared.",
    )


def _scenario_errors(road: Corridor, table: Published) -> Claim:
    errors = [road.without_failures.objective(road.placement(up)) for up in table["working"]]
    return Claim(
        where="Table 4",
        statement="The errors of sites 1, 3 and 4 in each of their eight failure scenarios.",
        published=ClaimValue.printed(table["errors"], "s²"),
        computed=ClaimValue.of([round(error, 2) for error in errors], "s²", 6),
        ruling=rules.as_printed(table["errors"], errors, _CENT, _LAST_LINK),
    )


def _search_example(table: Published) -> Claim:
    paths = [(error, (k,)) for k, error in enumerate(table["nominal"])]
    ended = examine(paths, lambda picks: table["expected"][picks[0]], len(paths), lambda _: None)
    published = [table["best_path"], table["best_error"], table["examined"]]
    computed = [ended.best_rank, ended.best_error, ended.examined]
    return Claim(
        where="Table 5",
        statement="The search's choice, its error, and the number of designs that it scores.",
        published=ClaimValue.printed(published),
        computed=ClaimValue.of(computed),
        ruling=rules.as_printed(published, computed, 1),
    )
