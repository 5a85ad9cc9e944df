"""Exact inventory control with Markov chains. Whatever is not in ``__all__`` is private."""

# ruff: noqa: E402
from markovinv.shadowing import require_own_packages

require_own_packages()

from builders.advance_supply.model import AdvanceSupply
from builders.effort.effort import ConvexEffort, Effort
from builders.effort.model import LeadTimeEffort
from builders.fractional_lead_time import FractionalLeadTime
from builders.lead_time_information.informed import InformedLeadTime
from builders.lead_time_information.random_walk import random_walk_lead_times
from builders.lead_time_information.uninformed import UninformedLeadTime
from builders.lost_sales.model import LostSales
from builders.period.outcome import Outcome
from builders.policies import BaseStock, CappedBaseStock, ConstantOrder, Myopic, ProjectedInventoryLevel, ReorderPoint
from builders.serial.model import SerialSupply
from builders.serial.policy import SerialBaseStock
from builders.unreliable.approximations import Approximation
from builders.unreliable.closed_forms import ClosedForm
from builders.unreliable.model import UnreliableSupply
from chains.continuous_chain import ContinuousChain
from chains.decisions.policy import DecisionPolicy
from chains.decisions.process import DecisionProcess
from chains.decisions.solution import Solution
from chains.distributions.distribution import Distribution
from chains.distributions.pmf import Pmf
from chains.errors import ConvergenceError, InputError, NotUniqueError, TooLargeError
from chains.interval import Interval
from chains.markov_chain import MarkovChain
from chains.running.threads import thread_limit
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
    "CappedBaseStock",
    "ClosedForm",
    "ConstantOrder",
    "ContinuousChain",
    "ConvergenceError",
    "ConvexEffort",
    "DecisionPolicy",
    "DecisionProcess",
    "Distribution",
    "Effort",
    "Evaluation",
    "FractionalLeadTime",
    "InformationValue",
    "InformedLeadTime",
    "InputError",
    "Interval",
    "LeadTimeEffort",
    "LostSales",
    "MarkovChain",
    "ModelCheck",
    "Myopic",
    "NotUniqueError",
    "Outcome",
    "Pmf",
    "ProjectedInventoryLevel",
    "ReorderPoint",
    "SearchResult",
    "SerialBaseStock",
    "SerialSupply",
    "Simulation",
    "Solution",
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
