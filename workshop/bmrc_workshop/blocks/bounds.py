"""How short a sequence can be: the exact answer for a few of its needs, taken up one by one."""

import time
from collections.abc import Iterator, Sequence
from functools import cache

from bmrc_workshop.blocks.machines import Machines, Pair, lowest

# In place of a vector: back to the start state.
RESTART = -1
# Counted so that the search stops at the same place on every machine that is fast enough.
MOVES_A_SECOND = 150_000
MOST_PLACES = 300_000

# The sound block's node, then for each need its two nodes, or None once it is met.
Place = tuple[int, tuple[Pair | None, ...]]


class Exhaustive:
    """Breadth-first search, in which the vectors that act alike on these needs are tried as one."""

    def __init__(self, machines: Machines, seconds: float, deadline: float) -> None:
        self._machines = machines
        self._deadline, self._moves_left = deadline, seconds * MOVES_A_SECOND
        self._outcomes = cache(self._outcomes_of)

    def shortest(self, root: Place, needs: Sequence[Pair], to_beat: int) -> tuple[list[int] | None, int]:
        """A shortest way that meets the needs, if one below `to_beat` is found in time; and a bound."""
        came_from: dict[Place, tuple[Place, int]] = {root: (root, RESTART)}
        layer = [root]
        for length in range(1, to_beat):
            following = []
            for place in layer:
                if (
                    self._moves_left <= 0
                    or len(came_from) > MOST_PLACES
                    or time.monotonic() >= self._deadline
                ):
                    return None, length
                for reached, vector in self._onward(place, needs):
                    if reached not in came_from:
                        came_from[reached] = place, vector
                        following.append(reached)
                        if not any(reached[1]):
                            way = []
                            while reached != root:
                                reached, vector = came_from[reached]
                                way.append(vector)
                            return way[::-1], length
            layer = following
        return None, to_beat

    def _onward(self, place: Place, needs: Sequence[Pair]) -> Iterator[tuple[Place, int]]:
        sound, pairs = place
        node = self._machines.nodes[sound]
        tables = [self._outcomes(pair) if pair else None for pair in pairs]
        for following, vectors in zip(node.following, node.vectors, strict=True):
            state = self._machines.nodes[following].sound
            parts: list[tuple[tuple[Pair | None, ...], int]] = [((), vectors)]
            for table in tables:
                outcomes = table[state] if table else [(None, vectors)]
                parts = [
                    ((*so_far, then), both) for so_far, a in parts for then, b in outcomes if (both := a & b)
                ]
            self._moves_left -= len(parts) + 1
            yield from (((following, reached), lowest(mask)) for reached, mask in parts)
        restarted = tuple(need if pair else None for need, pair in zip(needs, pairs, strict=True))
        yield (self._machines.sound_start, restarted), RESTART

    def _outcomes_of(self, pair: Pair) -> dict[int, list[tuple[Pair | None, int]]]:
        """By the sound block's next state: what becomes of the pair, and under which vectors."""
        machines, apart = self._machines, self._machines.apart(*pair)
        outcomes: dict[int, dict[Pair | None, int]] = {}
        for reached, mask in machines.moves(pair):
            self._moves_left -= 1
            table = outcomes.setdefault(machines.nodes[reached[0]].sound, {})
            for then, vectors in ((None, mask & apart), (reached, mask & ~apart)):
                if vectors:
                    table[then] = table.get(then, 0) | vectors
        return {state: list(table.items()) for state, table in outcomes.items()}
