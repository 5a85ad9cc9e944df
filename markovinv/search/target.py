"""A service target, and the test of whether a policy reaches it."""

from collections.abc import Container

from builders.core.adapter import ModelAdapter
from builders.core.service import Target
from builders.core.theory import CriticalFractile
from chains import InputError, Measures
from chains.arguments import probability
from chains.running.progress import Progress
from markovinv.evaluation import PolicyEvaluator

# A share this close to its target differs from it by rounding alone.
_ROUNDING = 1e-13
# A share above this and below 1 misses only the far tail of a distribution.
NEARLY_ALL = 1 - 1e-7


def checked_target(fill_rate: object, service_level: object) -> Target | None:
    """The target that a verb's two arguments stand for, or None if neither is given."""
    if fill_rate is not None and service_level is not None:
        raise InputError("give fill_rate or service_level, not both")
    if fill_rate is not None:
        return Target("fill_rate", probability("fill_rate", fill_rate))
    if service_level is not None:
        return Target("service_level", probability("service_level", service_level))
    return None


def require_reachable(adapter: ModelAdapter, target: Target | None) -> None:
    """Refuse a target of 1 where the model's theory shows that every policy runs short at times."""
    if target is None or target.share < 1:
        return
    structure = adapter.structure
    if isinstance(structure, CriticalFractile):
        shortfall = next(structure.upstream())[2] if structure.upstream else structure.shortfall
        if not shortfall.is_bounded:
            raise unbounded_error(target, "the demand between deliveries")
    elif structure is not None and structure.sufficient_level is not None and adapter.demand.is_truncated:
        raise unbounded_error(target, "demand")


def reaches(evaluator: PolicyEvaluator, measures: Measures, target: Target) -> bool:
    """Whether a policy reaches the target.

    An unbounded distribution has a finite table, so enough stock seems to reach a target of 1. A search comes upon a
    policy that all but reaches it on the way there, and that is refused.
    """
    require_reported(evaluator, measures, target.measure)
    if _is_at_least(evaluator, measures, target.measure, target.share - _ROUNDING):
        return True
    may_seem_reached = target.share == 1 and evaluator.adapter.may_be_unbounded
    if may_seem_reached and _is_at_least(evaluator, measures, target.measure, NEARLY_ALL):
        raise unbounded_error(target, "demand")
    return False


def _is_at_least(evaluator: PolicyEvaluator, measures: Measures, measure: str, threshold: float) -> bool:
    """Narrow the service only until the threshold lies outside its bounds.

    If they stop narrowing within the tolerance and still hold the threshold, it counts as reached.
    """
    with Progress("Comparing", "sweeps") as progress:
        service = measures[measure]
        while service.lower < threshold <= service.upper:
            if not measures.narrow(measure):
                # This raises a ConvergenceError if the bounds are wider than the tolerance.
                measures.settle(measure, evaluator.problem.tolerance, least_scale=1)
                break
            progress.advance()
            service = measures[measure]
    return service.upper >= threshold


def require_reported(evaluator: PolicyEvaluator, reported: Container[str], measure: str) -> None:
    if measure not in reported:
        events = "events that give it and name their demand_draws"
        if measure == "service_level":
            events = "events of which exactly one gives it"
        raise InputError(
            f"{evaluator.adapter.name} reports no {measure}: that target needs a step whose Outcome gives unmet=, or "
            + events
        )


def unbounded_error(target: Target, what: str) -> InputError:
    """The error for a target of 1, where `what` has no upper limit."""
    return InputError(f"{target.measure}=1 needs unlimited stock, since {what} is unbounded; choose a lower target")


def unreached_error(target: Target, highest_level: int, its_share: float) -> InputError:
    return InputError(f"no level in range reaches {target.as_argument}: level {highest_level} gives {its_share:.6g}")
