"""Surveys of a made-up room, whose true errors are known."""

import numpy as np
import pandas as pd

from sensorproof.calibration.ranges.diagnosis import Remedies, diagnose
from sensorproof.calibration.ranges.survey_file import Anchors, read_survey
from sensorproof.core.errors import Notes
from sensorproof.core.streams import Streams, entity_keys
from sensorproof.formats.tables import TableSource
from sensorproof.scenarios.frame import Frame
from sensorproof.sim.trilateration.links import Links, SiteSeeds

IDS = tuple("ABCDE")
ANCHORS = np.array([[0, 0], [20, 0], [20, 10], [0, 10], [8, 11.0]])


def visits(seed=0, places=60, repeats=5):
    """A generator, the tag's positions, and their distances from the anchors."""
    random = np.random.default_rng(seed)
    tags = random.uniform((1, 1), (19, 9), (places, 2)).round(2).repeat(repeats, axis=0)
    return random, tags, np.linalg.norm(tags[:, None] - ANCHORS, axis=2)


def wide(tags, values):
    return pd.DataFrame(np.column_stack([tags, values]).round(3), columns=["x", "y", *IDS])


def long(tags, values, name="range"):
    table = wide(tags, values).set_index(["x", "y"]).stack().dropna()
    return table.rename_axis(["x", "y", "anchor"]).rename(name).reset_index()


def read(table, anchors=ANCHORS, notes=None, **keys):
    source = table if isinstance(table, TableSource) else TableSource.model_validate(table)
    return read_survey(source, Anchors(IDS, anchors, Frame()), notes or Notes(), **keys)


def diagnosed(table, anchors=ANCHORS):
    notes = Notes()
    remedies = Remedies("--missing {value}", "--range-unit {value}", "--unit {value}")
    survey = diagnose(read(table, anchors, notes), "survey", Frame(), remedies, notes)
    return survey, " ".join(notes.warnings)


def links_to(tags, replication=0, walls=None, model=None):
    """From every tag to every anchor."""
    positions, sites = np.pad(tags, ((0, 0), (0, 1))), np.pad(ANCHORS, ((0, 0), (0, 1)))
    sample, site = np.divmod(np.arange(len(tags) * len(IDS)), len(IDS))
    distance = np.linalg.norm(positions[sample] - sites[site], axis=1)
    crossed = walls(sites, site, positions[sample]) if walls else 0 * distance
    seeds = SiteSeeds(Streams(5, replication), entity_keys(IDS))
    return Links(
        site, sample, distance, crossed, positions, np.arange(len(tags)), seeds, model, sites
    )
