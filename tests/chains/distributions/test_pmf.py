import math
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import markovinv as mi
from chains import InputError, Pmf
from chains.distributions.convolution import convolve
from chains.distributions.pmf import as_pmf


@pytest.mark.parametrize(
    ("pmf", "peer"),
    [
        (mi.Pmf.poisson(5), stats.poisson(5)),
        (mi.Pmf.poisson(0.001), stats.poisson(0.001)),
        (mi.Pmf.poisson(20_000), stats.poisson(20_000)),
        (mi.Pmf.geometric(5), stats.geom(1 / 6, loc=-1)),
        (mi.Pmf.binomial(2000, 0.3), stats.binom(2000, 0.3)),
        (mi.Pmf.binomial(3, 0), stats.binom(3, 0)),
        (mi.Pmf.binomial(3, 1), stats.binom(3, 1)),
        (mi.Pmf.negative_binomial(5, 20), stats.nbinom(5 / 3, 0.25)),
        (mi.Pmf.negative_binomial(0.2, 30), stats.nbinom(0.04 / 29.8, 0.2 / 30)),
        (mi.Pmf.uniform(3, 9), stats.randint(3, 10)),
    ],
)
def test_families_match_scipy(pmf, peer):
    values = np.arange(pmf.max + 1)
    np.testing.assert_allclose(pmf.probabilities, peer.pmf(values), rtol=1e-9, atol=1e-290)
    np.testing.assert_allclose(pmf.cdf(values), peer.cdf(values), atol=1e-12)
    assert peer.sf(pmf.max) < 1e-12
    assert (pmf.mean, pmf.variance) == pytest.approx((peer.mean(), peer.var()), rel=1e-9)
    assert [pmf.quantile(q) for q in (0.01, 0.4, 0.999)] == list(peer.ppf([0.01, 0.4, 0.999]))


def test_discretize_rounds_to_the_nearest_integer():
    assert mi.Pmf.discretize(stats.uniform(0, 20)).probabilities == pytest.approx([0.025] + [0.05] * 19 + [0.025])
    with pytest.warns(UserWarning, match="moves the mean"):
        normal = mi.Pmf.discretize(stats.norm(1, 2))
    assert normal.probabilities[0] == pytest.approx(stats.norm(1, 2).cdf(0.5))
    assert normal.is_truncated and stats.norm(1, 2).sf(normal.max + 0.5) < 1e-12


@pytest.mark.parametrize(
    "samples",
    [
        [0, 2, None, 0, 1.0],
        np.array([0, 2, np.nan, 0, 1]),
        pd.Series([0, 2, pd.NA, 0, 1], dtype="Int64"),
        pd.Series([0, 2, pd.NA, 0, 1], dtype=object),
        np.ma.masked_equal([0, 2, -9, 0, 1], -9),
        iter([0, 2, 0, 1]),
    ],
)
def test_missing_samples_are_dropped(samples):
    assert mi.Pmf.from_samples(samples) == mi.Pmf([0.5, 0.25, 0.25])


def test_a_series_of_probabilities_is_read_by_its_index():
    assert mi.Pmf(pd.Series([3, 3, 3, 1]).value_counts(normalize=True)) == mi.Pmf({1: 0.25, 3: 0.75})


def test_sums():
    total = mi.Pmf.poisson(2) + mi.Pmf.poisson(3)
    assert total.probabilities[:20] == pytest.approx(mi.Pmf.poisson(5).probabilities[:20], rel=1e-12)
    assert mi.Pmf.constant(2).sum_of(7) == mi.Pmf.constant(14)
    wide = np.full(50_000, 1 / 50_000)
    assert convolve(wide, wide)[[0, 49_999]] == pytest.approx([1 / 50_000**2, 1 / 50_000], rel=1e-6)


