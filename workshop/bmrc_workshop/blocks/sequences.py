"""A short sequence of vectors that tells pairs of machines apart, and a length that none is below."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, reduce

import numpy as np
from numpy.typing import NDArray

from bmrc_workshop.blocks.bounds import RESTART, Exhaustive
from bmrc_workshop.blocks.effort import Effort
from bmrc_workshop.blocks.machines import Machines, Pair
from bmrc_workshop.blocks.vectors import solve, unpack

# The bound comes from this many of the needs: those that the first sequence met last.
BOUNDING_NEEDS = 80
# Counted in places tried, so that the search stops at the same place on every machine that is fast enough.
PLACES_A_SECOND = 4_000
PAIRS_A_SECOND = 10_000
WIDTHS = (1, 3, 9, 27, 81, 243, 729, 2_187, 6_561)
MOST_TRIED, ROWS_AT_ONCE = 24, 512


@dataclass(frozen=True, slots=True)
class _Place:
    """Where some steps have led: the node of each machine that still matters, and the needs left."""

    way: tuple[int, ...]
    nodes: dict[int, int]
    unmet: NDArray[np.intp]

    @property
    def key(self) -> object:
        return self.unmet.tobytes(), *self.nodes.values()


class Search:
    """A need is a pair of start nodes. Every sequence begins with `first`."""

    def __init__(self, machines: Machines, needs: Sequence[Pair], first: Sequence[int]) -> None:
        self._machines, self._needs = machines, needs
        self._members = np.array(needs, np.intp).reshape(-1, 2)
        self._after = lru_cache(1 << 18)(machines.after)
        self._apart = lru_cache(1 << 14)(machines.apart)
        self._weights = np.ones(len(needs), np.float32)
        # Needs of which no step can meet two.
        self._lone = np.zeros(len(needs), bool)
        self._places_left = 0.0
        # The needs that no sequence meets.
        self.impossible: list[Pair] = []
        everything = np.arange(len(needs))
        self._root = _Place((), {start: start for start in self._starts(everything)}, everything)
        for vector in first:
            self._root = self._step(self._root, vector)

    def shortest(self, effort: Effort, bound: int = 0) -> tuple[tuple[int, ...], int]:
        best, met = self._greedy()
        deadline, beam_deadline = effort.deadline(), effort.share(0.7).deadline()
        self._places_left = effort.seconds * PLACES_A_SECOND
        self._root = replace(self._root, unmet=np.array(sorted(met), np.intp))
        bound = max(bound, len(self._root.way) + self._relaxed(met[-BOUNDING_NEEDS:], effort.share(0.2)))
        for width in WIDTHS:
            if bound < len(best):
                best = self._beam(width, len(best), beam_deadline) or best
        return self._proven(best, bound, met, Exhaustive(self._machines, effort.seconds / 2, deadline))

    def _proven(
        self, best: tuple[int, ...], bound: int, met: Sequence[int], exhaustive: Exhaustive
    ) -> tuple[tuple[int, ...], int]:
        """The shortest way for some needs is a bound. If it meets the others too, it is the answer."""
        root, taken = self._root, list[int]()
        place, done, order = root, len(root.way), {need: at for at, need in enumerate(met)}
        while bound < len(best):
            taken.append(max(place.unmet.tolist(), key=lambda need: (self._lone[need], order[need])))
            needs = [self._needs[need] for need in taken]
            pairs = tuple((root.nodes[one], root.nodes[other]) for one, other in needs)
            way, least = exhaustive.shortest(
                (root.nodes[self._machines.sound_start], pairs), needs, len(best) - done
            )
            bound = max(bound, done + least)
            if way is None:
                break
            place = reduce(self._step, way, root)
            if not len(place.unmet):
                best = place.way
        return best, bound

    def _greedy(self) -> tuple[tuple[int, ...], list[int]]:
        """Always finishes. Also returns the needs that it met, in that order."""
        place, met = self._root, list[int]()
        while len(place.unmet):
            gains = self._gains(place, self._masks(place))
            way: Sequence[int] = [int(gains.argmax())]
            if gains.max() <= 0:
                place, way = self._detour(place)
            for vector in way:
                before, place = place, self._step(place, vector)
                met += np.setdiff1d(before.unmet, place.unmet).tolist()
        return place.way, met

    def _detour(self, place: _Place) -> tuple[_Place, Sequence[int]]:
        """The shortest way to meet one more need. Needs that turn out impossible leave the place."""
        ways, possible = list[tuple[int, ...]](), list[int]()
        for need in place.unmet.tolist():
            one, other = self._needs[need]
            if len(ways) < BOUNDING_NEEDS // 4:
                onward = self._machines.separate((place.nodes[one], place.nodes[other]))
                if not (way := onward or self._machines.separate((one, other))):
                    self.impossible.append((one, other))
                    continue
                ways.append(way if onward else (RESTART, *way))
            possible.append(need)
        way = min(ways, key=lambda way: (way[0] == RESTART, len(way)), default=())
        return _Place(place.way, place.nodes, np.array(possible, np.intp)), way

    def _relaxed(self, needs: Sequence[int], effort: Effort) -> int:
        """A bound by set cover: each step is one vector in one state of the sound block, in any order."""
        machines, masks, offsets = self._machines, {}, dict[int, int]()
        deadline, pairs_left = effort.deadline(), effort.seconds * PAIRS_A_SECOND
        for need in reversed(needs):
            mask = 0
            for pair, _ in machines.reach(self._needs[need]):
                pairs_left -= 1
                if apart := machines.apart(*pair):
                    sound = machines.nodes[pair[0]].sound
                    mask |= apart << offsets.setdefault(sound, len(offsets) * machines.width)
            masks[need] = mask
            if pairs_left <= 0 or time.monotonic() >= deadline:
                break
        used = 0
        for need in sorted(masks, key=lambda need: masks[need].bit_count()):
            if not used & masks[need]:
                used |= masks[need]
                self._lone[need], self._weights[need] = True, 5
        # A bound changes no step, so the solver needs no slack.
        deadline = min(deadline, time.monotonic() + effort.seconds)
        _, bound = solve(list(masks.values()), len(offsets) * machines.width, deadline)
        return max(bound, int(self._lone.sum()))

    def _beam(self, width: int, to_beat: int, deadline: float) -> tuple[int, ...] | None:
        """Breadth first, keeping only the `width` best places."""
        layer, seen = [self._root], {self._root.key}
        for length in range(len(self._root.way) + 1, to_beat):
            following = []
            for place in layer:
                if self._places_left <= 0 or time.monotonic() >= deadline:
                    return None
                for reached in self._onward(place, min(4 + width // 2, MOST_TRIED)):
                    if not len(reached.unmet):
                        return reached.way
                    if length + max(1, self._lone[reached.unmet].sum()) < to_beat and reached.key not in seen:
                        seen.add(reached.key)
                        following.append(reached)
            layer = sorted(following, key=lambda place: self._weights[place.unmet].sum())[:width]
        return None

    def _onward(self, place: _Place, most: int) -> Iterator[_Place]:
        masks = self._masks(place)
        gains = self._gains(place, masks)
        vectors = [int(each) for each in np.argsort(-gains, kind="stable")[:most] if gains[each] >= 0]
        self._places_left -= (len(vectors) + 2) * (1 + len(masks) / 200)
        for vector in (*vectors, RESTART):
            yield self._step(place, vector, masks)

    def _masks(self, place: _Place) -> list[int]:
        pairs, nodes = self._members[place.unmet].tolist(), place.nodes
        return [self._apart(nodes[one], nodes[other]) for one, other in pairs]

    def _gains(self, place: _Place, masks: Sequence[int]) -> NDArray[np.float32]:
        """For each vector, the weight of the needs that it meets; below 0 if it is not allowed."""
        machines, weights = self._machines, dict[int, float]()
        for mask, weight in zip(masks, self._weights[place.unmet].tolist(), strict=True):
            weights[mask] = weights.get(mask, 0) + weight
        allowed = machines.allowed(place.nodes[machines.sound_start])
        gains: NDArray[np.float32] = unpack([allowed], machines.width)[0].astype(np.float32) - 1
        distinct, totals = list(weights), np.array(list(weights.values()), np.float32)
        for at in range(0, len(distinct), ROWS_AT_ONCE):
            rows = slice(at, at + ROWS_AT_ONCE)
            gains += np.einsum("i,ij->j", totals[rows], unpack(distinct[rows], machines.width))
        return gains

    def _step(self, place: _Place, vector: int, masks: Sequence[int] | None = None) -> _Place:
        unmet = place.unmet
        if vector != RESTART:
            bit = 1 << vector
            unmet = unmet[np.array([not mask & bit for mask in masks or self._masks(place)], bool)]
        starts = self._starts(unmet)
        nodes = {
            each: each if vector == RESTART else self._after(place.nodes[each], vector) for each in starts
        }
        return _Place((*place.way, vector), nodes, unmet)

    def _starts(self, unmet: NDArray[np.intp]) -> list[int]:
        return sorted({self._machines.sound_start, *self._members[unmet].ravel().tolist()})
