"""Random small models, each told twice: as events, and as a step that shares no code with the package."""

import inspect
import random
from collections import defaultdict
from functools import cache
from itertools import product

import markovinv as mi


class RandomModel:
    """A name is "a", or ("line", part). Every event is a pure function of its inputs, made up from a seed.

    With `time`, the events may read a "counter" that ticks by itself, or the "period" of the horizon.
    """

    def __init__(self, seed, time=None):
        self.seed, rng = seed, random.Random(seed)
        self.ranges = {name: rng.choice([[0, 1], [0, 1, 2], [-1, 0, 3]]) for name in "abc"[: rng.randint(1, 3)]}
        length, values = rng.randint(0, 3), rng.choice([[0, 1], [0, 1, 2]])
        variables = {**self.ranges, "line": [values] * length}
        self.ranges |= {("line", part): values for part in range(length)}
        self.slots, known, self.spec = list(self.ranges), list(self.ranges), []
        writable = list(self.slots)
        known += [time] * 2 * bool(time)
        if time == "counter":
            variables["counter"], self.ticks = range(4), [rng.randrange(4) for _ in range(4)]
            self.slots.append("counter")
        first_local = len(known)

        def some(most):
            return rng.sample(known, rng.randint(0, min(most, len(known))))

        def add_functions(count):
            for _ in range(count):
                writes = rng.sample(writable, rng.randint(0, min(2, len(writable))))
                local = [f"t{len(self.spec)}"] * (rng.random() < 0.3)
                self.spec.append(("function", known[-1:] + some(2), writes + local))
                known.extend(local)

        self.decisions = [f"x{number}" for number in range(rng.choice([0, 1, 1, 2, 2, 3]))]
        add_functions(rng.randint(0, 1))
        for name in self.decisions:
            self.spec.append(("decide", some(rng.randint(0, 2)), name))
            known.append(name)
            add_functions(rng.choice([0, 0, 1]))
        for number in range(rng.randint(0, 3)):
            self.spec.append(("draw", some(rng.randint(0, 2)), f"d{number}"))
            known.append(f"d{number}")
            add_functions(rng.randint(0, 2))
        if self.decisions and values == [0, 1, 2] and length:
            self.spec.append(("shift", rng.choice(self.decisions), rng.choice([None, "gone"])))
            known.extend(filter(None, [self.spec[-1][2]]))
        for name in known[first_local:]:
            self.spec.append(("function", [name], []))
        if time == "counter":
            self.spec.insert(rng.randint(0, len(self.spec)), ("function", ["counter"], ["counter"]))
        self.events = mi.Events(variables, [self.event(number) for number in range(len(self.spec))])

    def shuffled(self, rng):
        """The same events in another order, in which only those that commute have changed places."""

        def uses(kind, reads, writes):
            if kind == "shift":
                return {reads}, {writes, *(name for name in self.slots if name[0] == "line")}
            return set(reads), set(writes) if kind == "function" else {writes}

        def commute(first, second):
            (reads, writes), (later_reads, later_writes) = uses(*self.spec[first]), uses(*self.spec[second])
            is_seen = (self.spec[first][0], self.spec[second][0]) == ("decide", "draw")
            return not (is_seen or writes & (later_reads | later_writes) or reads & later_writes)

        order = shuffled_order(len(self.spec), commute, rng)
        return mi.Events(self.events.variables, [self.events.period[number] for number in order])

    @cache  # noqa: B019 (the models of a test are few)
    def result(self, number, inputs):
        kind, reads, writes = self.spec[number]
        rng, habit = random.Random(repr((self.seed, number, inputs))), random.Random(self.seed + number).random()
        if writes == ["counter"]:
            return {"counter": self.ticks[inputs[0]], "cost": 0}
        if kind == "rate":
            return rng.choice([0, 0.5, 1, 3])
        if kind == "decide":
            return sorted(rng.sample(range(3), rng.randint(1, 3))) if reads or habit < 0.3 else [0, 1, 2]
        if kind == "draw":
            weights = {value: rng.randint(1, 4) for value in rng.sample(range(4), rng.randint(1, 3))}
            return {value: weight / sum(weights.values()) for value, weight in weights.items()}
        changes = {"cost": rng.randint(-2, 6)}
        for name in writes:
            if habit < 0.2 and self.ranges.get(name) == self.ranges.get(reads[-1], 0):
                changes[name] = inputs[-1]
            elif name not in self.ranges or habit < 0.7 or rng.random() < 0.5:
                changes[name] = rng.choice(self.ranges.get(name, [0, 1, 5]))
        return changes

    def event(self, number):
        kind, reads, writes = self.spec[number]
        if kind == "shift":
            return mi.Shift("line", enters=reads, leaves=writes)
        places = {f"in{place}": name for place, name in enumerate(reads)}
        keys = {name: f"out{place}" for place, name in enumerate(writes)} if kind == "function" else {}

        def function(*inputs):
            result = self.result(number, inputs)
            return mi.Change({keys.get(name, name): result[name] for name in result}) if kind == "function" else result

        function.__signature__ = inspect.Signature([inspect.Parameter(name, 1) for name in places])
        bound = mi.Event(function, **places, **{key: name for name, key in keys.items()})
        return bound if kind in ("function", "rate") else (mi.Decide if kind == "decide" else mi.Draw)(writes, bound)

    def paths(self, state, period=None):
        """By action: the expected cost, and the chance of each next state."""
        parts = state if isinstance(state, tuple) else (state,)
        paths = [(dict(zip(self.slots, parts, strict=True), period=period), 1.0, 0.0)]
        for number, (kind, reads, writes) in enumerate(self.spec):
            paths = [later for path in paths for later in self.advance(number, kind, reads, writes, *path)]
        actions = defaultdict(lambda: [0.0, defaultdict(float)])
        for scope, chance, cost in paths:
            action, following = (tuple(map(scope.get, names)) for names in (self.decisions, self.slots))
            entry = actions[action[0] if len(action) == 1 else action]
            entry[0] += chance * cost
            entry[1][following[0] if len(following) == 1 else following] += chance
        return dict(sorted(actions.items()))

    def advance(self, number, kind, reads, writes, scope, chance, cost):
        if kind == "shift":
            line = [name for name in self.slots if name[0] == "line"]
            moved = dict(zip([writes, *line], map(scope.get, [*line, reads]), strict=True))
            return [(scope | moved, chance, cost)]
        result = self.result(number, tuple(scope[name] for name in reads))
        if kind == "function":
            return [(scope | result, chance, cost + result["cost"])]
        ways = result.items() if kind == "draw" else product(result, [1])
        return [(scope | {writes: value}, chance * share, cost) for value, share in ways]

    @property
    def start(self):
        return (0,) * len(self.slots) if len(self.slots) > 1 else 0

    def process(self):
        known = {}

        def actions(state):
            known[state] = self.paths(state)
            return known[state]

        return mi.DecisionProcess.explore(self.start, actions, lambda state, action: tuple(known[state][action]))


