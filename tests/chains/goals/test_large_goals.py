"""The pass over the components against the solve of the whole system, on problems that are large enough to take it."""

import numpy as np
import pytest
from scipy import sparse

import markovinv as mi
from chains.goals import graph, shortest_path


def staged(random, sizes, leaving):
    """Each stage is a ring with shortcuts, and is left with this probability. The last state is absorbing."""
    ends = np.repeat(np.cumsum(sizes), sizes)
    lengths, size = np.repeat(sizes, sizes), sum(sizes)
    own = np.arange(size)
    columns = [ends - lengths + (own + step) % lengths for step in (1, random.integers(0, 9, size))]
    columns.append(np.minimum(ends + random.integers(0, 5, size), size))
    weights = np.array([random.random(size) + 0.1, random.random(size), leaving * (random.random(size) + 0.01)])
    entries = np.append(weights / weights.sum(axis=0), 1), (np.r_[own, own, own, size], np.append(columns, size))
    return sparse.csr_array(entries)


def sizes_of(random, kinds, states):
    sizes = random.choice(kinds, states)
    return sizes[np.cumsum(sizes) <= states].tolist()


@pytest.mark.parametrize("costs", [(0, 1), (-1, 0), (-1, 1.5)])
@pytest.mark.parametrize("leaving", [0.3, 0.003, 1e-5])
def test_a_process_with_components_of_every_size(costs, leaving, monkeypatch):
    monkeypatch.setattr(graph, "COMPILED_FROM", 0)
    random = np.random.default_rng(1)
    sizes = sizes_of(random, [1, 1, 1, 2, 5, 30, 90], 900)
    table = np.vstack([random.uniform(*costs, (sum(sizes), 2)), [0, 0]])
    process = mi.DecisionProcess([staged(random, sizes, leaving) for _ in range(2)], table)
    quick, plain = process.solve(discount=1), process.solve(discount=1, method="policy-iteration")
    assert quick.is_proven and abs(quick.cost - plain.cost) <= quick.error_bound + plain.error_bound
    assert quick.method.startswith("topological") and ("policy" in quick.method) == (leaving == 1e-5)
    assert quick.values.tolist() == pytest.approx(plain.values.tolist(), abs=1e-6 * plain.values.abs().max())
    own = mi.evaluate(process, quick.policy, discount=1)
    assert abs(own.cost - quick.cost) <= own.error_bound + quick.error_bound


@pytest.mark.parametrize("leaving", [0.3, 0.003, 1e-9])
@pytest.mark.parametrize("kinds", [[1, 1, 1, 2, 5, 30, 90], [1, 7000]])
def test_a_chain_keeps_its_digits(leaving, kinds, monkeypatch):
    random = np.random.default_rng(2)
    matrix = staged(random, sizes_of(random, kinds, 15_000), leaving)
    last = matrix.shape[0] - 1
    rewards = random.random(last + 1)

    def answers():
        chain = mi.MarkovChain(matrix)
        return [
            chain.hitting_times(last),
            chain.hitting_probabilities(last - 1, avoid=last // 2),
            chain.total_reward(rewards, last),
            chain.expected_visits(0),
        ]

    assert graph.PairGraph.of_chain(matrix).is_large
    quick = answers()
    monkeypatch.setattr(graph, "COMPILED_CHAINS_FROM", np.inf)
    for found, expected in zip(quick, answers(), strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-10, atol=1e-280)


def test_a_tolerance_that_the_first_margin_misses_is_met(monkeypatch):
    monkeypatch.setattr(shortest_path, "_MARGIN_FROM", 0)
    random = np.random.default_rng(3)
    sizes = [40] * 100
    process = mi.DecisionProcess([staged(random, sizes, 0.01) for _ in range(2)], np.arange(4001) < 4000)
    for tolerance in (1e-3, 1e-9):
        solution = process.solve(discount=1, tolerance=tolerance)
        assert solution.bounds.width <= tolerance * solution.cost and solution.is_proven
