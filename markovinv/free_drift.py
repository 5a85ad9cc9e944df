"""The long-run cost of a policy under which backorders, or stock, grow without end but cost nothing.

Its chain is truncated however wide the range is, so in general its averages are not those of the policy. They are if
there is none of the other, the long run lies far out in the range, and every review there has the same cost: the
boundary then has nothing to distort.
"""

import math

from builders.core.adapter import ModelAdapter
from builders.policies import CappedBaseStock, ConstantOrder
from chains import DecisionPolicy, Measures
from chains.ties import FORMULA_TIE
from chains.truncation.given_policy import DriftError, TruncatedMassError

# A mean stock or shortage cost below this is taken to be none.
_NONE = 1e-10


def has_finite_cost(adapter: ModelAdapter, error: DriftError) -> bool:
    """Whether the averages in the last range are those of the policy, although it drifts."""
    measures = error.measures
    if measures is None or not _grows_for_free(adapter, measures):
        return False
    if error.far_costs is None:
        # The fast path does not list its states, so this is known only if orders are free too.
        return "ordering_cost" in measures and measures["ordering_cost"].upper == 0
    far_costs = error.far_costs()
    if far_costs is None:
        return False
    # The model's own truncation leaves the reviews as frequent as they were. The edge of a solved policy may not.
    keeps_the_reviews = isinstance(error, TruncatedMassError)
    costs = [cost for state, cost in far_costs.items() if not keeps_the_reviews or adapter.is_review(state)]
    return all(math.isclose(cost, costs[0], rel_tol=FORMULA_TIE) for cost in costs)


def is_same_at_any_depth(policy: object) -> bool:
    """Whether a policy is known not to act otherwise far below a range, so that no wider one need be tried."""
    if isinstance(policy, DecisionPolicy):
        return not policy.choices().any()
    return type(policy) in (CappedBaseStock, ConstantOrder)


def finite_measures(adapter: ModelAdapter, error: DriftError) -> Measures:
    """The measures within the last range, less the mean of what grows, which is infinite."""
    assert error.measures is not None
    error.measures.definitions.pop("mean_backorders" if adapter.has_free_shortages else "mean_on_hand", None)
    return error.measures


def _grows_for_free(adapter: ModelAdapter, measures: Measures) -> bool:
    if adapter.has_free_shortages:
        return _is_none(measures, "mean_on_hand")
    return adapter.has_free_stock and _is_none(measures, "shortage_cost")


def _is_none(measures: Measures, name: str) -> bool:
    if name not in measures:
        return False
    while measures[name].lower <= 0 and measures[name].upper > _NONE:
        if not measures.narrow(name):
            break
    return measures[name].upper <= _NONE
