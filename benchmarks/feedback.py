"""What feedback wins on each kind's example, on replications that its search never saw."""

from collections.abc import Iterator
from pathlib import Path

import sensorproof as sp
from benchmarks.measurement import Measurement
from sensorproof.analysis import wording
from sensorproof.analysis.feedback import feedback_records


def measure() -> Iterator[Measurement]:
    for path in sorted((Path(__file__).parents[1] / "examples").glob("feedback-*.toml")):
        results = sp.run_study(path)
        [(design, record)] = feedback_records(results)
        metric, kind = results.metric(record.metric), results.scenario.kind
        before, after = (
            results.comparison(name, record.stress, metric.name).realized
            for name in (record.start, design.name)
        )
        [paired] = [
            row
            for row in results.differences
            if (row.stress, row.metric) == (record.stress, metric.name)
        ]
        least = min(map(metric.loss, paired.ci))
        scale, unit = (100, "points") if metric.unit == "%" else (1, metric.unit)
        change = " to ".join(wording.quantity(value, metric.unit) for value in (before, after))
        detail = f"{metric.label} from {change}, in {design.seconds:.0f} s"
        what = f"{kind}: low end of the gain's 95% interval"
        yield Measurement(what, scale * least, unit, "at least", 1e-9, detail)
        if metric.name == "fix_share":
            cut = (1 - before) / (1 - after)
            yield Measurement("8x8 grid: cut in unusable fixes", cut, "times", "at least", 10)
