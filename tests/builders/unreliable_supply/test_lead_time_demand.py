import numpy as np
import published
import pytest
from hypothesis import given
from hypothesis import strategies as st
from plain_lost_sales import DEMANDS
from scipy import stats

import markovinv as mi
from builders.unreliable_supply.moment_fits import moments_of

MATCHED = {
    "normal": 2,
    "gamma": 2,
    "poisson-geometric": 2,
    "uniform-geometric": 2,
    "normal-geometric": 3,
    "gamma-geometric": 3,
}


def geometric(alpha):
    return mi.Pmf.geometric(1 / alpha - 1) + mi.Pmf.constant(1)


@pytest.mark.parametrize("row", published.rows("lead_time_demand_approximations"), ids=published.label)
def test_published_excess_costs(row):
    demand = mi.Pmf.poisson(20) if row["demand"] == "poisson" else mi.Pmf.uniform(0, 40)
    options = {"holding_cost": 1, "shortage_cost": row["shortage_cost"], "methods": ["normal", "gamma"]}
    table = mi.compare_approximations(demand, geometric(row["delivery_probability"]), **options)
    assert table.excess_percent.tolist() == pytest.approx(
        [row["normal_excess_percent"], row["gamma_excess_percent"]], abs=0.011
    )


@given(st.sampled_from(DEMANDS), st.sampled_from([0.3, 0.8, 1]))
def test_the_compound_sum_agrees_with_the_recursion(demand, alpha):
    recursion = mi.UnreliableSupply(demand=demand, delivery_probability=alpha, holding_cost=1).lead_time_demand()
    values = np.arange(200)
    np.testing.assert_allclose(
        mi.lead_time_demand(demand, geometric(alpha)).cdf(values), recursion.cdf(values), atol=1e-13
    )


@pytest.mark.parametrize("method", MATCHED)
def test_each_fit_returns_the_moments_it_was_given(method):
    random, fitted = np.random.default_rng(0), 0
    for _ in range(60):
        demand = mi.Pmf.negative_binomial(mean := random.uniform(5, 15), mean * random.uniform(1.1, 4))
        lead_time = mi.Pmf([0, *random.dirichlet(2.0 ** -np.arange(6) * 4)])
        exact = mi.lead_time_demand(demand, lead_time)
        try:
            fits = mi.lead_time_demand(demand, lead_time, method), mi.lead_time_demand(exact, method=method)
        except mi.InputError as error:
            assert "no valid parameters" in str(error)
            continue
        fitted += 1
        for fit in fits:
            count = MATCHED[method]
            assert (fit.mean, fit.variance, fit.third_moment)[:count] == pytest.approx(
                moments_of(exact)[:count], rel=1e-8
            )
    assert fitted >= 10


@pytest.mark.parametrize(
    ("method", "demand", "parameters", "tolerance"),
    [
        ("poisson-geometric", mi.Pmf.poisson(20), {"mean": 20}, 1e-9),
        ("uniform-geometric", mi.Pmf.uniform(0, 40), {"high": 40}, 1e-9),
        ("normal-geometric", mi.Pmf.discretize(stats.norm(200, 20)), {"mean": 200, "variance": 400}, 1e-3),
        ("gamma-geometric", mi.Pmf.discretize(stats.gamma(4, scale=30)), {"shape": 4, "scale": 30}, 1e-3),
    ],
)
def test_a_geometric_fit_recovers_its_own_family(method, demand, parameters, tolerance):
    exact = mi.lead_time_demand(demand, geometric(0.7))
    fit = mi.lead_time_demand(exact, method=method)
    assert fit.parameters == pytest.approx({"delivery_probability": 0.7, **parameters}, rel=tolerance)
    assert fit.quantile(0.95) == exact.quantile(0.95)


def test_continuous_fits_round_their_quantiles_up():
    demand, lead_time = mi.Pmf.poisson(20), {1: 0.5, 3: 0.5}
    assert mi.lead_time_demand(demand, lead_time, "normal").quantile(0.5) == 40
    assert mi.lead_time_demand(demand, lead_time, "gamma").quantile(0.9) == np.ceil(
        stats.gamma(1600 / 440, scale=11).ppf(0.9)
    )
    mixture = mi.lead_time_demand(demand, lead_time, "normal-mixture")
    assert mixture.cdf(55) == pytest.approx((stats.norm(20, 20**0.5).cdf(55) + stats.norm(60, 60**0.5).cdf(55)) / 2)


@pytest.mark.parametrize(("method", "spread"), [("simulation", 0.01), ("bootstrap", 0.1)])
def test_sampling_is_seeded_and_close(method, spread):
    fits = [mi.lead_time_demand(mi.Pmf.poisson(20), {0: 0.2, 3: 0.8}, method, seed=seed) for seed in (1, 1, 2)]
    assert fits[0] == fits[1] != fits[2]
    assert fits[0].mean == pytest.approx(48, rel=spread)


@pytest.mark.parametrize(
    ("distribution", "method", "reason"),
    [
        (mi.Pmf.binomial(20, 0.5), "poisson-geometric", "delivery probability of 1.05"),
        (mi.Pmf.poisson(20), "uniform-geometric", "outside"),
        (mi.Pmf.discretize(stats.beta(8, 2, scale=60)), "normal-geometric", "outside"),
        (mi.Pmf({10: 0.999, 100: 0.001}), "normal-geometric", "too skewed"),
        (mi.Pmf.uniform(0, 10), "gamma-geometric", "outside"),
        (mi.Pmf.constant(3), "gamma", "variance is 0"),
        (mi.Pmf.constant(0), "poisson-geometric", "mean is 0"),
    ],
)
def test_a_fit_with_no_valid_parameters_says_why(distribution, method, reason):
    with pytest.raises(mi.InputError, match=f"{method}.* no valid parameters: .*{reason}"):
        mi.lead_time_demand(distribution, method=method)


def test_the_table_covers_every_method_and_notes_failures():
    peaks = mi.lead_time_demand(mi.Pmf.poisson(20), {1: 0.9, 2: 0.1})
    table = mi.compare_approximations(peaks, holding_cost=1, shortage_cost=[4, 16])
    failed = table[table.level.isna()]
    assert len(table) == 20 and set(failed.method) == {"uniform-geometric", "normal-mixture"}
    assert (failed.note != "").all() and (table.excess_percent.dropna() >= 0).all()
    assert table[table.method == "exact"].excess_percent.tolist() == [0, 0]
