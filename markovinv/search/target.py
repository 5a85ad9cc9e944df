"""A service target, and the test of whether a policy reaches it."""

from collections.abc import Container

from builders.core.service import Target
from chains import InputError, Measures
from chains.arguments import probability
from chains.running.progress import Progress
from markovinv.evaluation import PolicyEvaluator

# A share this close to its target differs from it by rounding alone.
_ROUNDING = 1e-13


def checked_target(fill_rate: object, service_level: object) -> Target | None:
    """The target that a verb's two arguments stand for, or None if neither is given."""
    if fill_rate is not None and service_level is not None:
        raise InputError("give fill_rate or service_level, not both")
    if fill_rate is not None:
        return Target("fill_rate", probability("fill_rate", fill_rate))
    if service_level is not None:
        return Target("service_level", probability("service_level", service_level))
    return None


def reaches(evaluator: PolicyEvaluator, measures: Measures, target: Target) -> bool:
    """Whether a policy reaches the target. Its service is narrowed only until the target lies outside the bounds.

    If the bounds stop narrowing within the tolerance and still hold the target, the policy counts as reaching it.
    """
    require_reported(evaluator, measures, target.measure)
    threshold = target.share - _ROUNDING
    with Progress("Comparing", "sweeps") as progress:
        service = measures[target.measure]
        while service.lower < threshold <= service.upper:
            if not measures.narrow(target.measure):
                # This raises a ConvergenceError if the bounds are wider than the tolerance.
                measures.settle(target.measure, evaluator.problem.tolerance, least_scale=1)
                break
            progress.advance()
            service = measures[target.measure]
    return service.upper >= threshold


def require_reported(evaluator: PolicyEvaluator, reported: Container[str], measure: str) -> None:
    if measure not in reported:
        raise InputError(
            f"{evaluator.adapter.name} reports no {measure}: that target needs a step whose Outcome gives unmet="
        )


def unbounded_error(target: Target, what: str) -> InputError:
    """The error for a target of 1, where `what` has no upper limit."""
    return InputError(f"{target.measure}=1 needs unlimited stock, since {what} is unbounded; choose a lower target")


def unreached_error(target: Target, highest_level: int, its_share: float) -> InputError:
    return InputError(f"no level in range reaches {target.as_argument}: level {highest_level} gives {its_share:.6g}")
