"""The fewest vectors that meet every need, where a need is a mask of the vectors that meet it.

Most needs are met by almost any test, so one is taken up only when a candidate test misses it.
"""

import random
import time
from collections.abc import Callable, Iterable, Sequence
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from bmrc_workshop.blocks.effort import Effort
from bmrc_workshop.cover import cover

Table = NDArray[np.uint8]
# The needs that these vectors leave unmet.
Unmet = Callable[[Sequence[int]], Iterable[int]]

# How many unmet needs are looked at in a round, and how many of the hardest are taken up.
LOOKED_AT, TAKEN, TAKEN_BY_SOLVER = 3_000, 150, 40
SWAPS, MOST_COMPARED = 600, 1_500
# Beyond this many entries the solver overruns its time before it gives any bound.
MOST_ENTRIES = 400_000
# Needs times vectors, over all rounds, within which the solver is waited for.
CELLS_A_SECOND = 20_000


def unpack(masks: Sequence[int], width: int) -> Table:
    """A row for each mask, and a column for each vector."""
    size = (width + 7) // 8
    packed = np.frombuffer(b"".join(mask.to_bytes(size, "little") for mask in masks), np.uint8)
    return np.unpackbits(packed.reshape(len(masks), size), axis=1, count=width, bitorder="little")


def fewest(unmet: Unmet, width: int, effort: Effort, bound: int = 0) -> tuple[list[int], int]:
    """The vectors, and a count that no answer is below."""
    deadline, needs = effort.deadline(), list[int]()
    best = _greedy(unmet, needs, width)
    chance = random.Random(0)
    while len(best) > max(bound, 1) and time.monotonic() < deadline:
        smaller = _swapped(best, unmet, needs, width, chance, deadline)
        if smaller is None:
            break
        best = smaller
    solver_needs = _hardest(needs, TAKEN_BY_SOLVER)
    bound = max(bound, min(len(best), 1))
    cells_left, bound_deadline = effort.seconds * CELLS_A_SECOND, time.monotonic() + effort.seconds
    while bound < len(best):
        cells_left -= len(solver_needs) * width
        if cells_left < 0:
            # From here on the clock decides how far the solver gets.
            deadline = min(deadline, bound_deadline)
        chosen, proven = solve(solver_needs, width, deadline)
        bound = max(bound, proven)
        missed = _hardest(unmet(chosen), TAKEN_BY_SOLVER)
        if not missed:
            repeatable = cells_left >= 0 or effort.slack == 1
            return min(best, chosen, key=len) if repeatable else best, bound
        if time.monotonic() >= deadline:
            break
        solver_needs += missed
    return best, bound


def solve(needs: Sequence[int], width: int, deadline: float) -> tuple[list[int], int]:
    """By HiGHS, after dropping each vector that meets only needs that another meets too."""
    if not needs:
        return [], 0
    table = unpack(needs, width)
    useful = _undominated(table)
    rows = [useful[row].tolist() for row in table[:, useful].astype(bool)]
    seconds = deadline - time.monotonic() if sum(map(len, rows)) <= MOST_ENTRIES else 0
    found = cover(rows, seconds=seconds)
    return list(found.chosen), found.bound


def _hardest(needs: Iterable[int], count: int) -> list[int]:
    """Those that the fewest vectors meet, without any that is met whenever a harder one is."""
    taken: list[int] = []
    for need in sorted(islice(needs, LOOKED_AT), key=int.bit_count):
        if not any(harder & need == harder for harder in taken):
            taken.append(need)
            if len(taken) == count:
                break
    return taken


def _undominated(table: Table) -> NDArray[np.intp]:
    packed = np.packbits(table, axis=0)
    words = np.pad(packed, ((0, -len(packed) % 8), (0, 0))).T.copy().view(np.uint64)
    left, kept = np.argsort(-table.sum(axis=0, dtype=np.int32), kind="stable"), list[int]()
    while len(left) and len(kept) < MOST_COMPARED:
        kept.append(left[0])
        left = left[(words[left] & ~words[left[0]]).any(axis=1)]
    return np.concatenate([np.array(kept, np.intp), left])


def _greedy(unmet: Unmet, needs: list[int], width: int) -> list[int]:
    """Adds the needs that it takes up to `needs`."""
    chosen: list[int] = []
    while missed := _hardest(unmet(chosen), TAKEN):
        needs += missed
        table = unpack(missed, width)
        while len(table):
            chosen.append(int(table.sum(axis=0, dtype=np.int32).argmax()))
            table = table[table[:, chosen[-1]] == 0]
    return chosen


def _swapped(
    best: Sequence[int], unmet: Unmet, needs: list[int], width: int, chance: random.Random, deadline: float
) -> list[int] | None:
    """One vector fewer, by swapping vectors while the needs that stay unmet grow in weight."""
    chosen, table, weights = list(best), unpack(needs, width), np.ones(len(needs), np.int32)

    def drop_one() -> None:
        met = table[:, chosen]
        losses = (weights * (met.sum(axis=1) == 1)) @ met
        # The newest vector stays, or the search would go back and forth.
        del chosen[int(losses[: max(1, len(chosen) - 1)].argmin())]

    def missing() -> NDArray[np.intp]:
        return np.flatnonzero(~table[:, chosen].any(axis=1))

    drop_one()
    for _ in range(SWAPS):
        if not len(missing()):
            if not (more := _hardest(unmet(chosen), TAKEN)):
                return chosen
            needs += more
            table = np.vstack([table, unpack(more, width)])
            weights = np.append(weights, np.ones(len(more), np.int32))
        if time.monotonic() >= deadline:
            break
        drop_one()
        missed = missing()
        options = np.flatnonzero(table[chance.choice(missed.tolist())])
        gains = weights[missed] @ table[missed][:, options]
        chosen.append(int(chance.choice(options[gains == gains.max()].tolist())))
        weights[missing()] += 1
    return None
