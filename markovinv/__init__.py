"""Exact inventory control with Markov chains. Whatever is not in ``__all__`` is private."""

# ruff: noqa: E402, F403
from importlib import import_module
from typing import TYPE_CHECKING

from markovinv.shadowing import require_own_packages

require_own_packages()

import builders
import chains
from builders import *
from chains import *
from markovinv.evaluation import Evaluation, evaluate
from markovinv.optimal import optimal_policy
from markovinv.policy_chain import chain
from markovinv.search.base_stock import best_base_stock
from markovinv.search.family import best_policy
from markovinv.search.result import SearchResult
from markovinv.simulation import Simulation, simulate
from markovinv.version import __version__

# Most programs use few of these, so each loads on first use, which keeps the import quick.
_LOADED_ON_FIRST_USE = {
    "Backtest": "markovinv.planning.backtesting.result",
    "InformationValue": "markovinv.information",
    "ModelCheck": "markovinv.checking",
    "UnreliabilityCost": "markovinv.unreliability",
    "backtest": "markovinv.planning.backtesting.backtest",
    "check_model": "markovinv.checking",
    "compare": "markovinv.comparison",
    "compare_approximations": "markovinv.random_lead_time",
    "cost_of_unreliability": "markovinv.unreliability",
    "lead_time_demand": "markovinv.random_lead_time",
    "plan": "markovinv.planning.catalogue.plan",
    "read_history": "markovinv.reading.history",
    "replenish": "markovinv.planning.replenishment.replenish",
    "sweep": "markovinv.sweeping",
    "to_gymnasium": "markovinv.learning.to_gymnasium",
    "value_of_information": "markovinv.information",
}

if TYPE_CHECKING:
    from markovinv.checking import ModelCheck, check_model
    from markovinv.comparison import compare
    from markovinv.information import InformationValue, value_of_information
    from markovinv.learning.to_gymnasium import to_gymnasium
    from markovinv.planning.backtesting.backtest import backtest
    from markovinv.planning.backtesting.result import Backtest
    from markovinv.planning.catalogue.plan import plan
    from markovinv.planning.replenishment.replenish import replenish
    from markovinv.random_lead_time import compare_approximations, lead_time_demand
    from markovinv.reading.history import read_history
    from markovinv.sweeping import sweep
    from markovinv.unreliability import UnreliabilityCost, cost_of_unreliability
else:

    def __getattr__(name: str) -> object:
        if name not in _LOADED_ON_FIRST_USE:
            raise AttributeError(f"module 'markovinv' has no attribute {name!r}")
        return getattr(import_module(_LOADED_ON_FIRST_USE[name]), name)

    def __dir__() -> list[str]:
        return [*globals(), *_LOADED_ON_FIRST_USE]


__all__ = [
    "Backtest",
    "Evaluation",
    "InformationValue",
    "ModelCheck",
    "SearchResult",
    "Simulation",
    "UnreliabilityCost",
    "__version__",
    "backtest",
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
    "read_history",
    "replenish",
    "simulate",
    "sweep",
    "to_gymnasium",
    "value_of_information",
]
__all__ += builders.__all__
__all__ += chains.__all__
