"""What is known of each radio, for a study that has no survey of its own yet."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Radio:
    """Lengths are metres. Each value comes with where it is from, which the study repeats."""

    name: str
    noise: Mapping[str, str | float]
    noise_source: str
    reach: float
    reach_source: str
    frequency: float
    """GHz, which sets the loss in walls."""
    sensors_used: int
    tolerance: float
    """With `share`, a requirement that this radio can usually meet."""
    share: str


RADIOS = {
    "uwb": Radio(
        name="UWB",
        noise={"model": "uwb", "sd": 0.03, "bias_sd": 0.11, "nlos_bias": 0.29},
        noise_source="From 17,160 ranges in an industrial hall (IDLab Ghent; Fontaine et al. "
        "2023): 0.03 m within a link, 0.11 m between links in line of sight, and "
        "0.29 m more without it.",
        reach=40,
        reach_source="assumed; the survey below has links of 25 m among obstacles",
        frequency=6.5,
        sensors_used=4,
        tolerance=1,
        share="95%",
    ),
    "ble": Radio(
        name="Bluetooth",
        noise={
            "model": "rssi",
            "exponent": 2.15,
            "shadowing_db": 4.8,
            "fading_db": 4.7,
            "wall_db": 3,
        },
        noise_source="A least-squares fit to 6 anchors at 4,104 places in a flat "
        "(Kolakowski 2021), with a power for each anchor. Shadowing is what lasts over a "
        "square metre. The wall loss is assumed.",
        reach=25,
        reach_source="assumed; the survey below has links of up to 10 m",
        frequency=2.4,
        sensors_used=6,
        tolerance=5,
        share="80%",
    ),
    "wifi-rtt": Radio(
        name="Wi-Fi RTT",
        noise={"model": "uwb", "sd": 0.3, "bias_sd": 0.95, "nlos_bias": 2.0},
        noise_source="arXiv:2511.17935 measures about 1 m in line of sight on 80 MHz, and 5 m "
        "without. Here the first is a standard deviation, and the second holds 9 times in 10.",
        reach=50,
        reach_source="assumed for open air",
        frequency=5.5,
        sensors_used=5,
        tolerance=5,
        share="80%",
    ),
}
