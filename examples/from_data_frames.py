"""From two data frames to a comparison and a report."""

import pandas as pd

import sensorproof as sp

sites = pd.DataFrame([{"id": f"{x}-{y}", "x": x, "y": y} for x in (0, 4, 8, 12) for y in (0, 4, 8)])
desks = pd.DataFrame({"id": ["a", "b", "c"], "x": [2, 6, 11], "y": [3, 7, 2], "demand": [5, 2, 3]})
hall = sp.build_scenario("trilateration", sites=sites, points=desks, accuracy_value=50, p_fail=0.15)
designs = [sp.find_design(hall), sp.find_design(hall, "failure-blind", ignore_failures=True)]
roaming = {"name": "roaming", "targets": "waypoint", "noise": {"model": "gaussian", "sd": 0.2}}
results = sp.simulate(hall, designs, [roaming], replications=100)
print(results.to_frame().query("metric in ['accuracy', 'fix_share']").to_string(index=False))
print(sp.write_report(results, "out/from-data-frames"))
