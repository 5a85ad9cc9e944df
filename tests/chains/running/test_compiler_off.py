"""With NUMBA_DISABLE_JIT=1 every kernel runs as plain Python, and gives the compiled answer."""

import json
import os
import subprocess
import sys
from contextlib import ExitStack
from unittest.mock import patch

import numpy as np
import pytest

import markovinv as mi

MATRIX_FREE = (
    "chains.decisions.solving._STORE_UP_TO",
    "builders.lost_sales.base_stock.chain.MOST_STORED_TRANSITIONS",
    "builders.lost_sales.policy_evaluation.chain._MOST_STORED_TRANSITIONS",
    "builders.lost_sales.policy_evaluation.table._MOST_STATES_WITHOUT_KERNEL",
)


def walk_on_a_square(states):
    x, y = states
    moves = (x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1)
    return [((x.clip(-12, 12), y.clip(-12, 12)), 0.25) for x, y in moves]


def answers():
    terms = {"demand": mi.Pmf([0.3, 0.4, 0.3]), "holding_cost": 1, "shortage_cost": 9}
    lost_sales = mi.LostSales(lead_time=3, **terms)
    perishable = mi.Perishable(lifetime=2, lead_time=1, waste_cost=3, **terms)
    with ExitStack() as stack:
        for setting in MATRIX_FREE:
            stack.enter_context(patch(setting, 0))
        menu = mi.optimal_policy(lost_sales, orders=[0, 2])
        results = [
            menu,
            mi.best_base_stock(lost_sales),
            mi.optimal_policy(lost_sales),
            mi.evaluate(lost_sales, mi.Myopic()),
            mi.evaluate(lost_sales, menu.policy),
            mi.simulate(lost_sales, mi.BaseStock(5), periods=300, seed=0),
            mi.simulate(lost_sales, menu.policy, periods=300, seed=0),
            mi.optimal_policy(perishable),
            mi.simulate(perishable, mi.BaseStock(3), periods=300, seed=0),
        ]
    walk = mi.MarkovChain.explore((0, 0), walk_on_a_square, vectorized=True)
    corner = [walk.stationary(method)[0, 0] for method in ("auto", "gth", "gauss-seidel")]
    operator = lost_sales.operator(mi.BaseStock(4))
    product = operator.rmatvec(np.arange(operator.shape[0], dtype=float))
    return [*(result.cost for result in results), *corner, *product.tolist()]


def test_kernels_run_with_the_compiler_off():
    plain = subprocess.run(
        [sys.executable, "-W", "error::RuntimeWarning", __file__],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
    )
    assert not plain.returncode, plain.stderr
    assert json.loads(plain.stdout) == pytest.approx(answers(), rel=2e-6)


if __name__ == "__main__":
    print(json.dumps(answers()))
