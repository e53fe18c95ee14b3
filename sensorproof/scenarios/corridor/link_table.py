"""Link errors given as a `from,to,error` table."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sensorproof.core.arrays import Floats
from sensorproof.core.errors import Notes, Problems, listing, suggestion
from sensorproof.formats.tables import Column, Table, TableSource, read_table
from sensorproof.scenarios.sites import id_order

_COLUMNS = (
    Column("from", "text", synonyms=("from site", "upstream", "i")),
    Column("to", "text", synonyms=("to site", "downstream", "j")),
    Column("error", synonyms=("link error", "mse"), minimum=0),
)
_ENDS = ("start", "end")


@dataclass(frozen=True)
class LinkTable:
    table: Table

    @classmethod
    def read(cls, source: TableSource, notes: Notes) -> "LinkTable":
        return cls(read_table(source, _COLUMNS, notes))

    def _names(self, column: str) -> list[str]:
        return [n.lower() if n.lower() in _ENDS else n for n in self.table.texts(column)]

    def site_order(self) -> tuple[str, ...]:
        """Sites in the order of travel: the further upstream, the more links leave a site."""
        leaving = Counter(self._names("from"))
        ids = sorted({*leaving, *self._names("to")}.difference(_ENDS))
        return tuple(sorted((ids[row] for row in id_order(ids)), key=lambda site: -leaving[site]))

    def matrix(self, sites: Sequence[str]) -> Floats:
        names = ["start", *sites, "end"]
        node = {name: index for index, name in enumerate(names)}
        errors = np.full((len(names), len(names)), np.nan)
        problems = Problems()
        rows = zip(self._names("from"), self._names("to"), self.table.numbers("error"), strict=True)
        for row, (upstream, downstream, error) in enumerate(rows):
            if unknown := [name for name in (upstream, downstream) if name not in node]:
                column = "from" if unknown[0] == upstream else "to"
                fault = f"there is no site '{unknown[0]}'", suggestion(unknown[0], names)
            elif node[upstream] >= node[downstream]:
                if not error:
                    continue  # a full square table has zeros on and below its diagonal
                column = "to"
                fault = (
                    f"the link from '{upstream}' to '{downstream}' runs against the traffic",
                    "Swap its ends, or check the sites' positions and scenario.direction",
                )
            elif not np.isnan(errors[node[upstream], node[downstream]]):
                column = "to"
                fault = f"the link from '{upstream}' to '{downstream}' is given twice", "Remove one"
            else:
                errors[node[upstream], node[downstream]] = error
                continue
            place = self.table.place(row, column)
            problems.add(fault[0], file=self.table.file, place=place, remedy=fault[1])
            if len(problems.found) == 10:
                break
        missing = np.argwhere(np.triu(np.isnan(errors), 1))
        if len(missing) and not problems.found:
            problems.add(
                f"no error is given for {listing(f'{names[i]} to {names[j]}' for i, j in missing)}",
                file=self.table.file,
                remedy="Give a row for every pair of sites, and of the ends named start and end",
            )
        problems.raise_if_any()
        return np.where(np.isnan(errors), 0.0, errors)
