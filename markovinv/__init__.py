"""Exact inventory control with Markov chains. Whatever is not in ``__all__`` is private."""

# ruff: noqa: E402
from markovinv.shadowing import require_own_packages

require_own_packages()

from builders.lost_sales.model import LostSales
from builders.policies import BaseStock
from chains.continuous_chain import ContinuousChain
from chains.distribution import Distribution
from chains.errors import ConvergenceError, InputError, NotUniqueError, TooLargeError
from chains.interval import Interval
from chains.markov_chain import MarkovChain
from chains.pmf import Pmf
from chains.threads import thread_limit
from markovinv.evaluation import Evaluation, evaluate
from markovinv.search.base_stock import best_base_stock
from markovinv.search.result import SearchResult
from markovinv.version import __version__

__all__ = [
    "BaseStock",
    "ContinuousChain",
    "ConvergenceError",
    "Distribution",
    "Evaluation",
    "InputError",
    "Interval",
    "LostSales",
    "MarkovChain",
    "NotUniqueError",
    "Pmf",
    "SearchResult",
    "TooLargeError",
    "__version__",
    "best_base_stock",
    "evaluate",
    "thread_limit",
]
