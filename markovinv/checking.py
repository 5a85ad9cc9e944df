"""Tests that any builder should pass."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from builders.core.adapt import adapt
from builders.core.from_step.enumeration import epoch_measures
from builders.core.from_step.transitions import Epoch, StepTransitions
from builders.core.from_step.truncation import DriftError, within_range
from builders.core.protocols import Model, Policy, State
from chains import InputError, MarkovChain, Measures, Problem, TooLargeError
from chains.analysis.sampling import Seed
from chains.arguments import shown
from chains.decisions.problem import TOLERANCE, checked_problem
from chains.display import html_table
from chains.running.deferred import pd
from markovinv.evaluation import Evaluation, evaluate, settled
from markovinv.simulation import PERIODS, simulate

_STATES_TRIED_TWICE = 200


class Finding(NamedTuple):
    check: str
    passed: bool
    detail: str


@dataclass(frozen=True, repr=False)
class ModelCheck:
    """What `check_model` found. It is true if every check passed, so it can be asserted.

    Attributes
    ----------
    passed : bool
    table : DataFrame
        By check: ``passed`` and ``detail``. Checks that rest on a failed one are not run.
    """

    _findings: tuple[Finding, ...]

    @property
    def passed(self) -> bool:
        return all(finding.passed for finding in self._findings)

    @property
    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self._findings).set_index("check")

    def __bool__(self) -> bool:
        return self.passed

    def _lines(self) -> dict[str, str]:
        return {check: f"{'passed' if passed else 'FAILED'}: {detail}" for check, passed, detail in self._findings}

    def __repr__(self) -> str:
        return "\n".join(f"{check:14}{line}" for check, line in self._lines().items())

    def _repr_html_(self) -> str:
        return html_table("ModelCheck", self._lines())


def check_model(
    model: Model[State], policy: Policy[State], *, periods: int = PERIODS, seed: Seed = 0, max_memory: float = 2e8
) -> ModelCheck:
    """Test a builder under one policy, which should be small enough to enumerate.

    It checks that the step gives valid probabilities, the same ones each time, and cost parts that add up; that
    finitely many states are reachable, with one long run; that any fast path agrees with the enumerated chain;
    and that a simulation agrees with the exact cost.

    Parameters
    ----------
    model
    policy
    periods, seed
        For the simulation.
    max_memory : float, default 2e8
        Bytes, at which the enumeration gives up.

    Returns
    -------
    ModelCheck

    Examples
    --------
    >>> import markovinv as mi
    >>> model = mi.LostSales(demand=mi.Pmf.poisson(2), lead_time=2, holding_cost=1, shortage_cost=9)
    >>> mi.check_model(model, mi.BaseStock(8)).passed
    True
    """
    adapter = adapt(model)
    policy, problem = adapter.given_policy(policy), checked_problem(TOLERANCE, max_memory)
    told = adapter.plain(policy, problem)
    rule, start = told.rule(policy), told.begin(policy, problem)
    epochs: dict[Any, Epoch] = {}

    def checked_epoch(steps: StepTransitions, state: Any) -> Epoch:
        epoch = epochs[state] = steps.epoch(state, rule(state))
        if len(epochs) <= _STATES_TRIED_TWICE and repr(steps.epoch(state, rule(state))) != repr(epoch):
            raise InputError(
                f"step or the policy gave two different results in state {shown(state)}; neither may draw at random"
            )
        cost, parts = epoch.totals[0], sum(epoch.totals[4:])
        if abs(parts - cost) > 1e-9 * max(map(abs, epoch.totals[4:])):
            raise InputError(f"the parts of the cost add up to {parts:.8g} in state {shown(state)}, not to {cost:.8g}")
        return epoch

    def measures(wider: Problem) -> Measures:
        epochs.clear()
        epoch = partial(checked_epoch, StepTransitions(told, policy, wider))
        return epoch_measures(start, epoch, told.demand.mean, problem.max_memory)

    try:
        plain = settled(policy, within_range(measures, problem), TOLERANCE)
    except DriftError as error:
        return ModelCheck((Finding("reachability", False, str(error)),))
    except InputError as error:
        return ModelCheck((Finding("probabilities", False, str(error)),))
    except TooLargeError as error:
        return ModelCheck((Finding("reachability", False, str(error)),))
    chain = MarkovChain.explore(start, lambda state: epochs[state].successors)
    classes, exact = chain.recurrent_classes, evaluate(adapter, policy)
    reach = f"{len(chain):,} states, {len(chain.transient_states):,} of them transient"
    if len(classes) > 1:
        reach += f"; chance decides the long run, as {shown(classes[0][0])} and {shown(classes[1][0])} never meet"
    run = simulate(adapter, policy, periods=periods, seed=seed)
    # Twice the 95% interval, so that a sound model all but never fails. A cycle may be cut off part way.
    allowed = 2 * run.half_width + exact.error_bound + 100 * abs(exact.cost) / periods
    count = sum(len(epoch.successors) for epoch in epochs.values())
    valid = Finding("probabilities", True, f"{count:,} outcomes are valid")
    estimate = f"{run.cost:.6g} ± {run.half_width:.2g}, against {exact.cost:.6g}"
    played = Finding("simulation", abs(run.cost - exact.cost) <= allowed, estimate)
    return ModelCheck((valid, Finding("reachability", len(classes) == 1, reach), _fast_path(exact, plain), played))


def _fast_path(fast: Evaluation, plain: Evaluation) -> Finding:
    for name in fast.bounds.keys() & plain.bounds.keys():
        own, other = fast.bounds[name], plain.bounds[name]
        if abs(own.value - other.value) > own.error_bound + other.error_bound + 1e-9 * max(abs(other.value), 1):
            return Finding(
                "fast path", False, f"{name} is {own.value:.8g} by {fast.method}, but {other.value:.8g} by the step"
            )
    return Finding("fast path", True, f"evaluate ({fast.method}) agrees with the enumerated chain")
