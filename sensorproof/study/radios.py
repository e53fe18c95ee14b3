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
    sensors_used: int
    tolerance: float
    """With `share`, a requirement that this radio can usually meet."""
    share: str


RADIOS = {
    "uwb": Radio(
        "UWB",
        {"model": "uwb", "sd": 0.03, "bias_sd": 0.11, "nlos_bias": 0.29},
        "From 17,160 ranges in an industrial hall (IDLab Ghent; Fontaine et al. 2023): 0.03 m "
        "within a link, 0.11 m between links in line of sight, and 0.29 m more without it.",
        40,
        "assumed; the survey below has links of 25 m among obstacles",
        4,
        1,
        "95%",
    ),
    "ble": Radio(
        "Bluetooth",
        {"model": "rssi", "exponent": 2.15, "shadowing_db": 4.8, "fading_db": 4.7, "wall_db": 3},
        "A least-squares fit to 6 anchors at 4,104 places in a flat (Kolakowski 2021), with a "
        "power for each anchor. Shadowing is what lasts over a square metre. "
        "The wall loss is assumed.",
        25,
        "assumed; the survey below has links of up to 10 m",
        6,
        5,
        "80%",
    ),
    "wifi-rtt": Radio(
        "Wi-Fi RTT",
        {"model": "uwb", "sd": 0.3, "bias_sd": 0.95, "nlos_bias": 3.5},
        "Time of flight on 80 MHz, set to give an error of 1 m in line of sight and 5 m without, "
        "as measured for 802.11mc and az in arXiv:2511.17935. The split of the 1 m is assumed.",
        50,
        "assumed for open air",
        5,
        5,
        "90%",
    ),
}
