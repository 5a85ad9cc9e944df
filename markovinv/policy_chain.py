"""The verb that gives a model's Markov chain."""

from builders.core.adapt import adapt
from builders.core.from_step.enumeration import enumerated_chain
from builders.core.policy_forms import for_horizon
from builders.core.protocols import Model, Policy, State
from chains import MarkovChain
from chains.decisions.mixed_policies import MixedActionError
from chains.decisions.policy import in_period
from markovinv.size_advice import advice_for_one_policy, with_size_advice


@with_size_advice(advice_for_one_policy)
def chain(model: Model[State], policy: Policy[State], *, max_memory: float | None = None) -> MarkovChain:
    """The chain of a model under a policy: from its ``chain`` method, or else enumerated from its step.

    Parameters
    ----------
    model
    policy
        As for `evaluate`.
    max_memory : float, optional
        Bytes; by default half of what the process may use.

    Examples
    --------
    >>> import markovinv as mi
    >>> model = mi.LostSales(demand=mi.Pmf([0.5, 0.5]), lead_time=1, holding_cost=1, shortage_cost=9)
    >>> mi.chain(model, mi.ReorderPoint(0, 2)).states
    ((2,), (1,), (0,))
    """
    adapter = adapt(model)
    policy = adapter.given_policy(policy)
    # Each of these refuses a policy that takes the period. The first says where to get the chain of one period.
    in_period(policy, None)
    for_horizon(policy, None)

    def chain_under(followed: Policy[State]) -> MarkovChain:
        own = adapter.chain(followed, max_memory=max_memory)
        return enumerated_chain(adapter, followed, max_memory) if own is None else own

    try:
        return chain_under(policy)
    except MixedActionError:
        return chain_under(adapter.mixed(policy))
