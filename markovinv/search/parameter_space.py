"""The policies of a family, as points on a grid of its parameters."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import product
from typing import Any, TypeAlias

from builders.core.protocols import Policy

# For each parameter, the index of its value within its range.
Point: TypeAlias = tuple[int, ...]

# With more parameters than this, the box around a point holds too many policies to try them all.
_MOST_PARAMETERS_FOR_A_BOX = 3


class ParameterSpace:
    """Every combination of the values in `ranges`. Called with one as keywords, `family` gives its policy."""

    def __init__(self, family: Callable[..., Policy[Any]], ranges: Mapping[str, Sequence[Any]]) -> None:
        self._family = family
        self.ranges = ranges
        self.shape = tuple(len(values) for values in ranges.values())
        self.size = math.prod(self.shape)

    def __iter__(self) -> Iterator[Point]:
        return product(*map(range, self.shape))

    def __str__(self) -> str:
        return ", ".join(f"{name} from {values[0]} to {values[-1]}" for name, values in self.ranges.items())

    def parameters(self, point: Point) -> dict[str, object]:
        return {name: values[index] for (name, values), index in zip(self.ranges.items(), point, strict=True)}

    def policy(self, point: Point) -> Policy[Any]:
        """The policy at a point. A family may refuse it with an `InputError`, as `ReorderPoint` does for s >= S."""
        return self._family(**self.parameters(point))

    def nearest(self, parameters: Mapping[str, float]) -> Point:
        """The point whose values are nearest to these."""
        point = []
        for name, values in self.ranges.items():
            distances = [abs(value - parameters[name]) for value in values]
            point.append(distances.index(min(distances)))
        return tuple(point)

    def neighbours(self, point: Point, radius: int) -> Iterator[Point]:
        """The points whose every index is within `radius` of this one's, itself included.

        With many parameters, they are only the points one step up or down: in one parameter, or in all together.
        """
        count = len(point)
        if count <= _MOST_PARAMETERS_FOR_A_BOX:
            sides = [
                range(max(index - radius, 0), min(index + radius + 1, length))
                for index, length in zip(point, self.shape, strict=True)
            ]
            yield from product(*sides)
            return
        for axis in range(count):
            for step in (1, -1):
                yield self.moved(point, [step if other == axis else 0 for other in range(count)])
        for step in (1, -1):
            yield self.moved(point, [step] * count)

    def moved(self, point: Point, steps: Sequence[int]) -> Point:
        """The point that lies so many steps along each parameter, stopping at the ends of the ranges."""
        return tuple(
            min(max(index + step, 0), length - 1) for index, step, length in zip(point, steps, self.shape, strict=True)
        )

    def parameters_at_an_end(self, point: Point) -> list[str]:
        """The parameters at an end of their range. A lower end of 0 does not count, nor does a range of one value."""
        names = []
        for (name, values), index in zip(self.ranges.items(), point, strict=True):
            if len(values) > 1 and (index == len(values) - 1 or (index == 0 and values[0] != 0)):
                names.append(name)
        return names
