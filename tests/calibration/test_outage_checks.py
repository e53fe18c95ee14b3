"""Times when the whole network is down, and the forecast of one half of a log from the other."""

import numpy as np
import pytest

from sensorproof.calibration.outages import checking
from sensorproof.calibration.outages.fitting import fit_outages
from sensorproof.core.errors import Notes
from sensorproof.formats.tables import TableSource
from sensorproof.sim.failures.log import read_log


def hourly_log(down):
    columns = {f"s{n}": 100.0 * ~own for n, own in enumerate(down.T)}
    return read_log(TableSource(data={"time": np.arange(len(down)) * 3600.0, **columns}), Notes())


def long_outages(hours=2000, sites=20):
    """Each site is down for 15% of the time, 50 hours at once."""
    return (np.random.default_rng(0).random((hours // 50, sites)) < 0.15).repeat(50, axis=0)


@pytest.fixture(autouse=True)
def _fewer_playings(monkeypatch):
    monkeypatch.setattr(checking, "_PLAYED_OUTAGES", 15_000)


@pytest.mark.parametrize("staggered", [False, True])
def test_the_whole_network_is_down_as_often_as_in_the_log(staggered):
    down = long_outages()
    for start in range(60, 2000, 100):
        for site in range(20):
            down[start - staggered * (site % 3) : start + 3, site] = True
    log = hourly_log(down)
    figures = {own.label: own for own in checking.reproduction(log, fit_outages(log))}
    everything = figures["time with every site down"]
    assert everything.logged == pytest.approx(down.all(axis=1).mean())
    assert everything.modelled == pytest.approx(everything.logged, rel=0.12)
    assert figures["time down"].modelled == pytest.approx(down.mean(), rel=0.05)


def test_sites_that_are_all_down_by_chance_make_no_blackout():
    down = np.random.default_rng(1).random((500, 3)) < 0.4
    assert down.all(axis=1).any()
    assert fit_outages(hourly_log(down)).blackouts is None


def test_a_forecast_holds_only_while_failures_do_not_change():
    down = long_outages()
    assert checking.forecast(hourly_log(down))[0].as_modelled
    down[1000:, :8] = True
    assert not checking.forecast(hourly_log(down))[0].as_modelled
