"""A measurement model, a noise model and an estimator of your own, beside the built-in ones."""

import math

import numpy as np

import sensorproof as sp


class Light(sp.MeasurementModel):
    """A ceiling lamp's light on a level photodiode, in decibels: it falls as height² / distance⁴.

    Least squares, the Kalman filter, the bound and the predictor all follow from `response`.
    """

    quantity = "light"

    @staticmethod
    def response(x, y, z, part):
        square, per_neper = x * x + y * y + z * z + 1e-6, 10 / math.log(10)
        slope = -4 * per_neper / square
        level = per_neper * math.log((z * z + 1e-6) / square**2)
        return level, slope * x, slope * y, slope * z + 2 * per_neper * z / (z * z + 1e-6)


class Dust(sp.NoiseModel):
    """Each lamp is dimmed by an amount of its own, and flickers. Fields are its keys."""

    quantity = "light"

    dimming_db: float = 0.5
    flicker_db: float = 0.2

    def prepare(self, venue, notes):
        return DustyLamps(self.dimming_db, self.flicker_db)


class DustyLamps(sp.Noise):
    def __init__(self, dimming, flicker):
        self.dimming, self.flicker = dimming, flicker

    def readings(self, links):
        # Draws are uniform in (0, 1), and the same for a site in every design that has it.
        lasting, fresh = links.of_anchor("dust"), links.fresh("flicker")
        return links.exact + 12**0.5 * (
            self.dimming * (lasting - 0.5) + self.flicker * (fresh - 0.5)
        )

    def spread(self, values, site):
        return np.full(len(values), math.hypot(self.dimming, self.flicker))


class Centroid(sp.Estimator):
    """The lamps' centre, weighted by their light. `readings.times` and `.targets` are at hand."""

    def locate(self, anchors, readings):
        weights, sums = 10 ** (readings.value / 10), np.zeros((len(readings), 4))
        heard = np.column_stack([anchors[readings.anchor], np.ones(len(weights))])
        np.add.at(sums, readings.attempt, weights[:, None] * heard)
        with np.errstate(invalid="ignore"):
            return sp.Fixes.at(sums[:, :3] / sums[:, 3:])  # NaN, where none is heard, is no fix


sp.register_technique("light", Light)
sp.register_noise_model("dust", Dust)
sp.register_estimator("centroid", Centroid)

if __name__ == "__main__":
    office = sp.build_scenario(
        "trilateration",
        technique="light",
        grid={"shape": [4, 3], "spacing": 3},
        site_height=3,
        point_height=1,
        sensors_used=5,
        p_fail=0.05,
    )
    walking = {"targets": "waypoint", "noise": {"model": "dust", "flicker_db": 1}}
    stresses = [
        {"name": "least squares", **walking},
        {"name": "filtered", "simulation": {"filter": "kalman", "sample_interval": 0.1}, **walking},
        {"name": "centroid", "simulation": {"estimator": "centroid"}, **walking},
    ]
    design = {"name": "eight lamps", "method": "best", "count": 8, "stress": "least squares"}
    results = sp.simulate(office, [design | {"time_limit": 5}], stresses, replications=20)
    print(results.to_frame().query("metric == 'median_error'").to_string(index=False))
