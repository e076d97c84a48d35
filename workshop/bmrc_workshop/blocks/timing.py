"""Timed checks: the time from switching the inputs to an output's last change."""

from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import replace
from itertools import accumulate
from operator import or_

from bmrc_workshop.blocks.model import Block
from bmrc_workshop.blocks.simulate import History, Sure

# For the least and the most microseconds, the vectors at which a sound block takes that long.
Windows = Mapping[tuple[int, int], int]


def widened(block: Block) -> Block:
    """With a microsecond more on each stated tolerance, which shows the times that depend on one."""
    return replace(block, tolerances={delay: ms + 0.001 for delay, ms in block.tolerances.items()})


def windows(history: History, widened_history: History) -> Windows:
    """Where the output surely changes after a delay that has a stated tolerance."""
    unmoved = _windows(widened_history)
    return {
        window: moved
        for window, mask in _windows(history).items()
        if (moved := mask & ~unmoved.get(window, 0))
    }


def _windows(history: History) -> Windows:
    earliest, latest = _last_change(history)
    return {
        (least, most): mask
        for least, one in earliest.items()
        for most, other in latest.items()
        if (mask := one & other)
    }


def judge(history: History, expected: Sure, limits: Windows) -> tuple[Sure, Sure]:
    """Whether the change is early, and whether it is late. An output that ends wrong is neither."""
    one, zero = history[-1][1]
    right, wrong = one & expected[0] | zero & expected[1], one & expected[1] | zero & expected[0]
    earliest, latest = map(_After, _last_change(history))
    early = not_early = late = not_late = 0
    for (least, most), mask in limits.items():
        timed, untimed = mask & right, mask & wrong
        early |= timed & ~latest(least - 1)
        not_early |= timed & earliest(least - 1) | untimed
        late |= timed & earliest(most)
        not_late |= timed & ~latest(most) | untimed
    return (early, not_early), (late, not_late)


def _last_change(history: History) -> tuple[dict[int, int], dict[int, int]]:
    """By moment: where the other level was last sure until then, and where the final one became sure."""
    one, zero = history[-1][1]
    earliest, latest = {}, {}
    no_earliest = no_latest = one | zero
    for at in range(len(history) - 1, 0, -1):
        moment, (was_one, was_zero) = history[at][0], history[at - 1][1]
        if mask := no_earliest & (one & was_zero | zero & was_one):
            earliest[moment] = mask
            no_earliest ^= mask
        if mask := no_latest & ~(one & was_one | zero & was_zero):
            latest[moment] = mask
            no_latest ^= mask
    return earliest, latest


class _After:
    """The vectors whose moment is later than a given one."""

    def __init__(self, moments: Mapping[int, int]) -> None:
        self._moments = sorted(moments)
        self._masks = list(accumulate((moments[each] for each in reversed(self._moments)), or_, initial=0))

    def __call__(self, moment: int) -> int:
        return self._masks[len(self._moments) - bisect_right(self._moments, moment)]
