"""Every model's optimal and policy costs lie within their bounds of brute force.

For a long run: PYTHONPATH=tests/reference python tests/markovinv/test_bounds_hold.py FIRST_SEED LAST_SEED
"""

import sys
from collections import Counter
from contextlib import ExitStack
from functools import cache
from unittest.mock import patch

import pytest
from brute_force import Case
from test_own_models import BUILT_IN

import markovinv as mi

NAMES = sorted({type(model).__name__ for model, _ in BUILT_IN})
MATRIX_FREE = (
    "chains.decisions.solving._STORE_UP_TO",
    "builders.lost_sales.policy_evaluation.chain._MOST_STORED_TRANSITIONS",
)


def violations(name, seed, counts):
    """Odd seeds force the kernels. The slack is for the brute force's own rounding and range."""
    case = Case(name, seed)
    options = case.question | ({"start": case.start} if case.question or seed % 4 < 2 else {})
    checks = {"evaluate": (lambda: mi.evaluate(case.model, case.policy, **options), lambda state: [case.rule(state)])}
    if case.orders:
        optimum = cache(lambda: mi.optimal_policy(case.model, **options))
        checks["optimal"] = optimum, case.orders
        checks["its policy"] = lambda: mi.evaluate(case.model, optimum().policy, **options), case.orders
    if not case.question and not options:
        case.start = case.model.start(case.policy) if hasattr(case.model, "start") else (0,) * len(case.start)
    brute = cache(case.brute)
    with ExitStack() as stack:
        for setting in MATRIX_FREE[: 2 * (seed % 2)]:
            stack.enter_context(patch(setting, 0))
        for verb, (solve, orders) in checks.items():
            result, (lower, upper) = solve(), brute(orders)
            counts[verb] += 1
            counts["unproven"] += not getattr(result, "is_proven", True)
            slack = result.error_bound + 1e-9 * (1 + abs(upper))
            slack += optimum().bounds.width if verb == "its policy" else 0
            if not lower - slack <= result.cost <= upper + slack:
                yield f"{verb} {name} {seed}: {result.cost} ± {result.error_bound:.1e} against {upper}, for {case}"


@pytest.mark.parametrize("name", NAMES)
def test_against_brute_force(name):
    assert [fault for seed in range(12) for fault in violations(name, seed, Counter())] == []


@pytest.mark.parametrize("seed", range(30))
def test_a_menu_of_orders_against_brute_force(seed, monkeypatch):
    case = Case("LostSales", seed)
    model, sold = case.model, case.model.review_period * case.model.demand.mean
    menu = [int(0.6 * sold), *case.random.sample(range(int(sold) + 1, int(sold) + 9), 2)]
    case.nearest = lambda state: (min(state[0], 600), *state[1:])
    monkeypatch.setattr(MATRIX_FREE[0], 150_000 * (seed % 2))
    result = mi.optimal_policy(model, orders=menu, start=case.start, **case.question)
    lower, upper = case.brute(lambda state: menu if model.is_review(state) else [0])
    slack = result.error_bound + 1e-9 * (1 + abs(upper))
    assert result.is_proven and lower - slack <= result.cost <= upper + slack


if __name__ == "__main__":
    counts = Counter()
    for seed in range(*map(int, sys.argv[1:3])):
        for name in sys.argv[3:] or NAMES:
            counts["cases"] += 1
            try:
                faults = list(violations(name, seed, counts))
            except Exception as error:
                faults = [f"error {name} {seed}: {error!r}, for {Case(name, seed)}"]
            counts["violations"] += len(faults)
            print(*faults, sep="\n", end="\n" * bool(faults), flush=True)
    print(dict(counts))
