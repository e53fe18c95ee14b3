"""Small corridors that many tests share."""

import itertools

import numpy as np

import sensorproof as sp
from sensorproof.core.units import METRES, METRES_PER_SECOND
from sensorproof.scenarios.corridor.scenario import Corridor


def paper_errors():
    """Table 3 of Danczyk et al., worked out from their Table 2."""
    speeds = np.array([55, 35, 55, 35, 55, 55])
    arrivals = np.cumsum([0, 80, 80, 80, 80, 3600 / 55])
    miles = np.arange(6)
    estimates = 3600 * (miles - miles[:, None]) / ((speeds + speeds[:, None]) / 2)
    return np.triu((estimates - (arrivals - arrivals[:, None])) ** 2, 1)


def link_table(errors):
    names = ["start", *map(str, range(1, len(errors) - 1)), "end"]
    pairs = list(itertools.combinations(range(len(errors)), 2))
    return {
        "from": [names[i] for i, _ in pairs],
        "to": [names[j] for _, j in pairs],
        "error": [errors[i, j] for i, j in pairs],
    }


def steep_corridor(sites, p_fail, seed=0, power=4):
    """Errors grow fast with a link's length, so failures side by side are very costly."""
    random = np.random.default_rng(seed)
    places = np.cumsum(random.lognormal(0, 0.6, sites + 2))
    errors = np.abs(places - places[:, None]) ** power * random.uniform(0.5, 1.5, (sites + 2,) * 2)
    return Corridor.from_link_errors(errors, p_fail=p_fail)


def by_enumeration(corridor, placement, chance_of=None):
    """The expected link error, summed over every set of working sensors."""
    p_fail, total = corridor.sites.p_fail[list(placement)], 0.0
    for state in itertools.product([True, False], repeat=len(placement)):
        working = np.array(state, dtype=bool)
        chance = chance_of(working) if chance_of else np.where(working, 1 - p_fail, p_fail).prod()
        chain = corridor.nodes(tuple(itertools.compress(placement, state)))
        total += chance * corridor.link_errors[chain[:-1], chain[1:]].sum()
    return total


def long_table(positions, times, speed_at):
    rows = [(t, x, speed_at(x, t)) for t in times for x in positions]
    return dict(zip(("time", "position", "speed"), zip(*rows, strict=True), strict=True))


def queue_speeds(x, t):
    """A queue that grows back from 3 km and clears again, in metres and seconds."""
    return 8.0 if 3000 - 1.2 * min(t, 3600 - t) < x <= 3000 else 28.0 + x / 2000


def queue_corridor(**keys):
    speeds = long_table(range(0, 4001, 500), range(0, 3600, 60), queue_speeds)
    given = {"speeds": speeds, "position_unit": "m", "speed_unit": "m/s", "free_flow_speed": 29}
    return sp.build_scenario("corridor", **(given | keys))


MILE, MPH = METRES["mi"], METRES_PER_SECOND["mph"]
