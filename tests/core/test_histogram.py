import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sensorproof.core import histogram


@given(st.lists(st.floats(1e-3, 1e6), min_size=1), st.floats(0.01, 0.99))
def test_a_quantile_is_within_a_bin_of_the_exact_one(values, level):
    found = histogram.quantile(histogram.count_samples(np.array(values)), level)
    assert found == pytest.approx(np.quantile(values, level, method="inverted_cdf"), rel=0.0203)


def test_no_sample_is_lost_at_either_end():
    counts = histogram.count_samples(np.array([0, 1e-9, 1e12]), np.array([1.0, 2, 4]))
    assert (counts[0], counts[-1], len(counts)) == (3, 4, histogram.BINS)
    assert histogram.quantile(counts, 0.3) == 0
