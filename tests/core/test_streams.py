import numpy as np
import pytest
from scipy import stats

from sensorproof.core.streams import Streams, entity_keys, splitmix


def test_an_entitys_draws_do_not_depend_on_its_company():
    streams = Streams(7, 3)
    together = streams.uniforms("failures", entity_keys(["a", "b", "c"]), 4)
    alone = streams.uniforms("failures", entity_keys(["c"]), 2)
    assert together[:2, 2].tolist() == alone[:, 0].tolist()


@pytest.mark.parametrize("other", [Streams(8, 3), Streams(7, 4), Streams(7, 3, "search")])
def test_every_part_of_a_streams_name_changes_it(other):
    keys = entity_keys(map(str, range(4000)))
    own = Streams(7, 3).uniforms("failures", keys)[0]
    assert abs(np.corrcoef(own, other.uniforms("failures", keys)[0])[0, 1]) < 0.05
    assert Streams(7, 3).generator("noise", "a").random() != other.generator("noise", "a").random()


def test_splitmix_gives_the_reference_sequence():
    first = splitmix(np.uint64(0), np.arange(1, 3, dtype=np.uint64))
    assert first.tolist() == [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4]


def test_draws_are_uniform_and_unrelated():
    draws = Streams(1).uniforms("failures", entity_keys(f"s{n}" for n in range(5000)), 4)
    assert stats.kstest(draws.ravel(), "uniform").pvalue > 0.01
    assert np.abs(np.corrcoef(draws) - np.eye(4)).max() < 0.05
