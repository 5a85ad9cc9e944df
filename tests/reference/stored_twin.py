"""Holds the kernels of a lost-sales process against the same process as a stored matrix."""

import numpy as np
import pytest

from chains.decisions.sparse_process import SparseProcess


def assert_equals_its_stored_twin(process):
    stored, discount = SparseProcess.of(process, 10**9), 0.9 if process.model.review_period == 1 else 1.0
    values, (fast, plain) = 30 * np.random.default_rng(0).random(len(process)), np.empty((2, len(process)))
    choices = process.choose(values, discount, fast, 1e-9)
    assert choices.tolist() == stored.choose(values, discount, plain, 1e-9).tolist()
    assert fast == pytest.approx(plain, abs=1e-10)
    for apply in (
        lambda: process.best_rates(values, discount, fast),
        lambda: process.follower(choices, discount)(values, fast),
    ):
        fast[:] = np.nan
        apply()
        assert fast == pytest.approx(plain, abs=1e-10)
