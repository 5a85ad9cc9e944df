"""What a search's result prints."""

import markovinv as mi

MODEL = mi.LostSales(demand=mi.Pmf([0.3, 0.4, 0.3]), lead_time=2, holding_cost=1, shortage_cost=9, fixed_cost=3)


def test_a_gap_says_what_it_is_measured_against():
    in_range = mi.best_policy(MODEL, mi.ReorderPoint, s=range(4), S=range(8))
    assert "gap_within_family_ranges=" in repr(in_range) and "gap_within_family" in in_range._repr_html_()
    assert "gap_to_optimum=" in repr(mi.best_policy(MODEL, mi.OrderMenu, orders=[0, 6]))
    assert "gap" in mi.sweep(mi.best_policy, MODEL, mi.BaseStock, level=range(5), fixed_cost=[3])


def test_a_users_family_is_printed_with_its_best_parameters():
    def up_to(level):
        return lambda state: max(level - sum(state), 0)

    level = mi.best_base_stock(MODEL).level
    best = mi.best_policy(MODEL, up_to, level=range(8))
    assert best.parameters == {"level": level} and f"policy=up_to(level={level})," in repr(best)
    doubled = mi.best_policy(MODEL, lambda half: mi.BaseStock(2 * half), half=[2])
    assert "policy=family(half=2), which is BaseStock(level=4)," in repr(doubled)
