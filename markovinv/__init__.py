"""Exact inventory control with Markov chains. Whatever is not in ``__all__`` is private."""

# ruff: noqa: E402
from markovinv.shadowing import require_own_packages

require_own_packages()

from builders import (
    AdvanceSupply,
    Approximation,
    BaseStock,
    CappedBaseStock,
    ClosedForm,
    ConstantOrder,
    ConvexEffort,
    CostShape,
    CriticalFractile,
    Effort,
    Family,
    FastPaths,
    FractionalLeadTime,
    InformedLeadTime,
    LeadTimeEffort,
    LostSales,
    Myopic,
    Outcome,
    PeriodModel,
    Policy,
    ProcessModel,
    ProjectedInventoryLevel,
    ReorderPoint,
    SerialBaseStock,
    SerialSupply,
    Shortfall,
    StateRules,
    Theory,
    UninformedLeadTime,
    UnreliableSupply,
    random_walk_lead_times,
)
from chains import (
    Bellman,
    ContinuousChain,
    ConvergenceError,
    DecisionPolicy,
    DecisionProcess,
    Distribution,
    InputError,
    Interval,
    MarkovChain,
    Measures,
    NotUniqueError,
    Pmf,
    Problem,
    Rows,
    Solution,
    TooLargeError,
    thread_limit,
)
from markovinv.catalogue.planning import plan
from markovinv.checking import ModelCheck, check_model
from markovinv.comparison import compare
from markovinv.evaluation import Evaluation, evaluate
from markovinv.information import InformationValue, value_of_information
from markovinv.optimal import optimal_policy
from markovinv.policy_chain import chain
from markovinv.random_lead_time import compare_approximations, lead_time_demand
from markovinv.reading.history import read_history
from markovinv.search.base_stock import best_base_stock
from markovinv.search.family import best_policy
from markovinv.search.result import SearchResult
from markovinv.simulation import Simulation, simulate
from markovinv.sweeping import sweep
from markovinv.unreliability import UnreliabilityCost, cost_of_unreliability
from markovinv.version import __version__

__all__ = [
    "AdvanceSupply",
    "Approximation",
    "BaseStock",
    "Bellman",
    "CappedBaseStock",
    "ClosedForm",
    "ConstantOrder",
    "ContinuousChain",
    "ConvergenceError",
    "ConvexEffort",
    "CostShape",
    "CriticalFractile",
    "DecisionPolicy",
    "DecisionProcess",
    "Distribution",
    "Effort",
    "Evaluation",
    "Family",
    "FastPaths",
    "FractionalLeadTime",
    "InformationValue",
    "InformedLeadTime",
    "InputError",
    "Interval",
    "LeadTimeEffort",
    "LostSales",
    "MarkovChain",
    "Measures",
    "ModelCheck",
    "Myopic",
    "NotUniqueError",
    "Outcome",
    "PeriodModel",
    "Pmf",
    "Policy",
    "Problem",
    "ProcessModel",
    "ProjectedInventoryLevel",
    "ReorderPoint",
    "Rows",
    "SearchResult",
    "SerialBaseStock",
    "SerialSupply",
    "Shortfall",
    "Simulation",
    "Solution",
    "StateRules",
    "Theory",
    "TooLargeError",
    "UninformedLeadTime",
    "UnreliabilityCost",
    "UnreliableSupply",
    "__version__",
    "best_base_stock",
    "best_policy",
    "chain",
    "check_model",
    "compare",
    "compare_approximations",
    "cost_of_unreliability",
    "evaluate",
    "lead_time_demand",
    "optimal_policy",
    "plan",
    "random_walk_lead_times",
    "read_history",
    "simulate",
    "sweep",
    "thread_limit",
    "value_of_information",
]
