"""The two-product model of Hendrix et al. (2019), as a user would write it."""

import markovinv as mi


def two_products(lifetime, means, largest):
    def pay(order_a, order_b):
        return mi.Change(cost=0.5 * (order_a + order_b))

    def sell(stock, demand):
        sold = min(stock, demand)
        return mi.Change(stock=stock - sold, demand=demand - sold, cost=-sold)

    def join(demand, switchers):
        return mi.Change(demand=demand + switchers)

    a, b = (range(most + 1) for most in largest)
    period = [
        mi.Decide("order_a", a),
        mi.Decide("order_b", b),
        pay,
        mi.Draw("demand", mi.Pmf.poisson(means[1])),
        *(mi.Event(sell, stock=("b", age)) for age in range(lifetime)),
        mi.Draw("switchers", lambda demand: mi.Pmf.binomial(demand, 0.5)),
        mi.Draw("demand", mi.Pmf.poisson(means[0])),
        join,
        *(mi.Event(sell, stock=("a", age)) for age in range(lifetime)),
        mi.Shift("a", enters="order_a"),
        mi.Shift("b", enters="order_b"),
    ]
    return mi.Events({"a": [a] * lifetime, "b": [b] * lifetime}, period)
