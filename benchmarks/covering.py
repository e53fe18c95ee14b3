"""The covering search on one core: set covers given as own links, a large code, a huge model."""

from collections.abc import Iterator

import sensorproof as sp
from benchmarks import set_covers
from benchmarks.measurement import Measurement
from benchmarks.meters import in_own_process
from benchmarks.public_data import DATA, is_at_hand
from sensorproof.optimize.covering import CoveringModel
from sensorproof.optimize.covering.bound import LinearRelaxation
from sensorproof.optimize.milp import solve_relaxation

SECONDS = 60
PUBLIC = {"scp41": 429, "scpnre2": 30, "scpnrg1": 176, "rail507": 176, "scpcyc09": 780}
"""The cost to reach. The best known are 174 on rail507 and 772 on scpcyc09, and these elsewhere."""


def design_for(model: CoveringModel, seconds: float = SECONDS) -> sp.Design:
    sites = {"id": [f"s{number}" for number in range(len(model.cost))], "cost": model.cost.tolist()}
    scenario = sp.build_scenario("coverage", links=model.shares, sites=sites)
    return sp.find_design(scenario, time_limit=seconds)


def cost_of(what: str, design: sp.Design, most: float | None) -> Measurement:
    def reached(cost: float) -> float:
        return next(at for at, best, _ in design.trace if best is not None and best <= cost)

    detail = f"after {reached(design.cost):.1f} s; bound {design.bound:g}"
    if most is not None and design.cost < most:
        detail += f"; {most} after {reached(most):.1f} s"
    return Measurement(what, design.cost, "", "at most", most, detail)


def bound_share(name: str, model: CoveringModel) -> Measurement:
    """Before it is rounded up to a cost that can occur, and against HiGHS's optimum."""
    exact = solve_relaxation(model.program(), time_limit=600).objective
    bound = LinearRelaxation(model).solve(steps=5000)
    what, detail = f"Bound over the relaxation's, {name}", f"{bound:.2f} of {exact:.2f}"
    return Measurement(what, 100 * bound / exact, "%", "at least", 99, detail)


def identifying_code(seconds: float = SECONDS) -> Measurement:
    scenario = sp.build_scenario("discrimination", grid=[50, 50], radii=1)
    design = sp.find_design(scenario, time_limit=seconds)
    return cost_of("Identifying code on 50x50 at radius 1", design, 914)


def _ten_million_links(seconds: float = SECONDS) -> tuple[int, float, float]:
    model = set_covers.discs(100_000, 50_000, 10_300_000)
    design = design_for(model, seconds)
    return model.shares.nnz, design.cost, design.bound


def ten_million_links() -> Iterator[Measurement]:
    (links, cost, bound), seconds, gigabytes = in_own_process(_ten_million_links)
    detail = f"{cost:g} sensors, bound {bound:g}, with a time limit of {SECONDS} s"
    yield Measurement(f"A design from {links:,} links", seconds, "s", "at most", 120, detail)
    yield Measurement("Its peak memory", gigabytes, "GB", "at most", 4)


def measure() -> Iterator[Measurement]:
    if is_at_hand(DATA / "set-cover"):
        for name, most in PUBLIC.items():
            model = set_covers.read(DATA / "set-cover" / f"{name}.txt.gz")
            yield cost_of(f"Cost on {name}", design_for(model), most)
            yield bound_share(name, model)
    # Of the same families, and not used in tuning.
    yield cost_of("Cost on the 8-cube's cycles", design_for(set_covers.hypercube_cycles(8)), None)
    yield cost_of("Cost on the 10-cube's cycles", design_for(set_covers.hypercube_cycles(10)), None)
    yield bound_share("a random cover", set_covers.random_cover(1000, 10_000, 0.05, seed=1))
    yield bound_share("random duties", set_covers.duties(600, 50_000, seed=1))
    yield identifying_code()
    yield from ten_million_links()
