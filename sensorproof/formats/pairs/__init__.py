"""Tables of pairs, such as a site and a point, in long, wide or array form."""

from sensorproof.formats.pairs.reader import read_pairs
from sensorproof.formats.pairs.source import PairSource
from sensorproof.formats.pairs.table import Pairs, Side

__all__ = ["PairSource", "Pairs", "Side", "read_pairs"]
