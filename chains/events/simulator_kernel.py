"""Plays periods by looking them up in the tables."""

from typing import NamedTuple

from chains.arrays import Floats, Integers
from chains.running.compiled import at, kernel

FUNCTION, DRAW, DECISION = range(3)
# The columns of `Program.steps`. Those from READS to WRITES hold a wire and its stride, up to a stride of 0.
KIND, ROWS, BRANCHES, OUTPUTS, CHOICES, WIDTH, COLUMN, READS, WRITES, END = range(10)
DONE, UNKNOWN, FAULT = range(3)


class Program(NamedTuple):
    """All the tables end to end. `taken` gives a decision's branch, or where a draw starts to look for its own."""

    steps: Integers
    wires: Integers
    strides: Integers
    is_faulty: Integers
    outputs: Integers
    taken: Integers
    cumulative: Floats
    finals: Integers


class Memo(NamedTuple):
    """The policy's answers so far, each at the place that its key gives. `terms` is what each slot adds to the key."""

    terms: Integers
    keys: Integers
    answers: Integers


@kernel
def play(
    first: int, uniforms: Floats, state: Integers, codes: Integers, program: Program, memo: Memo, visits: Integers
) -> tuple[int, int, int]:
    """Count the visits to each row. Returns why it stopped, the period, and the key; `state` is that period's."""
    steps, wires, strides, is_faulty, outputs, taken, cumulative, finals = program
    terms, keys, answers = memo
    mask = len(keys) - 1
    for period in range(first, len(uniforms)):
        key = 0
        for slot in range(len(state)):
            codes[at(slot)] = state[at(slot)]
            key += terms[at(slot), at(state[at(slot)])]
        place = at(key & mask)
        if keys[place] != key + 1:
            return UNKNOWN, period, key
        for step in range(len(steps)):
            row = 0
            for entry in range(steps[at(step), READS], steps[at(step), WRITES]):
                row += strides[at(entry)] * codes[at(wires[at(entry)])]
            if is_faulty[at(steps[at(step), ROWS] + row)]:
                return FAULT, period, key
            visits[at(steps[at(step), ROWS] + row)] += 1
            branch = row
            if steps[at(step), KIND] != FUNCTION:
                width, column = steps[at(step), WIDTH], at(steps[at(step), COLUMN])
                choices = steps[at(step), CHOICES] + row * width
                if steps[at(step), KIND] == DRAW:
                    uniform = uniforms[at(period), column]
                    branch = taken[at(choices + int(uniform * width))]
                    while cumulative[at(steps[at(step), BRANCHES] + branch)] <= uniform:
                        branch += 1
                else:
                    branch = taken[at(choices + answers[place, column])] if answers[place, column] >= 0 else -1
                    if branch < 0:
                        return FAULT, period, key
            low, high = steps[at(step), WRITES], steps[at(step), END]
            base = steps[at(step), OUTPUTS] + branch * (high - low) - low
            for entry in range(low, high):
                codes[at(wires[at(entry)])] = outputs[at(base + entry)]
        for slot in range(len(state)):
            state[at(slot)] = codes[at(finals[at(slot)])]
    return DONE, len(uniforms), 0
