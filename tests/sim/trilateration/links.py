import numpy as np

from sensorproof.core.streams import Streams, entity_keys
from sensorproof.sim.trilateration.links import Links, SiteSeeds


def some_links(anchors=1, patches=20_000, repeats=1, distance=10.0, walls=0):
    samples = patches * repeats
    positions = np.zeros((samples, 3))
    positions[:, 0] = np.repeat(np.arange(patches), repeats)
    return Links(
        site=np.tile(np.arange(anchors), samples),
        sample=np.repeat(np.arange(samples), anchors),
        distance=np.full(samples * anchors, distance),
        walls=np.full(samples * anchors, walls),
        positions=positions,
        numbers=np.arange(samples),
        seeds=SiteSeeds(Streams(3), entity_keys(map(str, range(anchors)))),
        sites=np.random.default_rng(0).normal(0, 1e6, (anchors, 3)),
    )


def drawn_errors(noise, anchors=1, patches=20_000, repeats=1, distance=10.0, walls=0):
    """Range less distance, shape (patches of floor, samples in each, anchors)."""
    links = some_links(anchors, patches, repeats, distance, walls)
    return (noise.readings(links) - distance).reshape(patches, repeats, anchors)
