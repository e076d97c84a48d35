"""Set cover: the cheapest choice of options that meets every need."""

import math
import time
from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Generic, TypeVar

import highspy
import numpy as np

Option = TypeVar("Option", bound=Hashable)
Needs = tuple[tuple[int, ...], ...]

SECONDS = 20.0
# Unlike the clock, this limit stops the search at the same place on every run.
MOST_NODES = 2_000


@dataclass(frozen=True, slots=True)
class Cover(Generic[Option]):
    # In the order in which the needs first name them. None of them can be left out.
    chosen: tuple[Option, ...]
    # No cover has fewer options than this.
    bound: int

    @property
    def least(self) -> bool:
        return len(self.chosen) == self.bound


def cover(
    needs: Iterable[Sequence[Option]], keep: Collection[Option] = (), seconds: float = SECONDS
) -> Cover[Option]:
    """A need lists the options of which any one meets it.

    With `keep`, the fewest options beyond those come first, and then the fewest in all.
    When the time runs out the answer is still a cover, but may not be the least.
    """
    numbers: dict[Option, int] = {}
    rows = [tuple(sorted({numbers.setdefault(option, len(numbers)) for option in need})) for need in needs]
    if not all(rows):
        raise ValueError("a need has no option that meets it")
    options = list(numbers)
    kept = {numbers[option] for option in keep if option in numbers}
    chosen = {row[0] for row in rows if len(row) == 1}
    bound = len(chosen)
    pieces = sorted(_pieces([row for row in dict.fromkeys(rows) if chosen.isdisjoint(row)]), key=len)

    deadline = time.monotonic() + seconds
    solved: dict[tuple[Needs, tuple[int, ...]], tuple[list[int], int]] = {}

    def solve(piece: Needs, costs: tuple[int, ...], pieces_left: int) -> tuple[list[int], int]:
        # Pieces often repeat, as strings do that follow the same track.
        if (piece, costs) not in solved:
            share = (deadline - time.monotonic()) / min(pieces_left, 3)
            solved[piece, costs] = _solve(piece, costs, share)
        return solved[piece, costs]

    for done, rows in enumerate(pieces):
        members = sorted({option for row in rows for option in row})
        local = {option: index for index, option in enumerate(members)}
        piece = tuple(tuple(local[option] for option in row) for row in rows)
        picked, fewest = solve(piece, (1,) * len(members), len(pieces) - done + bool(kept))
        if not kept.isdisjoint(members):
            costs = tuple(1 if option in kept else len(members) + 1 for option in members)
            picked, _ = solve(piece, costs, len(pieces) - done)
        chosen.update(members[index] for index in picked)
        bound += fewest
    return Cover(tuple(options[number] for number in sorted(chosen)), bound)


def _pieces(rows: Sequence[tuple[int, ...]]) -> Iterator[list[tuple[int, ...]]]:
    """Needs that share no option, even through others, are separate problems."""
    meets = _met_by(rows)
    seen: set[int] = set()
    for first in range(len(rows)):
        if first in seen:
            continue
        seen.add(first)
        piece = [first]
        for index in piece:
            for option in rows[index]:
                found = [other for other in meets.pop(option, ()) if other not in seen]
                seen.update(found)
                piece += found
        yield [rows[index] for index in sorted(piece)]


def _met_by(rows: Sequence[tuple[int, ...]]) -> dict[int, list[int]]:
    meets = defaultdict(list)
    for index, row in enumerate(rows):
        for option in row:
            meets[option].append(index)
    return meets


def _solve(needs: Needs, costs: Sequence[int], seconds: float) -> tuple[list[int], int]:
    """The options picked, and a cost that no cover is below."""
    picked, bound = _without_spares(needs, costs, _greedy(needs, costs)), _disjoint_bound(needs, costs)
    cost = sum(costs[option] for option in picked)
    if cost == bound or seconds <= 0:
        return picked, bound

    solver = _model(needs, costs)
    solver.setOptionValue("time_limit", seconds)
    solver.run()
    info = solver.getInfo()
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        found = [option for option, value in enumerate(solver.getSolution().col_value) if value > 0.5]
        if sum(costs[option] for option in found) < cost:
            picked = _without_spares(needs, costs, found)
    if math.isfinite(info.mip_dual_bound):
        bound = max(bound, math.ceil(info.mip_dual_bound - 1e-4))
    return picked, bound


def _model(needs: Needs, costs: Sequence[int]) -> highspy.Highs:
    model = highspy.HighsLp()
    model.num_col_, model.num_row_ = len(costs), len(needs)
    model.col_cost_ = np.array(costs, dtype=float)
    model.col_lower_, model.col_upper_ = np.zeros(len(costs)), np.ones(len(costs))
    model.row_lower_, model.row_upper_ = np.ones(len(needs)), np.full(len(needs), highspy.kHighsInf)
    model.integrality_ = [highspy.HighsVarType.kInteger] * len(costs)
    model.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    model.a_matrix_.start_ = list(accumulate(map(len, needs), initial=0))
    model.a_matrix_.index_ = [option for need in needs for option in need]
    model.a_matrix_.value_ = [1.0] * sum(map(len, needs))
    solver = highspy.Highs()  # type: ignore[no-untyped-call]
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("mip_rel_gap", 0.0)
    solver.setOptionValue("mip_max_nodes", MOST_NODES)
    solver.passModel(model)
    return solver


def _greedy(needs: Needs, costs: Sequence[int]) -> list[int]:
    meets = _met_by(needs)
    gains = np.array([len(meets[option]) for option in range(len(costs))])
    prices = np.array(costs)
    unmet, picked = set(range(len(needs))), []
    while unmet:
        picked.append(best := int(np.argmax(gains / prices)))
        for index in unmet.intersection(meets[best]):
            unmet.remove(index)
            gains[list(needs[index])] -= 1
    return picked


def _without_spares(needs: Needs, costs: Sequence[int], picked: Sequence[int]) -> list[int]:
    meets = _met_by(needs)
    times_met = Counter(index for option in picked for index in meets[option])
    needed = []
    for option in sorted(picked, key=lambda option: -costs[option]):
        if all(times_met[index] > 1 for index in meets[option]):
            times_met.subtract(meets[option])
        else:
            needed.append(option)
    return needed


def _disjoint_bound(needs: Needs, costs: Sequence[int]) -> int:
    """Needs with no option in common each take one of their own."""
    used: set[int] = set()
    bound = 0
    for need in sorted(needs, key=len):
        if used.isdisjoint(need):
            used.update(need)
            bound += min(costs[option] for option in need)
    return bound
