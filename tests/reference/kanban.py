"""Four kanban cells (Ciardo and Tilgner 1996). The moves suit one state and a whole frontier alike."""

START = (0,) * 12
# The rate of entry, by the room in a cell (Quantitative Verification Benchmark Set).
ENTRY_RATES = {1: 0.0925846346, 5: 0.3071247593}
REWORK, FINISH = (0.36, 0.42, 0.39, 0.33), (0.84, 0.98, 0.91, 0.77)


def kanban(room):
    """A state has three parts for each cell: worked on, awaiting rework, and finished."""

    def rates(state):
        def move(leaving, entering, rate):
            after, is_possible = list(state), True
            for place in leaving:
                after[place], is_possible = state[place] - 1, is_possible & (state[place] > 0)
            for place in entering:
                after[place] = state[place] + 1
            return tuple(after), rate * is_possible

        has_room = [state[3 * cell] + state[3 * cell + 1] + state[3 * cell + 2] < room for cell in range(4)]
        for cell in range(4):
            yield move([3 * cell], [3 * cell + 1], REWORK[cell])
            yield move([3 * cell], [3 * cell + 2], FINISH[cell])
            yield move([3 * cell + 1], [3 * cell], 0.3)
        yield move([], [0], 1.0 * has_room[0])
        yield move([2], [3, 6], 0.4 * (has_room[1] & has_room[2]))
        yield move([5, 8], [9], 0.5 * has_room[3])
        yield move([11], [], 0.9)

    return rates


def entry_rate(distribution, room):
    shares = distribution.to_series()
    return float(shares[sum(shares.index.get_level_values(part) for part in range(3)) < room].sum())
