"""The order of hand checks that finds one faulty part in the least expected time."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from math import log2
from typing import NamedTuple

from bmrc_core.messages import Check
from bmrc_core.station import Station
from bmrc_core.station.model import Part

# The exact search takes about the cube of a chain's length; beyond this it would delay the verdict.
EXACT_UP_TO = 12


class Question(NamedTuple):
    """Is the fault among `subset`? Sets of parts are bit masks, and a lone bit is an answer."""

    subset: int
    inside: "Question | int"
    outside: "Question | int"


Order = tuple[float, Question | int]


def best_order(weights: Sequence[float], seconds: Mapping[int, float], *, exact: bool) -> Order:
    """The expected time and the tree of questions. `seconds` is the time of each subset that can be checked.

    Without `exact`, each step takes the check with the most information for its time, ΔH / T.
    """

    @cache
    def weight(parts: int) -> float:
        return sum(each for n, each in enumerate(weights) if parts >> n & 1)

    def efficiency(parts: int) -> Callable[[int], float]:
        def of(subset: int) -> float:
            share = weight(parts & subset) / weight(parts)
            return -sum(p * log2(p) for p in (share, 1 - share) if p > 0) / seconds[subset]

        return of

    @cache
    def solve(parts: int) -> Order:
        useful = [subset for subset in seconds if 0 != parts & subset != parts]
        if not useful:
            return 0.0, parts
        options = []
        for subset in useful if exact else [max(useful, key=efficiency(parts))]:
            (time_in, inside), (time_out, outside) = solve(parts & subset), solve(parts & ~subset)
            time = seconds[subset] * weight(parts) + time_in + time_out
            options.append((time, Question(subset, inside, outside)))
        return min(options, key=lambda option: option[0])

    everything = (1 << len(weights)) - 1
    time, tree = solve(everything)
    return time / weight(everything), tree


def voltmeter_checks(
    station: Station, parts: Sequence[str], weights: Sequence[float]
) -> tuple[float, list[Check]]:
    return checks_along(station.parts, parts, weights)


def checks_along(
    specs: Mapping[str, Part], parts: Sequence[str], weights: Sequence[float]
) -> tuple[float, list[Check]]:
    """For parts in series from plus: no voltage after a part means that the break is in it or before it."""
    seconds = {(2 << n) - 1: specs[part].check_s for n, part in enumerate(parts[:-1])}
    expected, tree = best_order(weights, seconds, exact=len(parts) <= EXACT_UP_TO)
    waiting = [tree] if isinstance(tree, Question) else []

    def follow(branch: Question | int) -> int | str:
        if not isinstance(branch, Question):
            return parts[branch.bit_length() - 1]
        waiting.append(branch)
        return len(waiting)

    checks = []
    for question in waiting:
        after = parts[question.subset.bit_length() - 1]
        dead, live = follow(question.inside), follow(question.outside)
        checks.append(Check(after=after, place=specs[after].place, dead=dead, live=live))
    return expected, checks
