"""The lost-sales kernels beside a memory copy, DynaPlex, and power iteration. Needs the extra "bench"."""

import tempfile
from functools import partial

import numpy as np
from tasks import item, task_named
from timing import copy_seconds, in_fresh_process, median_seconds, print_machine, timed, verdict

import markovinv as mi
from builders.lost_sales.base_stock.sparse_matrix import full_matrix
from builders.lost_sales.review_cycle import ReviewCycle


def first_call(name):
    return timed(task_named(name))[1]


def measure(name):
    """Print the times of a first call, of one thread and of a warm call, and return the last."""
    with tempfile.TemporaryDirectory() as cache:
        compiling, cached = (in_fresh_process(first_call, name, cache=cache) for _ in range(2))
    task = task_named(name)
    task()
    with mi.thread_limit(1):
        single = median_seconds(task, 7)
    warm = median_seconds(task, 11)
    print(f"{name}: {warm:.4f} s warm, {single:.4f} s on one thread ({single / warm:.2f} times as long)")
    print(f"  first call in a process: {compiling:.2f} s compiling, {cached:.2f} s from the cache")
    return warm


def beside_a_copy():
    for name, target in (("step", 2.5), ("search", 300)):
        seconds = measure(name)
        copy = copy_seconds(15_890_700)
        ratio = seconds / copy
        print(f"  {ratio:.2f} copies of {copy * 1e3:.1f} ms (at most {target}: {verdict(ratio <= target)})")


def dynaplex_run(name):
    """Return DynaPlex's cost and its seconds to build and to solve.

    By default it caps every order at the newsvendor quantity, which would be another policy.
    """
    import dynaplex
    from dynaplex.modelling import DiscreteDist
    from dynaplex.models.lost_sales import BaseStockPolicy, LostSalesMDP

    problem = LostSalesMDP(
        39.0, 1.0, 5, DiscreteDist.poisson(5.0), bound_order_size_to_max_system_inv=name == "evaluate"
    )
    solver, building = timed(lambda: dynaplex.ExactSolver(problem))
    result, solving = timed(
        solver.solve if name == "optimal" else lambda: solver.evaluate(BaseStockPolicy(problem, 39))
    )
    return result.cost, building, solving


def beside_dynaplex():
    for name, target in (("evaluate", 1000), ("optimal", 100)):
        seconds = measure(name)
        cost, building, solving = in_fresh_process(dynaplex_run, name)
        ratio = (building + solving) / seconds
        own_cost = task_named(name)().cost
        print(f"  DynaPlex: {building:.1f} s to build and {solving:.1f} s more: {cost:.6f}, ours {own_cost:.6f}")
        print(f"  {ratio:.0f} times faster (at least {target}: {verdict(ratio >= target)})")


def beside_power_iteration():
    """The two take turns, so that a busy moment slows both. Building the matrix is not counted against the peer."""
    measure("two periods")
    search = task_named("two periods")
    level = search().level
    matrix, building = timed(lambda: full_matrix(ReviewCycle(mi.Pmf.poisson(5), 8, 2, level))[0].T.tocsr())

    def iterate():
        before = np.full(matrix.shape[0], 1 / matrix.shape[0])
        steps = 1
        while np.abs((after := matrix @ before) - before).sum() > 1e-6:
            before = after
            steps += 1
        return steps

    own, peer = np.median([(timed(search)[1], timed(iterate)[1]) for _ in range(21)], axis=0)
    print(f"  power iteration at level {level}, {matrix.shape[0]:,} states: {iterate()} steps, {peer:.3f} s")
    print(f"  the search, {own:.3f} s, is {peer / own:.1f} times faster (at least 5: {verdict(peer >= 5 * own)});")
    print(f"  {(peer + building) / own:.1f} times if the {building:.2f} s to build the matrix count")


def simulation():
    periods = 20_000_000
    for lead_time, policy in [
        (30, mi.BaseStock(170)),
        (30, mi.CappedBaseStock(170, 6)),
        (4, mi.optimal_policy(item(4)).policy),
        (4, mi.Myopic()),
        (10, mi.Myopic()),
    ]:
        count = periods // 100 if lead_time == 10 else periods
        seconds = median_seconds(partial(mi.simulate, item(lead_time), policy, periods=count, warm_up=0), 3)
        print(f"simulate {policy} at lead time {lead_time}: {count / seconds / 1e6:.1f} million periods a second")


if __name__ == "__main__":
    print_machine()
    beside_a_copy()
    beside_power_iteration()
    simulation()
    beside_dynaplex()