def test_quantile_is_not_thrown_by_rounding():
    assert [mi.Pmf.uniform(1, 10).quantile(k / 10) for k in range(11)] == [1, *range(1, 11)]
    assert mi.Pmf([0.5, 0.5]).cdf([-1, 0.5, math.inf]).tolist() == [0, 0.5, 1]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: mi.Pmf([0.5, 0.4]), "probabilities must sum to 1, not 0.9"),
        (lambda: mi.Pmf([1.5, -0.5]), "entry 1 is -0.5"),
        (lambda: mi.Pmf([math.nan, 1]), "entry 0 is nan"),
        (lambda: mi.Pmf([]), "probabilities"),
        (lambda: mi.Pmf([[0.5, 0.5]]), "flat"),
        (lambda: mi.Pmf.from_samples([1, -2]), "samples .* entry 1 is -2"),
        (lambda: mi.Pmf.from_samples([1, 2.5]), "samples .* entry 1 is 2.5"),
        (lambda: mi.Pmf.from_samples([None]), "no observations"),
        (lambda: mi.Pmf.from_samples(["many"]), "samples must be numbers"),
        (lambda: mi.Pmf.from_samples(pd.DataFrame({"a": [1], "b": [2]})), "one column"),
        (lambda: mi.Pmf.poisson(math.nan), "mean"),
        (lambda: mi.Pmf.binomial(2, 1.5), "p must"),
        (lambda: mi.Pmf.negative_binomial(5, 5), "variance"),
        (lambda: mi.Pmf.uniform(3, 2), "high"),
        (lambda: mi.Pmf.discretize(stats.poisson(1)), "continuous"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(mi.InputError, match=message):
        make()


@pytest.mark.parametrize(
    "make",
    [lambda: mi.Pmf.poisson(1e15), lambda: mi.Pmf({10**14: 1}), lambda: mi.Pmf.discretize(stats.pareto(0.5))],
)
def test_tables_beyond_memory_are_refused(make):
    with pytest.raises(mi.TooLargeError, match="larger units"):
        make()


def test_a_pmf_is_an_immutable_copy():
    given = np.array([0.5, 0.5], dtype=np.float32)
    pmf = pickle.loads(pickle.dumps(mi.Pmf(given)))
    given[0] = 0
    assert pmf.probabilities.tolist() == [0.5, 0.5]
    with pytest.raises(ValueError, match="read-only"):
        pmf.probabilities[0] = 1


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs SciPy 1.16")
def test_the_newer_scipy_objects():
    assert as_pmf("demand", stats.Binomial(n=10, p=0.3)).mean == pytest.approx(3)
    assert as_pmf("demand", stats.make_distribution(stats.poisson)(mu=4)).variance == pytest.approx(4)
    assert Pmf.discretize(stats.Normal(mu=20, sigma=2)).mean == pytest.approx(20)
    for given, message in (
        (stats.Normal(mu=20, sigma=2), "must be discrete"),
        (stats.Binomial, "not the class"),
        (stats.Binomial(n=[5, 6], p=0.3), "scalar parameters"),
        (stats.Binomial(n=5, p=3), "does not allow"),
    ):
        with pytest.raises(InputError, match=message):
            as_pmf("demand", given)
    with pytest.raises(InputError, match="continuous"):
        Pmf.discretize(stats.Binomial(n=10, p=0.3))


def test_discretize_does_not_move_the_mean_in_silence(recwarn):
    mi.Pmf.discretize(stats.norm(30, 7.9))
    assert not recwarn
    with pytest.warns(UserWarning, match="from 3.6 to 5.271; Pmf.from_moments"):
        mi.Pmf.discretize(stats.norm(3.6, 7.9))


@pytest.mark.parametrize("mean", [0.02, 0.5, 1, 3.6, 20, 4000.25])
@pytest.mark.parametrize("excess", [0, 1e-6, 0.3, 0.999999, 1, 1.000001, 17])
def test_from_moments_keeps_both(mean, excess):
    """The variance goes from the least that whole numbers allow, at 0, through that of a Poisson, at 1."""
    least = (mean % 1) * (1 - mean % 1)
    variance = least + excess * (mean - least)
    pmf = mi.Pmf.from_moments(mean, variance**0.5)
    assert (pmf.mean, pmf.variance) == pytest.approx((mean, variance), rel=1e-7, abs=1e-8)


def test_from_moments_refuses_less_spread_than_whole_numbers_have():
    assert mi.Pmf.from_moments(0, 0) == mi.Pmf.constant(0)
    with pytest.raises(mi.InputError, match="at least 0.5, not 0.1"):
        mi.Pmf.from_moments(2.5, 0.1)
