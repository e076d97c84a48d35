"""One step of a block for many input vectors at once, and for all delays within their limits at once.

A mask has one bit for each vector. Each relay has two masks, its rails: surely up, and surely down.
A rail is gained after the longest delay and lost after the shortest, so what the rails say holds for any
delays in between. A relay that races or oscillates ends on neither rail.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from heapq import heappop, heappush

from bmrc_core.relays.expression import Contact, Expression, Series
from bmrc_core.relays.network import ContactId, Fault, StuckContact, StuckRelay, Welded, WrongDelay
from bmrc_workshop.blocks.model import Block

# A rail that is lost more often in one step is given up for that step, which ends any oscillation.
MOST_BEATS = 8

# Where something is surely 1, and where it is surely 0.
Sure = tuple[int, int]
# An output's rails at each microsecond when they changed.
History = list[tuple[int, Sure]]
Circuit = Callable[[Sequence[int]], Sure]


@dataclass(frozen=True, slots=True)
class Settled:
    # Up and down, for each relay that is run in time.
    rails: list[int]
    outputs: list[Sure]
    # Empty unless the block has tolerances.
    histories: list[History]


class Simulator:
    def __init__(self, block: Block, fault: Fault | None, lanes: int) -> None:
        self._block, self._fault, self._all = block, fault, (1 << lanes) - 1
        network = block.network
        # Only where times are measured do the followers need to be run in time.
        followers = () if block.tolerances else block.followers
        self._relays = [name for name in network.coils if name not in followers]
        self._places = {name: at for at, name in enumerate((*self._relays, *network.inputs, *followers))}
        self._users = [
            [self._places[user] for user in network.fed_through[name] if user not in followers]
            for name in self._relays
        ]
        self._coils = [self._coil(name) for name in self._relays]
        self._followers = [self._coil(name) for name in followers]
        # A state has one bit for each rail.
        self.start = sum((1 if name in block.start else 2) << 2 * at for at, name in enumerate(self._relays))
        self._outputs = [
            self._circuit(name, network.paths[name]) if name in network.paths else self._contact(name, False)
            for name in block.outputs
        ]
        # For each rail, how long it takes to lose and to gain.
        self._delays: list[tuple[int, int]] = []
        for name in self._relays:
            pickup, release = self._window(name, True), self._window(name, False)
            self._delays += [(release[0], pickup[1]), (pickup[0], release[1])]

    def step(self, state: int, feeds: Sequence[int]) -> Settled:
        """`feeds` has a mask for each input."""
        rails, count = self._rails(state, feeds), 2 * len(self._relays)
        timers = _Timers(self._delays)
        histories = [[(0, output(rails))] for output in self._outputs if self._block.tolerances]
        now, touched = 0, set(range(len(self._relays)))
        while True:
            for at in touched:
                closed, opened = self._coils[at](rails)
                timers.aim(2 * at, rails[2 * at], closed, now)
                timers.aim(2 * at + 1, rails[2 * at + 1], opened, now)
            now, moves = timers.next_moves(rails)
            if not moves:
                for follower in self._followers:
                    rails += follower(rails)
                return Settled(rails[:count], [output(rails) for output in self._outputs], histories)
            touched = {user for rail in moves for user in self._users[rail // 2]}
            for history, output in zip(histories, self._outputs, strict=False):
                if (shown := output(rails)) != history[-1][1]:
                    history.append((now, shown))

    def _rails(self, state: int, feeds: Sequence[int]) -> list[int]:
        rails = [self._all if state >> rail & 1 else 0 for rail in range(2 * len(self._relays))]
        for name, fed in zip(self._block.inputs, feeds, strict=True):
            rails += self._stuck(name) or (fed, self._all ^ fed)
        return rails

    def _window(self, relay: str, pickup: bool) -> tuple[int, int]:
        fault, (least, most) = self._fault, self._block.window(relay, pickup)
        if isinstance(fault, WrongDelay) and (fault.relay, fault.pickup) == (relay, pickup):
            least = most = fault.ms
        return max(1, round(least * 1000)), max(1, round(most * 1000))

    def _always(self, level: bool) -> Sure:
        return (self._all, 0) if level else (0, self._all)

    def _stuck(self, relay: str) -> Sure | None:
        fault = self._fault
        return self._always(fault.up) if isinstance(fault, StuckRelay) and fault.relay == relay else None

    def _coil(self, name: str) -> Circuit:
        if stuck := self._stuck(name):
            return lambda _: stuck
        return self._circuit(name, self._block.network.coils[name].circuit)

    def _contact(self, relay: str, back: bool) -> Circuit:
        closing = 2 * self._places[relay] + back
        return lambda rails: (rails[closing], rails[closing ^ 1])

    def _circuit(self, owner: str, expression: Expression) -> Circuit:
        if isinstance(expression, Contact):
            fault = self._fault
            if isinstance(fault, StuckContact) and fault.contact == ContactId.of(owner, expression):
                stuck = self._always(fault.closed)
            elif expression.group is not None and fault == Welded(expression.relay, expression.group):
                stuck = self._always(True)
            else:
                return self._contact(expression.relay, expression.back)
            return lambda _: stuck
        first, *others = (self._circuit(owner, part) for part in expression.parts)

        def series(rails: Sequence[int]) -> Sure:
            closed, opened = first(rails)
            for part in others:
                one, zero = part(rails)
                closed, opened = closed & one, opened | zero
            return closed, opened

        def parallel(rails: Sequence[int]) -> Sure:
            closed, opened = first(rails)
            for part in others:
                one, zero = part(rails)
                closed, opened = closed | one, opened & zero
            return closed, opened

        return series if isinstance(expression, Series) else parallel


class _Timers:
    """A rail follows its circuit after a delay, unless the circuit changes back first."""

    def __init__(self, delays: Sequence[tuple[int, int]]) -> None:
        self._delays = delays
        self._moving = [0] * len(delays)
        self._due: list[dict[int, int]] = [{} for _ in delays]
        self._queue: list[tuple[int, int]] = []
        # Where each rail has been lost at least once, twice and so on.
        self._beats = [[0] * MOST_BEATS for _ in delays]

    def aim(self, rail: int, present: int, target: int, now: int) -> None:
        if given_up := self._beats[rail][-1]:
            target &= ~given_up
        moving, before, due = present ^ target, self._moving[rail], self._due[rail]
        if moving == before:
            return
        self._moving[rail], still = moving, moving & before
        if still != before:
            for moment in due:
                due[moment] &= moving
        started = moving ^ still
        for mask, delay in zip((started & present, started & target), self._delays[rail], strict=True):
            if mask:
                due[now + delay] = due.get(now + delay, 0) | mask
                heappush(self._queue, (now + delay, rail))

    def next_moves(self, rails: list[int]) -> tuple[int, list[int]]:
        """Moves the rails that are due first. Returns the moment and those rails."""
        now, moved = 0, list[int]()
        while self._queue and (not moved or self._queue[0][0] == now):
            now, rail = heappop(self._queue)
            if mask := self._due[rail].pop(now, 0):
                self._count(rail, mask & rails[rail])
                rails[rail] ^= mask
                self._moving[rail] ^= mask
                moved.append(rail)
        return now, moved

    def _count(self, rail: int, lost: int) -> None:
        beats = self._beats[rail]
        for level in range(MOST_BEATS):
            if not lost:
                return
            beats[level], lost = beats[level] | lost, beats[level] & lost
