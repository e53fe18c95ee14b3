"""Runs in the peers' environment, and imports nothing of sensorproof.

Each line of input names a folder with `job.json` and `problem.npz`. It gains `answer.json`.
"""

import gc
import json
import sys
import time
from pathlib import Path

import highspy
import numpy as np
import pandas as pd
import pulp
from chama.optimize import CoverageFormulation, ImpactFormulation
from spopt.locate import LSCP, LSCPB, MCLP, PMedian

GAP = 1e-6
"""The gap at which sensorproof, too, calls a design optimal."""
IN_RANGE = 0.5
"""spopt takes distances and a radius: 0 stands for within range, and 1 for beyond it."""


class Watch:
    """Notes when HiGHS starts and improves, and how it ends. Neither peer reports that."""

    def __init__(self):
        self.runs = []
        self.deadline = None
        """By which a run must end, however long its model took to build."""
        run = highspy.Highs.run

        def watched(solver):
            seen = {"started": time.monotonic(), "improved": []}
            solver.cbMipImprovingSolution += lambda event: seen["improved"].append(
                (time.monotonic(), event.data_out.objective_function_value)
            )
            if self.deadline is not None:
                solver.setOptionValue("time_limit", max(self.deadline - time.monotonic(), 0.01))
            status = run(solver)
            seen["proved"] = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
            seen["bound"] = solver.getInfo().mip_dual_bound
            self.runs.append(seen)
            return status

        highspy.Highs.run = watched


def _pulp_solver(cap):
    return pulp.HiGHS(msg=False, threads=1, timeLimit=cap, gapRel=GAP)


def _opened(model):
    return [site for site, opened in enumerate(model.fac_vars) if opened.value() > 0.5]


def spopt_cover(reach, demand, cap):
    model = LSCP.from_cost_matrix(1.0 - reach, IN_RANGE)
    return _opened(model.solve(_pulp_solver(cap), results=False))


def spopt_most(reach, demand, cap, count):
    model = MCLP.from_cost_matrix(1.0 - reach, demand, IN_RANGE, count)
    return _opened(model.solve(_pulp_solver(cap), results=False))


def spopt_backup(reach, demand, cap):
    model = LSCPB.from_cost_matrix(1.0 - reach, IN_RANGE, _pulp_solver(cap))
    return _opened(model.solve(results=False))


def spopt_median(distances, demand, cap, count):
    model = PMedian.from_cost_matrix(distances, demand / demand.sum(), count)
    return _opened(model.solve(_pulp_solver(cap), results=False))


def _chama_selects(formulation, model, cap):
    # Chama's one-call `solve` raises at a time limit, and so loses the best design so far.
    options = {"threads": 1, "time_limit": cap, "mip_rel_gap": GAP}
    formulation.solve_pyomo_model(mip_solver_name="appsi_highs", solver_options=options)
    chosen = (site for site in model.y if (model.y[site].value or 0) > 0.5)
    return [int(site) for site in chosen if str(site).isdecimal()]  # one stands for no detection


def chama_impact(impacts, undetected, cap, count):
    events, sites = np.nonzero(np.isfinite(impacts))
    table = {"Scenario": events.astype(str), "Sensor": sites.astype(str)}
    listed = {"Scenario": np.arange(len(undetected)).astype(str)}
    formulation = ImpactFormulation()
    model = formulation.create_pyomo_model(
        pd.DataFrame(table, dtype=object).assign(Impact=impacts[events, sites]),
        scenario=pd.DataFrame(listed, dtype=object).assign(**{"Undetected Impact": undetected}),
        sensor_budget=count,
    )
    return _chama_selects(formulation, model, cap)


def chama_most(reach, demand, cap, count, redundancy=0):
    covered = [np.flatnonzero(column).tolist() for column in reach.T]
    formulation = CoverageFormulation()
    model = formulation.create_pyomo_model(
        pd.DataFrame({"Sensor": range(len(covered)), "Coverage": covered}),
        entity=pd.DataFrame({"Entity": range(len(demand)), "Weight": demand}),
        sensor_budget=count,
        use_entity_weight=True,
        redundancy=redundancy,
    )
    return _chama_selects(formulation, model, cap)


def chama_cover(reach, demand, cap):
    """Chama only maximises, so it selects the most sites to leave empty: never all of a row's."""
    sites = range(reach.shape[1])
    formulation = CoverageFormulation()
    model = formulation.create_pyomo_model(
        pd.DataFrame({"Sensor": sites, "Coverage": [[site] for site in sites]})
    )
    for row in reach:
        near = np.flatnonzero(row).tolist()
        formulation.add_grouping_constraint(near, max_select=len(near) - 1)
    return sorted(set(sites) - set(_chama_selects(formulation, model, cap)))


MODELS = {
    model.__name__: model
    for model in (
        spopt_cover,
        spopt_most,
        spopt_backup,
        spopt_median,
        chama_cover,
        chama_most,
        chama_impact,
    )
}


def answer(folder, watch):
    job = json.loads((folder / "job.json").read_text(encoding="utf-8"))
    with np.load(folder / "problem.npz") as problem:
        reach, demand = problem["reach"], problem["demand"]
    model = MODELS[job.pop("model")]
    watch.runs.clear()
    gc.collect()
    began = time.monotonic()
    within = job.pop("within", None)
    watch.deadline = None if within is None else began + within
    try:
        sites = model(reach, demand, **job)
    except (RuntimeError, TypeError):
        if within is None or not watch.runs or watch.runs[-1]["improved"]:
            raise
        sites = []  # each peer fails in its own way where time ran out before any design
    if within is not None and not watch.runs[-1]["improved"] and not watch.runs[-1]["proved"]:
        sites = []
    seconds, last = time.monotonic() - began, watch.runs[-1]

    def objective(value):
        """PuLP negates what it maximises."""
        return reach.shape[1] - value if model is chama_cover else abs(value)

    return {
        "sites": sites,
        "seconds": seconds,
        "building": last["started"] - began,
        "trace": [(at - began, objective(value)) for at, value in last["improved"]],
        "bound": objective(last["bound"]),
        "proved": all(run["proved"] for run in watch.runs),
    }


def main():
    watch = Watch()
    for line in sys.stdin:
        folder = Path(line.rstrip("\n"))
        (folder / "answer.json").write_text(json.dumps(answer(folder, watch)), encoding="utf-8")
        print("answered", flush=True)


if __name__ == "__main__":
    main()
