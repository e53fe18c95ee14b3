"""Sites that share something, such as a cabinet, a circuit or a batch, and fail with it."""

from collections import defaultdict

import numpy as np
from pydantic import Field

from sensorproof.core.errors import InputError, Notes, Problems, suggestion
from sensorproof.core.settings import Name
from sensorproof.formats.tables import Column, TableSource, read_table
from sensorproof.scenarios.base import Scenario
from sensorproof.scenarios.sites import Sites
from sensorproof.sim.failures.base import Cause, Failures
from sensorproof.sim.failures.common import CommonCauses

_COLUMNS = (
    Column("site", "text", ("id", "site id", "sensor", "station")),
    Column("group", "text", ("cabinet", "circuit"), blank_ok=True),
    Column("p_outage", "probability", required=False, blank_ok=True),
)
_SHOWN = 10


class Groups(CommonCauses):
    """A group's outage takes down all its sites. A site may be in several groups, or in none."""

    groups: dict[Name, tuple[Name, ...]] = Field(default_factory=dict)
    """Site ids by the name of their group."""
    file: TableSource | None = None
    """A table of `site`, `group` and, if it differs among groups, `p_outage`."""

    def prepare(self, scenario: Scenario, notes: Notes) -> Failures:
        members: dict[str, set[int]] = defaultdict(set)
        problems, given = Problems(), {}
        for name, ids in self.groups.items():
            with problems.collect():
                members[name].update(scenario.sites.find(ids, f"failures.groups.{name}"))
        if self.file:
            with problems.collect():
                given = _read(self.file, scenario.sites, members, notes)
        problems.raise_if_any()
        names = sorted(name for name in members if members[name])
        if not names:
            raise InputError(
                "no site is in a group",
                place="failures.groups",
                remedy='Write groups = { north = ["s1", "s2"] }, or name a file of site and group',
            )
        reaches = [tuple(sorted(members[name])) for name in names]
        stated = np.array([given.get(name, np.nan) for name in names])
        chances = self.outage_chances(scenario, reaches, stated).tolist()
        causes = list(map(Cause, (f"group {name}" for name in names), chances, reaches))
        return self.with_residuals(scenario, causes, "groups", notes)


def _read(
    source: TableSource, sites: Sites, members: dict[str, set[int]], notes: Notes
) -> dict[str, float]:
    """Add the table's sites to `members`, and return the chances that it states."""
    table, problems = read_table(source, _COLUMNS, notes), Problems()
    given: dict[str, float] = {}
    rows = zip(table.texts("site"), table.texts("group"), table.numbers("p_outage"), strict=True)
    for row, (site, group, chance) in enumerate(rows):
        if not group or len(problems.found) >= _SHOWN:
            continue
        if site not in sites.index:
            problems.add(
                f"there is no site '{site}'",
                file=table.file,
                place=table.place(row, "site"),
                remedy=suggestion(site, sites.ids),
            )
        elif not np.isnan(chance) and given.setdefault(group, float(chance)) != chance:
            problems.add(
                f"group '{group}' already has the chance {given[group]:g}",
                file=table.file,
                place=table.place(row, "p_outage"),
                remedy="Give a group one chance",
            )
        else:
            members[group].add(sites.index[site])
    problems.raise_if_any()
    return given