class RandomJumps(RandomModel):
    """Decisions and rates of cost, and then jumps: each a rate, perhaps a draw, and some functions."""

    def __init__(self, seed):
        self.seed, rng = seed, random.Random(seed)
        self.ranges = {name: rng.choice([[0, 1], [0, 1, 2]]) for name in "abc"[: rng.randint(2, 3)]}
        self.slots, self.decisions = list(self.ranges), [f"x{number}" for number in range(rng.randint(1, 2))]
        known = self.slots + self.decisions
        self.spec = [("decide", rng.sample(self.slots, rng.randint(0, 1)), name) for name in self.decisions]
        self.spec.append(("function", known, []))
        self.standing, self.jumps = range(len(self.spec)), []
        for _ in range(rng.randint(1, 3)):
            first, drawn = len(self.spec), ["size"] * rng.randint(0, 1)
            self.spec.append(("rate", rng.sample(known, rng.randint(0, 2)), None))
            self.spec += [("draw", rng.sample(known, 1), name) for name in drawn]
            for _ in range(rng.randint(1, 2)):
                self.spec.append(("function", drawn + rng.sample(known, 2), rng.sample(self.slots, 1)))
            self.jumps.append(range(first, len(self.spec)))
        jumps = [mi.Jump(*map(self.event, jump)) for jump in self.jumps]
        self.events = mi.Events(self.ranges, [*map(self.event, self.standing), *jumps])

    def paths(self, state):
        """By action: the rate of cost, and the rate to each next state."""
        actions = {}
        for scope, _, cost_rate in self.followed(self.standing, (dict(zip(self.slots, state, strict=True)), 1, 0)):
            rates = defaultdict(float)
            for first, *rest in self.jumps:
                rate = self.result(first, tuple(scope[name] for name in self.spec[first][1]))
                for later, share, cost in self.followed(rest, (scope, rate, 0)):
                    rates[tuple(map(later.get, self.slots))] += share
                    cost_rate += share * cost
            actions[tuple(map(scope.get, self.decisions))] = cost_rate, rates
        return actions

    def followed(self, numbers, path):
        paths = [path]
        for number in numbers:
            paths = [later for each in paths for later in self.advance(number, *self.spec[number], *each)]
        return paths


def shuffled_order(count, commute, rng):
    """A random order of so many events, in which two change places only if they commute."""
    left, order = list(range(count)), []
    while left:
        free = [later for place, later in enumerate(left) if all(commute(first, later) for first in left[:place])]
        order.append(rng.choice(free))
        left.remove(order[-1])
    return order
