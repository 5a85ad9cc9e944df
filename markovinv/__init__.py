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
from markovinv.checking import ModelCheck, check_model
from markovinv.comparison import compare
from markovinv.evaluation import Evaluation, evaluate
from markovinv.information import InformationValue, value_of_information
from markovinv.optimal import optimal_policy
from markovinv.policy_chain import chain
from markovinv.random_lead_time import compare_approximations, lead_time_demand
from markovinv.search.base_stock import best_base_stock
from markovinv.search.family import best_policy
from markovinv.search.result import SearchResult
from markovinv.simulation import Simulation, simulate
from markovinv.sweeping import sweep
from markovinv.unreliability import UnreliabilityCost, cost_of_unreliability
from markovinv.version import __version__

# Planning and the reader are a tenth of the import's time, and most programs use neither. They load on first use.
_LOADED_ON_FIRST_USE = {
    "Backtest": "markovinv.planning.backtesting.result",
    "backtest": "markovinv.planning.backtesting.backtest",
    "plan": "markovinv.planning.catalogue.plan",
    "read_history": "markovinv.reading.history",
    "replenish": "markovinv.planning.replenishment.replenish",
}

if TYPE_CHECKING:
    from markovinv.planning.backtesting.backtest import backtest
    from markovinv.planning.backtesting.result import Backtest
    from markovinv.planning.catalogue.plan import plan
    from markovinv.planning.replenishment.replenish import replenish
    from markovinv.reading.history import read_history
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
    "value_of_information",
]
__all__ += builders.__all__
__all__ += chains.__all__
