"""The whole fault table, as one graph of the states of the sound block and of every faulty one."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, reduce
from operator import or_

from bmrc_core.errors import InputError
from bmrc_core.relays.expression import Contact, Expression, Series
from bmrc_core.relays.network import Fault
from bmrc_workshop.blocks import timing
from bmrc_workshop.blocks.model import Block
from bmrc_workshop.blocks.simulate import Settled, Simulator, Sure

MAX_STATES, MAX_MOVES = 40_000, 4_000_000

Pair = tuple[int, int]


@dataclass(frozen=True, slots=True)
class Node:
    """A block in one state. `sound` is the state that the same steps leave a sound block in."""

    sound: int
    # What each vector shows: the outputs, then early and late for each output.
    shown: tuple[Sure, ...]
    # The nodes that follow, and the vectors that lead to each.
    following: tuple[int, ...]
    vectors: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class _SoundStep:
    settled: Settled
    # The vectors that a test may apply, in all and by the state that they lead to.
    allowed: int
    moves: dict[int, int]
    windows: list[timing.Windows]


def first_state(block: Block, fault: Fault | None) -> int:
    feeds = [int(name in block.start) for name in block.inputs]
    simulator = Simulator(block, fault, 1)
    return lone_state(simulator.step(simulator.start, feeds))


def lone_state(settled: Settled) -> int:
    """After a step with one vector."""
    return sum(rail << at for at, rail in enumerate(settled.rails))


def lowest(mask: int) -> int:
    return (mask & -mask).bit_length() - 1


class Machines:
    """Blocks that behave alike share their nodes, so equivalent faults have the same start."""

    def __init__(self, block: Block, faults: Sequence[Fault]) -> None:
        self.block, self.width = block, 1 << len(block.inputs)
        self._all = (1 << self.width) - 1
        self._feeds = [_feed(place, self.width) for place in range(len(block.inputs))]
        self._permitted = self._all & ~reduce(or_, map(self._conducting, block.never), 0)
        self._simulator = Simulator(block, None, self.width)
        self._widened = Simulator(timing.widened(block), None, self.width)
        self._sound: dict[int, _SoundStep] = {}
        self._masks: dict[int, int] = {}
        self._moves = 0
        self.nodes: list[Node] = []
        starts = [self._explore(fault) for fault in (None, *faults)]
        merged = self._merge()
        self.sound_start, *self.starts = (merged[start] for start in starts)
        self._masks.clear()
        self._hopeless: set[Pair] = set()

    @property
    def avoided(self) -> int:
        return sum((self._permitted ^ step.allowed).bit_count() for step in self._sound.values())

    def allowed(self, node: int) -> int:
        return self._sound[self.nodes[node].sound].allowed

    def after(self, node: int, vector: int) -> int:
        at, bit = self.nodes[node], 1 << vector
        return next(following for following, mask in zip(at.following, at.vectors, strict=True) if mask & bit)

    def apart(self, one: int, other: int) -> int:
        """The vectors at which two nodes surely read differently."""
        mask = 0
        for ours, theirs in zip(self.nodes[one].shown, self.nodes[other].shown, strict=True):
            if ours != theirs:
                mask |= ours[0] & theirs[1] | ours[1] & theirs[0]
        return mask

    def reach(self, pair: Pair) -> Iterator[tuple[Pair, tuple[int, ...]]]:
        """The product of two machines, nearest first: each pair of nodes, and the vectors that lead to it."""
        seen, waiting = {pair}, deque([(pair, tuple[int, ...]())])
        yield waiting[0]
        while waiting:
            pair, way = waiting.popleft()
            for reached, mask in self.moves(pair):
                if reached[0] != reached[1] and reached not in seen and reached not in self._hopeless:
                    seen.add(reached)
                    waiting.append((reached, (*way, lowest(mask))))
                    yield waiting[-1]

    def moves(self, pair: Pair) -> Iterator[tuple[Pair, int]]:
        """The pairs of nodes that follow, and the vectors that lead to each."""
        ours, theirs = self.nodes[pair[0]], self.nodes[pair[1]]
        beside: dict[int, list[Pair]] = {}
        for node, mask in zip(theirs.following, theirs.vectors, strict=True):
            beside.setdefault(self.nodes[node].sound, []).append((node, mask))
        for one, mask in zip(ours.following, ours.vectors, strict=True):
            for other, their_mask in beside[self.nodes[one].sound]:
                if both := mask & their_mask:
                    yield (one, other), both

    def separate(self, pair: Pair) -> tuple[int, ...] | None:
        """A shortest sequence that is sure to tell two nodes apart, or None if there is none."""
        if pair in self._hopeless:
            return None
        tried = []
        for reached, way in self.reach(pair):
            if mask := self.apart(*reached):
                return (*way, lowest(mask))
            tried.append(reached)
        self._hopeless.update(tried)
        return None

    def _conducting(self, rule: Expression) -> int:
        if isinstance(rule, Contact):
            return self._feeds[self.block.inputs.index(rule.relay)] ^ (self._all * rule.back)
        masks = map(self._conducting, rule.parts)
        return reduce(int.__and__ if isinstance(rule, Series) else or_, masks)

    def _kept(self, mask: int) -> int:
        """Most masks recur, and one copy of each is enough."""
        return self._masks.setdefault(mask, mask)

    def _within(self, shown: Sequence[Sure], allowed: int) -> tuple[Sure, ...]:
        return tuple((self._kept(one & allowed), self._kept(zero & allowed)) for one, zero in shown)

    def _sound_step(self, state: int) -> _SoundStep:
        if state not in self._sound:
            settled, allowed = self._simulator.step(state, self._feeds), self._permitted
            for up, down in zip(settled.rails[::2], settled.rails[1::2], strict=True):
                allowed &= up | down
            widened = self._widened.step(state, self._feeds) if self.block.tolerances else settled
            windows = list(map(timing.windows, settled.histories, widened.histories))
            self._sound[state] = _SoundStep(settled, allowed, _split(allowed, settled.rails), windows)
        return self._sound[state]

    def _explore(self, fault: Fault | None) -> int:
        simulator, first = Simulator(self.block, fault, self.width), len(self.nodes)
        step = cache(lambda state: simulator.step(state, self._feeds))
        states = [(first_state(self.block, None), first_state(self.block, fault))]
        numbers = {states[0]: first}
        for sound_state, state in states:
            sound, settled = self._sound_step(sound_state), step(state)
            shown = list(settled.outputs)
            for timed in zip(settled.histories, sound.settled.outputs, sound.windows, strict=False):
                shown += timing.judge(*timed)
            differences = [a ^ b for a, b in zip(settled.rails, sound.settled.rails, strict=True)]
            following, vectors = [], []
            for difference, differing in _split(sound.allowed, differences).items():
                for sound_next, leading in sound.moves.items():
                    if mask := differing & leading:
                        if (pair := (sound_next, sound_next ^ difference)) not in numbers:
                            numbers[pair] = first + len(states)
                            states.append(pair)
                        following.append(numbers[pair])
                        vectors.append(self._kept(mask))
            self._add(Node(sound_state, self._within(shown, sound.allowed), tuple(following), tuple(vectors)))
        return first

    def _add(self, node: Node) -> None:
        self.nodes.append(node)
        self._moves += len(node.following)
        if len(self.nodes) > MAX_STATES or self._moves > MAX_MOVES:
            raise InputError(
                f"{self.block.origin}: with its faults the block has more than {MAX_STATES:,} states or "
                f"{MAX_MOVES:,} moves between them; describe its independent circuits in separate files, "
                "or rule out inputs with `never`"
            )

    def _merge(self) -> list[int]:
        """Moore's refinement. Leaves one node for each behaviour, and returns each old node's new number."""
        kinds: dict[object, int] = {}
        groups = [kinds.setdefault((node.sound, node.shown), len(kinds)) for node in self.nodes]
        count = 0
        while count < len(kinds):
            count, kinds = len(kinds), {}
            groups = [
                kinds.setdefault((group, *self._regrouped(node, groups)), len(kinds))
                for node, group in zip(self.nodes, groups, strict=True)
            ]
        chosen = dict(zip(groups, self.nodes, strict=True)).values()
        self.nodes = [Node(node.sound, node.shown, *self._regrouped(node, groups)) for node in chosen]
        return groups

    def _regrouped(self, node: Node, groups: Sequence[int]) -> tuple[tuple[int, ...], tuple[int, ...]]:
        moves: dict[int, int] = {}
        for following, mask in zip(node.following, node.vectors, strict=True):
            group = groups[following]
            moves[group] = self._kept(moves[group] | mask) if group in moves else mask
        order = tuple(sorted(moves))
        return order, tuple(map(moves.__getitem__, order))


def _feed(place: int, width: int) -> int:
    """The vectors that have this bit."""
    run = 1 << place
    return int(("1" * run + "0" * run) * (width // (2 * run)), 2)


def _split(vectors: int, masks: Sequence[int]) -> dict[int, int]:
    """The vectors, grouped by which of the masks they are in: a key has one bit for each mask."""
    parts = {0: vectors} if vectors else {}
    for at, mask in enumerate(masks):
        if mask & vectors:
            whole, parts = parts, {}
            for key, part in whole.items():
                if inside := part & mask:
                    parts[key | 1 << at] = inside
                if inside != part:
                    parts[key] = part ^ inside
    return parts
