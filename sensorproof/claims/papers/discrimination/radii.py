"""How the radius bears on a complete code, in the open and with a barred corner."""

from collections.abc import Sequence

import numpy as np

from sensorproof.claims import rules
from sensorproof.claims.audit import Audit, Published
from sensorproof.claims.papers.discrimination.counts import id_code_best
from sensorproof.claims.papers.discrimination.fields import field_of, smallest_code
from sensorproof.claims.records import Claim, ClaimValue, Plot, Series, Topic, digits_of
from sensorproof.core.errors import InfeasibleError, listing

_STRONGLY = 2
_ALMOST = 0.1

_SEARCHED = rules.convention(
    "the figure's values are not in the text, so its words are judged, on the smallest codes that "
    "our search finds. They are not proved smallest."
)
_CORNER = rules.stand_in(
    "the shape of the paper's 35 barred points is not in the text, so we bar a corner of 7 × 5."
)


def _counts(audit: Audit, case: str, radii: Sequence[int]) -> dict[int, int]:
    """By radius, where there is a complete code."""
    counts = {}
    for radius in radii:
        try:
            counts[radius] = len(smallest_code(audit, field_of(case=case, radii=radius)).sensors)
        except InfeasibleError:
            continue
    return counts


def _best_radii(counts: dict[int, int]) -> list[int]:
    return [radius for radius, count in counts.items() if count == min(counts.values())]


def density(audit: Audit, paper: Published) -> Topic:
    printed = paper["figure_4"]
    counts = _counts(audit, "10x15", printed["radii"])
    fields = [field_of(case="10x15", radii=radius) for radius in counts]
    points, best = len(fields[0].points), _best_radii(counts)
    most, fewest = max(counts.values()), min(counts.values())
    claims = [
        Claim(
            where="Fig. 4",
            statement="The density that a complete code needs depends strongly on the radius. "
            "The least and the greatest are shown.",
            computed=ClaimValue.of([fewest / points, most / points], "%", 3),
            ruling=rules.holds(most >= _STRONGLY * fewest, _SEARCHED),
            note=f"“Strongly” is read as a factor of {_STRONGLY}.",
        ),
        Claim(
            where="Fig. 4",
            statement="The density is least at about this radius.",
            published=ClaimValue.printed(printed["best_radius"]),
            computed=ClaimValue.of(best),
            ruling=rules.holds(any(abs(r - printed["best_radius"]) <= 1 for r in best), _SEARCHED),
            note="“About” is read as within 1.",
        ),
    ]
    plot = Plot(
        title="Density of a complete code",
        caption="Sensors for each point of the 10 × 15 grid.",
        x_label="radius",
        y_label="density",
        y_unit="%",
        x=[float(radius) for radius in counts],
        series=[
            Series(name="our search", y=[count / points for count in counts.values()]),
            Series(name="ID-CODE", y=[id_code_best(audit, field) / points for field in fields]),
        ],
        joined=True,
    )
    return Topic(
        title="Density against radius",
        finding=f"A complete code takes from {most} sensors down to {fewest}, which is reached at "
        f"radius {listing(best)}.",
        claims=claims,
        plots=[plot],
    )


def placement_limits(audit: Audit, paper: Published) -> Topic:
    case, radii = "10x15-corner", paper["figure_4"]["radii"]
    field, printed = field_of(case=case), paper["figure_8"]["least_radius"]
    reach = field.link_lengths(np.arange(len(field.sites))).min(axis=0).max()
    least = min(radius for radius in radii if radius >= reach)
    counts = _counts(audit, case, radii)
    adjustable = [
        len(smallest_code(audit, field_of(case=case, radii=offered)).sensors)
        for offered in paper["figure_5"]["radius_sets"]
    ]
    claims = [
        Claim(
            where="Section 6.2",
            statement="With the barred corner, the least fixed radius that covers the field.",
            published=ClaimValue.printed(printed),
            computed=ClaimValue.of(least),
            ruling=rules.as_printed(printed, least, 1, _CORNER),
            note="This follows from the corner's shape alone.",
        ),
        Claim(
            where="Fig. 9",
            statement="Even then, the largest radius brings no advantage. The sensors at radii "
            f"{listing(counts)} are shown.",
            computed=ClaimValue.of(list(counts.values())),
            ruling=rules.holds(_best_radii(counts) != [radii[-1]], _CORNER),
        ),
        Claim(
            where="Figs. 10 and 11",
            statement="With adjustable radii, it hardly matters which set is offered. The sensors "
            "for a complete code with each set are shown.",
            computed=ClaimValue.of(adjustable),
            ruling=rules.holds(max(adjustable) <= (1 + _ALMOST) * min(adjustable), _CORNER),
            note=f"“Hardly” is read as within {digits_of(_ALMOST, '%')}.",
        ),
    ]
    return Topic(
        title="Placement limits",
        finding=f"With a barred corner, the best fixed radius takes {min(counts.values())} "
        f"sensors, and the three adjustable sets take {listing(adjustable)}.",
        claims=claims,
    )
