"""Table 2's trends, and clustering as failures get likelier, on a stand-in for the terminal."""

from collections.abc import Sequence

import numpy as np

from sensorproof.analysis import wording
from sensorproof.claims import rules
from sensorproof.claims.audit import Audit, Published
from sensorproof.claims.papers.trilateration.grids import case
from sensorproof.claims.records import Claim, ClaimValue, Plot, Series, Topic
from sensorproof.core.errors import listing
from sensorproof.optimize.trilateration import TrilaterationExact

_CONCOURSE = rules.stand_in(
    "the terminal's venues and demands are not published, so this is the built-in concourse, "
    "which has as many sites and venues and is not fitted to Table 2. A trend holds if our values "
    "never move against it, and the last differs from the first."
)


def _trend(where: str, statement: str, printed: Sequence[float], ours: Sequence[float]) -> Claim:
    steps = np.diff(ours) * np.sign(printed[-1] - printed[0])
    return Claim(
        where=where,
        statement=statement,
        published=ClaimValue.printed(printed),
        computed=ClaimValue.of(ours, digits=5),
        ruling=rules.holds(bool(steps.min() >= 0 and steps.max() > 0), _CONCOURSE),
    )


def airport(audit: Audit, paper: Published) -> Topic:
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial.distance import cdist

    rows, printed = [dict(row) for row in paper["table_2"]], paper["clustering"]
    for row in rows:
        hall = case("concourse", p_fail=row["p_fail"], accuracy_value=row["value"])
        row["design"] = audit.design(hall, TrilaterationExact(), 4)
    by_chance = [row for row in rows if row["value"] == rows[0]["value"]]
    by_value = [row for row in rows if row["p_fail"] == rows[0]["p_fail"]]
    by_value.sort(key=lambda row: row["value"])

    chances, values = [row["p_fail"] for row in by_chance], [row["value"] for row in by_value]
    as_chance, as_value = f"As p goes through {listing(chances)}", "As accuracy is valued more"
    claims = [
        Claim(
            where="Table 2",
            statement="The designs and objectives of Terminal 5.",
            ruling=rules.unpublished("The venues' positions and demands are not published."),
        )
    ]
    for series, opening, sensors, objective in (
        (by_chance, as_chance, "fewer", "worse"),
        (by_value, f"{as_value} ({listing(values)})", "more", "better"),
    ):
        claims += [
            _trend(
                "Table 2",
                f"{opening}, {sensors} sensors are installed.",
                [row["sensors"] for row in series],
                [len(row["design"].sensors) for row in series],
            ),
            _trend(
                "Table 2",
                f"{opening}, the objective gets {objective}.",
                [row["objective"] for row in series],
                [row["design"].objective for row in series],
            ),
        ]

    sites, venues = hall.sites.coordinates, hall.points.coordinates
    checkpoint = venues[[hall.points.region.index("security")]]
    placed = [sites[list(hall.placement(row["design"].sensors))] for row in by_chance]
    groups = [connected_components(cdist(p, p) <= printed["group_distance"])[0] for p in placed]
    close = [int((cdist(checkpoint, p) <= printed["checkpoint_distance"]).sum()) for p in placed]
    served = int((cdist(venues, placed[0]).min(1) <= cdist(venues, sites).min(1) + 1e-9).sum())
    claims += [
        _trend(
            "Fig. 6",
            f"{as_chance}, sensors form fewer groups, with gaps of at most "
            f"{printed['group_distance']} m.",
            printed["groups"],
            groups,
        ),
        _trend(
            "Section 4.2",
            f"{as_chance}, more sensors stand within {printed['checkpoint_distance']} m of the "
            "security checkpoint.",
            printed["near_checkpoint"],
            close,
        ),
        Claim(
            where="Section 4.2",
            statement=f"At p = {chances[0]}, every venue has a sensor on its nearest site. The "
            "venues that do are counted.",
            published=ClaimValue.printed(len(venues)),
            computed=ClaimValue.of(served),
            ruling=rules.any_reading(
                rules.holds(served == len(venues), _CONCOURSE),
                rules.unpublished(
                    "Whether a venue pays for a sensor of its own depends on its demand, which is "
                    "not published."
                ),
            ),
        ),
    ]
    plot = Plot(
        title="Sensors against the value of accuracy",
        caption="The two terminals differ, so compare only the shapes.",
        x_label="value of accuracy",
        y_label="sensors",
        x=[str(value) for value in values],
        series=[
            Series(name="published", y=[row["sensors"] for row in by_value], published=True),
            Series(name="stand-in", y=[len(row["design"].sensors) for row in by_value]),
        ],
        joined=True,
    )
    loosest = max((row["design"] for row in rows), key=lambda design: design.gap or 0.0)
    return Topic(
        title="The airport",
        finding=f"{as_chance}, the stand-in gets "
        f"{listing(len(row['design'].sensors) for row in by_chance)} sensors in {listing(groups)} "
        f"groups; the paper has {listing(row['sensors'] for row in by_chance)} in "
        f"{listing(printed['groups'])}. Each of our designs is {wording.standing(loosest)}.",
        claims=claims,
        plots=[plot],
    )
