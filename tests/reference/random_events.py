"""Random small models, each told twice: as events, and as a step that shares no code with the package."""

import inspect
import random
from collections import defaultdict
from itertools import product

import markovinv as mi


class RandomModel:
    """A name is "a", or ("line", part). Every event is a pure function of its inputs, made up from a seed."""

    def __init__(self, seed):
        self.seed, rng = seed, random.Random(seed)
        self.ranges = {name: rng.choice([[0, 1], [0, 1, 2], [-1, 0, 3]]) for name in "abc"[: rng.randint(1, 3)]}
        length, values = rng.randint(0, 3), rng.choice([[0, 1], [0, 1, 2]])
        variables = {**self.ranges, "line": [values] * length}
        self.ranges |= {("line", part): values for part in range(length)}
        self.slots, known, self.spec = list(self.ranges), list(self.ranges), []

        def some(most):
            return rng.sample(known, rng.randint(0, min(most, len(known))))

        def add_functions(count):
            for _ in range(count):
                writes = rng.sample(self.slots, rng.randint(0, min(2, len(self.slots))))
                local = [f"t{len(self.spec)}"] * (rng.random() < 0.3)
                self.spec.append(("function", known[-1:] + some(2), writes + local))
                known.extend(local)

        self.decisions = [f"x{number}" for number in range(rng.choice([0, 1, 1, 1, 2, 2]))]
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
        for name in known[len(self.slots) :]:
            self.spec.append(("function", [name], []))
        self.events = mi.Events(variables, [self.event(number) for number in range(len(self.spec))])

    def result(self, number, inputs):
        kind, reads, writes = self.spec[number]
        rng, habit = random.Random(repr((self.seed, number, inputs))), random.Random(self.seed + number).random()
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
        return bound if kind == "function" else (mi.Decide if kind == "decide" else mi.Draw)(writes, bound)

    def paths(self, state):
        """By action: the expected cost, and the chance of each next state."""
        parts = state if isinstance(state, tuple) else (state,)
        paths = [(dict(zip(self.slots, parts, strict=True)), 1.0, 0.0)]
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

    def process(self):
        known = {}

        def actions(state):
            known[state] = self.paths(state)
            return known[state]

        start = (0,) * len(self.slots) if len(self.slots) > 1 else 0
        return mi.DecisionProcess.explore(start, actions, lambda state, action: tuple(known[state][action]))
