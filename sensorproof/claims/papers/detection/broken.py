"""Tables I-IV: what `respire` gains over `max-points` when sensors break."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from sensorproof.analysis import wording
from sensorproof.claims import rules
from sensorproof.claims.audit import Published
from sensorproof.claims.papers.detection.designs import TIES, WALLS_ONLY, RoomDesigns, spoken
from sensorproof.claims.records import Claim, ClaimValue, Plot, Series, Topic, digits_of
from sensorproof.core.arrays import Floats
from sensorproof.scenarios.detection import DetectionScenario
from sensorproof.scenarios.sites import Placement

Cell = tuple[str, int]

_TIED = rules.convention(
    f"{WALLS_ONLY} Gains are over {TIES} random designs that tie under max-points, and are shown "
    "as their median and range. A sensor on a point would be infinitely strong, and counts for "
    "ln 1000. Each statistic is averaged over the choices of broken sensors."
)
_WEAK = rules.convention(
    "where the printed gain is beyond every random tie's, the paper's solver is taken to have "
    "returned a weak tie: one that serves every point, with its spare sensors where they help "
    "least. The range then includes the weakest ties that we find."
)

_LAST_DIGITS = (0.01, 0.001, 0.01, 0.01)
_TABLES = (
    ("table_1", "Table I", "the weakest point with one sensor broken"),
    ("table_2", "Table II", "the mean point with one sensor broken"),
    ("table_3", "Table III", "the weakest point with two sensors broken"),
)


@dataclass(frozen=True)
class _Gains:
    """Of `respire`. The last axis runs over Tables I to IV."""

    random: Floats
    weak: Floats
    headroom: float = 1.0
    """How many times more robust than ours a `respire` design could be."""

    def spread(self, table: int) -> tuple[float, float]:
        return float(self.random[:, table].min()), float(self.random[:, table].max())

    def widest(self, table: int) -> tuple[float, float]:
        gains = np.concatenate([self.random, self.weak])[:, table]
        return float(gains.min()), float(gains.max())

    def median(self, table: int) -> float:
        return float(np.median(self.random[:, table]))

    def claim(self, table: int, where: str, statement: str, percent: float, note: str) -> Claim:
        ends = self.weak[:, table].min(), self.weak[:, table].max()
        return Claim(
            where=where,
            statement=statement,
            published=ClaimValue.printed(percent / 100, "%"),
            computed=ClaimValue.of(self.median(table), "%", 3, self.spread(table)),
            ruling=rules.any_reading(
                rules.within(percent / 100, self.spread(table), _TIED, _LAST_DIGITS[table]),
                rules.within(percent / 100, self.widest(table), _WEAK, _LAST_DIGITS[table]),
            ),
            note=f"Over weak ties it is {' to '.join(digits_of(e, '%', 3) for e in ends)}. {note}",
        )


def _statistics(room: DetectionScenario, placement: Placement) -> Floats:
    details = room.details(placement)
    _, one, two = details["broken"]
    strengths = one["minimum_strength"], one["mean_strength"], two["minimum_strength"]
    return np.array([*strengths, details["robustness"]])


def _gains(found: RoomDesigns) -> _Gains:
    room = found.room
    rivals = [*found.ties, *found.weak_ties]
    ours = _statistics(room, room.placement(found.respire.sensors))
    gains = ours / np.array([_statistics(room, rival) for rival in rivals]) - 1
    return _Gains(gains[:TIES], gains[TIES:], (found.respire.bound or np.inf) / ours[-1])


def broken_sensors(by_room: Mapping[Cell, RoomDesigns], paper: Published) -> Iterator[Topic]:
    gains = {cell: _gains(found) for cell, found in by_room.items()}
    for table, (key, where, subject) in enumerate(_TABLES):
        printed = {
            (room, count): percent
            for count, row in zip(paper["counts"], paper[key], strict=True)
            for room, percent in zip(paper["rooms"], row, strict=True)
        }
        claims = [
            gains[room, count].claim(
                table,
                where,
                f"RESPIRE's gain in the {spoken(room)} with {count} sensors.",
                printed[room, count],
                f"Our RESPIRE design is {wording.standing(found.respire)}.",
            )
            for (room, count), found in by_room.items()
        ]
        yield Topic(
            title=f"{where}: {subject}",
            finding=_finding(table, list(gains.values()), list(printed.values())),
            claims=claims,
            plots=[_plot(gains, printed, room) for room in paper["rooms"] if table == 0],
        )
    yield _robustness(gains, paper)


def _finding(table: int, gains: list[_Gains], percents: list[float]) -> str:
    medians = [gain.median(table) for gain in gains]
    least, most = (digits_of(pick(medians), "%", 2) for pick in (min, max))
    extreme = digits_of(max(gain.weak[:, table].max() for gain in gains), "%", 3)
    return (
        f"The paper's gains are {digits_of(min(percents))}% to {digits_of(max(percents))}%. "
        f"RESPIRE gains {least} to {most} over a typical tied max-points design, and up to "
        f"{extreme} over a weak one."
    )


def _plot(gains: Mapping[Cell, _Gains], printed: Mapping[Cell, float], room: str) -> Plot:
    cells = [cell for cell in gains if cell[0] == room]
    return Plot(
        title=wording.sentence(spoken(room)),
        caption=f"Bars span {TIES} random ties.",
        x_label="sensors",
        y_label="gain at the weakest point",
        y_unit="%",
        x=[str(count) for _, count in cells],
        series=[
            Series(name="published", y=[printed[cell] / 100 for cell in cells], published=True),
            Series(
                name="over random ties",
                y=[gains[cell].median(0) for cell in cells],
                low=[gains[cell].spread(0)[0] for cell in cells],
                high=[gains[cell].spread(0)[1] for cell in cells],
            ),
            Series(name="over the weakest tie", y=[gains[cell].widest(0)[1] for cell in cells]),
        ],
    )


def _robustness(gains: Mapping[Cell, _Gains], paper: Published) -> Topic:
    table, claims, means = len(_TABLES), [], []
    for room, percent in zip(paper["rooms"], paper["table_4"], strict=True):
        own = [gains[room, count] for count in paper["counts"]]
        means.append(_Gains(np.mean([g.random for g in own], 0), np.mean([g.weak for g in own], 0)))
        statement = f"RESPIRE's gain in robustness in the {spoken(room)}."
        note = "Gains are averaged over the sensor counts of Table I."
        claim = means[-1].claim(table, "Table IV", statement, percent, note)
        at_best = np.mean([(1 + g.weak[:, table]) * g.headroom - 1 for g in own], 0).max()
        if means[-1].widest(table)[1] < percent / 100 <= at_best:
            claim = claim.model_copy(update={"ruling": rules.undecided()})
        claims.append(claim)
    wins = float(np.mean([gain.random[:, 0] > 0 for gain in gains.values()]))
    claims.append(
        Claim(
            where="Section IV-C",
            statement="In every room and at every count, RESPIRE leaves the weakest point stronger "
            "after one break. The share of tied designs that it beats is shown.",
            computed=ClaimValue.of(wins, "%", 3),
            ruling=rules.holds(all(gain.median(0) > 0 for gain in gains.values()), _TIED),
            note="Each room and count is judged by its median tie.",
        )
    )
    return Topic(
        title="Table IV: robustness",
        finding=_finding(table, means, paper["table_4"]),
        claims=claims,
    )
