"""The long-run cost of a policy under which backorders grow without end, but cost nothing.

Its chain is truncated however wide the range is, so in general its averages are not those of the policy. They are if no
stock is held, the long run lies far down the range, and every review there has the same cost: the boundary then has
nothing to distort.
"""

import math

from builders.core.adapter import ModelAdapter
from builders.policies import CappedBaseStock, ConstantOrder
from chains import DecisionPolicy, Measures
from chains.ties import FORMULA_TIE
from chains.truncation.given_policy import DriftError, TruncatedMassError

# A mean stock below this is taken to be none.
_NO_STOCK = 1e-10


def has_finite_cost(adapter: ModelAdapter, error: DriftError) -> bool:
    """Whether the averages in the last range are those of the policy, although it drifts."""
    measures = error.measures
    if not adapter.has_free_shortages or measures is None or not _holds_no_stock(measures):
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


def without_backorders(error: DriftError) -> Measures:
    """The measures within the last range, less the mean backorders, which are infinite."""
    assert error.measures is not None
    error.measures.definitions.pop("mean_backorders", None)
    return error.measures


def _holds_no_stock(measures: Measures) -> bool:
    if "mean_on_hand" not in measures:
        return False
    while measures["mean_on_hand"].lower <= 0 and measures["mean_on_hand"].upper > _NO_STOCK:
        if not measures.narrow("mean_on_hand"):
            break
    return measures["mean_on_hand"].upper <= _NO_STOCK
