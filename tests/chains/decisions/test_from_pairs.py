import numpy as np
import pytest
from scipy import sparse

import markovinv as mi

ROWS = [[0.5, 0.5], [0, 1], [0, 1]]


@pytest.mark.parametrize("as_pairs", [False, True])
def test_a_process_of_quantecon_in_either_form(as_pairs):
    quantecon = pytest.importorskip("quantecon")
    theirs = quantecon.markov.random_discrete_dp(
        30, 4, beta=0.9, k=3, sa_pair=as_pairs, sparse=as_pairs, random_state=1
    )
    expected = theirs.solve()
    solution = mi.DecisionProcess.from_pairs(theirs).solve(discount=theirs.beta)
    assert solution.values.tolist() == pytest.approx(expected.v) and solution.reward == pytest.approx(expected.v[0])
    assert solution.policy.to_frame().action.tolist() == expected.sigma.tolist()


def test_pairs_in_any_order_with_names_and_a_dropped_pair():
    rows = sparse.coo_array(np.array([[0, 1], [0, 0], [0, 1], [0.5, 0.5]]))
    process = mi.DecisionProcess.from_pairs([1, 1, 0, 0], "abba", rows, costs=[1, np.inf, -10, -5], states="xy")
    solution = process.solve(discount=0.95)
    assert solution.cost == pytest.approx(60 / 7) and solution.policy("x") == "a"


@pytest.mark.parametrize(
    ("arguments", "amounts", "complaint"),
    [
        (([0, 0, 1], [0, 1, 0], ROWS), {}, "rewards=, which are maximised, or costs="),
        (([0, 0, 1], [0, 1, 0], ROWS), {"rewards": 1, "costs": 1}, "either"),
        (([0, 0, 1], [0, 0, 0], ROWS), {"costs": [1, 2, 3]}, "action 0 in state 0 has two rows"),
        (([0, 0, 2], [0, 1, 0], ROWS), {"costs": [1, 2, 3]}, "from 0 to 1"),
        (([0, 0, 0], [0, 1, 2], ROWS), {"costs": [1, 2, 3]}, "state 1 has no action"),
        (([0, 0, 1], [0, 1], ROWS), {"costs": [1, 2, 3]}, "actions has 2 entries"),
        (([0, 0, 1], [0, 1, 0], ROWS), {"rewards": [1, np.inf, 3]}, "is inf for action 1 in state 0"),
        (([0, 0, 1], [0, 1, 0], np.multiply(ROWS, 2)), {"costs": [1, 2, 3]}, "must sum to 1"),
        (([0, 0, 1],), {}, "or a DiscreteDP"),
    ],
)
def test_bad_input(arguments, amounts, complaint):
    with pytest.raises(mi.InputError, match=complaint):
        mi.DecisionProcess.from_pairs(*arguments, **amounts)
