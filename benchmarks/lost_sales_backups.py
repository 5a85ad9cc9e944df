"""Could the menu kernel replace the other two lost-sales Bellman backups at a cost of under 10% in time?

It is the only one of the three that can do the work of the others. Times are CPU times on one thread, and the two
sides take turns. `builders/lost_sales/optimum/backup.py` describes the backups.
"""

import time
from functools import cached_property

import numpy as np
from timing import in_fresh_process, print_machine

import markovinv as mi
from builders.lost_sales.menus.layout import LineGroup
from builders.lost_sales.menus.process import MenuProcess
from builders.lost_sales.menus.states import MenuStates
from builders.lost_sales.menus.truncation import MenuTruncation
from builders.lost_sales.optimum.all_orders_process import AllOrdersProcess
from builders.lost_sales.optimum.backup import BackupCosts, BackupSettings
from chains.decisions.solving import solve

ALLOWED_RATIO = 1.1
SECONDS_PER_TURN = 0.02


class StockOnlyOnMenuKernel(AllOrdersProcess):
    """The process for a lead time of 1, with its backup done by the menu kernel.

    The order just placed is handed to the kernel as the oldest order. So the values are line 0, each order has a target
    line after it, and the menu has a single free action.
    """

    @cached_property
    def _tables(self):
        from builders.lost_sales.menus.kernel import with_padding

        lengths = len(self) - self.states.orders
        line_starts = np.cumsum([0, len(self), *lengths])
        is_allowed = np.arange(len(self)) < lengths[:, None]
        group = LineGroup(first_line=1, first_next_line=0, middle_count=1, oldest=self.states.orders)
        costs = BackupCosts(self._costs.cycle + self.order_costs[:, None], np.zeros(1))
        return is_allowed, line_starts, group, with_padding(self.cycle.early), with_padding(self.cycle.late), costs

    def _stock_only_action_values(self, values, discount):
        from builders.lost_sales.menus.kernel import BACKUP, sweep

        is_allowed, line_starts, *tables = self._tables
        padded_values = np.zeros(line_starts[-1])
        padded_values[: len(self)] = values
        out = np.empty(line_starts[-1])
        settings = BackupSettings(discount, per_period=1.0, slack=0.0)
        sweep(0, 1, BACKUP, padded_values, out, np.empty(0, np.uint8), line_starts, *tables, settings)
        totals = np.full(is_allowed.shape, np.inf)
        totals[is_allowed] = out[len(self) :]
        return totals


def own_process(mean, lead_time, review_period=1):
    model = mi.LostSales(
        demand=mi.Pmf.poisson(mean), lead_time=lead_time, review_period=review_period, holding_cost=1, shortage_cost=9
    )
    return model.bellman_operator(mi.Problem())


def on_menu_kernel(process):
    """The same process, with the same states in the same order, on the menu kernel."""
    model, states = process.model, process.states
    if not states.pending:
        return StockOnlyOnMenuKernel(model, states)
    every_order = tuple(states.orders.tolist())
    truncation = MenuTruncation(every_order, model.start(None), states.max_position, states.max_stock)
    return MenuProcess(model, MenuStates(truncation))


def cpu_seconds(task, repeats=1):
    started = time.process_time()
    for _ in range(repeats):
        task()
    return (time.process_time() - started) / repeats


def in_turns(own, merged):
    """The median seconds of two tasks, after a first call of each."""
    own()
    merged()
    repeats = 1 + int(SECONDS_PER_TURN / max(cpu_seconds(own), 1e-6))
    return np.median([(cpu_seconds(own, repeats), cpu_seconds(merged, repeats)) for _ in range(11)], axis=0)


def report(name, own_seconds, merged_seconds):
    ratio = merged_seconds / own_seconds
    times = f"{own_seconds * 1e3:9.3f} ms, on the menu kernel {merged_seconds * 1e3:9.3f} ms"
    print(f"  {name:<16} {times}: {ratio:5.2f} times as long", flush=True)
    return ratio


def compare_warm(own):
    """The ratios of time for one backup, and for one step under a policy where that has a kernel."""
    merged = on_menu_kernel(own)
    values = np.random.default_rng(0).random(len(own))
    own_out, merged_out = np.empty((2, len(own)))
    seconds = in_turns(lambda: own.best_rates(values, 1.0, own_out), lambda: merged.best_rates(values, 1.0, merged_out))
    np.testing.assert_allclose(merged_out, own_out, rtol=1e-12)
    ratios = [report("backup", *seconds)]
    if own.states.pending:
        choices = own.choose(values, 1.0, own_out, 0.0)
        seconds = in_turns(
            lambda: own.expect(choices, values, own_out), lambda: merged.expect(choices, values, merged_out)
        )
        np.testing.assert_allclose(merged_out, own_out, rtol=1e-12)
        ratios.append(report("step of a policy", *seconds))
    return ratios


def first_solve(mean, is_merged):
    """The seconds of the first solve in an interpreter, which include loading numba and a cached kernel if needed."""
    process = own_process(mean, lead_time=1)
    if is_merged:
        process = on_menu_kernel(process)
    with mi.thread_limit(1):
        return cpu_seconds(lambda: solve(process, mi.Problem(is_optimising=True)))


def conclude(backup, ratios):
    outcome = "can be merged" if max(ratios) < ALLOWED_RATIO else "stays apart"
    print(f"{backup} {outcome}: at worst, the menu kernel takes {max(ratios):.2f} times as long.\n")


def beside_the_all_orders_kernel():
    ratios = []
    for review_period, lead_times in ((1, range(2, 7)), (2, range(3, 9))):
        for lead_time in lead_times:
            process = own_process(5, lead_time, review_period)
            print(f"Poisson(5), L = {lead_time}, T = {review_period}, {len(process):,} states")
            ratios += compare_warm(process)
    conclude("The kernel for all orders", ratios)


def beside_the_stock_only_backup():
    ratios = []
    for mean in (5, 50, 200, 500):
        process = own_process(mean, lead_time=1)
        print(f"Poisson({mean}), L = 1, T = 1, {len(process):,} states")
        ratios += compare_warm(process)
        turns = [[in_fresh_process(first_solve, mean, is_merged) for is_merged in (False, True)] for _ in range(3)]
        ratios.append(report("first solve", *np.median(turns, axis=0)))
    conclude("The NumPy backup", ratios)


if __name__ == "__main__":
    print_machine()
    with mi.thread_limit(1):
        beside_the_all_orders_kernel()
        beside_the_stock_only_backup()
