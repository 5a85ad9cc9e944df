import numpy as np
import pytest

import markovinv as mi
from chains.running.blocks import extremes, in_blocks


@pytest.mark.parametrize("length", [1, 2**16, 2**16 + 1, 3_000_001])
def test_every_entry_is_visited_once(length):
    vector, visits = np.random.default_rng(length).normal(size=length), np.zeros(length)
    with mi.thread_limit(3):
        in_blocks(lambda block: np.add(visits[block], 1, out=visits[block]), length)
        assert (visits == 1).all() and extremes(vector) == (vector.min(), vector.max())
        vector[-1] = np.nan
        assert np.isnan(extremes(vector)).all()
