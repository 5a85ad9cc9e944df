"""Subclasses of any model, made as a user would write them."""

from dataclasses import fields, replace

import markovinv as mi


def subclassed(model, **methods):
    kind = type("Own", (type(model),), methods)
    return kind(**{field.name: getattr(model, field.name) for field in fields(model)})


def charged(model, charge):
    """The model with a further cost in each period. It is a function of the order, or of the first of two decisions."""
    parent = type(model)

    def step(self, state, order, demand):
        result = parent.step(self, state, order, demand)
        pairs = [(result, 1)] if isinstance(result, mi.Outcome) else result
        return [(mi.Outcome(each.state, each.cost + charge(order), *each[2:5]), chance) for each, chance in pairs]

    def events(self, problem=None):
        inherited = parent.events(self, problem)
        paying = mi.Event(lambda order: mi.Change(cost=charge(order)), order=inherited.period[0].name)
        return replace(inherited, period=[*inherited.period[:2], paying, *inherited.period[2:]])

    return subclassed(model, events=events) if hasattr(model, "events") else subclassed(model, step=step)
