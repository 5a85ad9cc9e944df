"""Probability and linear algebra: distributions, Markov chains, decision processes and their solvers."""

from chains.averages.measures import Measures
from chains.continuous_chain import ContinuousChain
from chains.decisions.bellman import Bellman, Rows
from chains.decisions.from_storm import from_storm
from chains.decisions.given_policies import Vectorized
from chains.decisions.policy import DecisionPolicy
from chains.decisions.problem import Problem
from chains.decisions.process import DecisionProcess
from chains.decisions.reachability import ReachSolution
from chains.decisions.solution import Solution
from chains.distributions.distribution import Distribution
from chains.distributions.pmf import Pmf
from chains.errors import ConvergenceError, InputError, NotUniqueError, TooLargeError
from chains.events.kinds import Change, Decide, Draw, Event, Jump, Shift
from chains.interval import Interval
from chains.markov_chain import MarkovChain
from chains.running.threads import thread_limit

__all__ = [
    "Bellman",
    "Change",
    "ContinuousChain",
    "ConvergenceError",
    "Decide",
    "DecisionPolicy",
    "DecisionProcess",
    "Distribution",
    "Draw",
    "Event",
    "InputError",
    "Interval",
    "Jump",
    "MarkovChain",
    "Measures",
    "NotUniqueError",
    "Pmf",
    "Problem",
    "ReachSolution",
    "Rows",
    "Shift",
    "Solution",
    "TooLargeError",
    "Vectorized",
    "from_storm",
    "thread_limit",
]
