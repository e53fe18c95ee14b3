import numpy as np
import pytest

from benchmarks import corridor_simulator as benchmark


@pytest.mark.parametrize(("p_fail", "precision"), [(0.0, 0.04), (0.3, 0.3)])
def test_the_simulator_agrees_with_one_event_for_each_observation(p_fail, precision, monkeypatch):
    monkeypatch.setattr(benchmark, "P_FAIL", p_fail)
    road = benchmark.freeway(detectors=5, hours=0.5, interval=120)
    ours, plain = benchmark.play(road, 600, 200), benchmark.play_plainly(road, 600, 40)
    for metric in ("link_error", "travel_time_rmse", "travel_time_bias"):
        samples = [np.array([run[metric] for run in runs]) for runs in (ours, plain)]
        error = np.sqrt(sum(sample.var(ddof=1) / len(sample) for sample in samples))
        assert abs(samples[0].mean() - samples[1].mean()) < 3.5 * error, metric
        if metric != "travel_time_bias":  # or the agreement would mean little
            assert error < precision * samples[0].mean(), metric
