"""Races and oscillation, over the states that single changes of an input reach from the start."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

from bmrc_core.relays.network import Network
from bmrc_core.relays.orders import MAX_STAGES, TOLERANCE, Orders, Outcome, State, Tolerance

MAX_WORK = 100_000

# A relay or an input, and whether it goes up.
Change = tuple[str, bool]

_WORDS = {
    "en": {
        "race": "Race {when}: the settled state of {relays} depends on which relay is quicker. "
        "The order may be {one} or {other}.",
        "oscillation": "Oscillation {when}: {relays} may pick up and release without end.",
        "start": "at the start",
        "on": "when {} is fed",
        "off": "when the feed is taken off {}",
        "state": " (up before: {})",
        "bounded": "The search for races stopped at its limit, after {} states; others may have races.",
    },
    "uk": {
        "race": "Змагання {when}: кінцевий стан {relays} залежить від того, яке реле швидше. "
        "Можливий порядок: {one} або {other}.",
        "oscillation": "Автоколивання {when}: {relays} може притягувати й відпускати якір без кінця.",
        "start": "на початку",
        "on": "після подання живлення на {}",
        "off": "після зняття живлення з {}",
        "state": " (перед тим під струмом: {})",
        "bounded": "Пошук змагань зупинено на межі (переглянуто станів: {}); в інших вони можливі.",
    },
}


@dataclass(frozen=True, slots=True)
class Hazard:
    kind: Literal["race", "oscillation"]
    # Those whose settled state is in doubt, or those that keep moving.
    relays: tuple[str, ...]
    # What was up before the change.
    before: tuple[str, ...]
    # None when the start itself is not settled.
    change: Change | None
    # For a race, two orders of moves that end differently.
    orders: tuple[tuple[Change, ...], ...] = ()

    def words(self, language: str) -> str:
        words = _WORDS[language]
        when = words["start"]
        if self.change:
            when = words["on" if self.change[1] else "off"].format(self.change[0])
        if self.before:
            when += words["state"].format(", ".join(self.before))
        one, other = (
            " ".join(relay + ("↑" if up else "↓") for relay, up in order) for order in self.orders or ((), ())
        )
        return words[self.kind].format(when=when, relays=", ".join(self.relays), one=one, other=other)


@dataclass(frozen=True, slots=True)
class Survey:
    # One for each kind, change and set of relays, in the state nearest to the start.
    hazards: tuple[Hazard, ...]
    states: int
    complete: bool

    def words(self, language: str) -> list[str]:
        bounded = [] if self.complete else [_WORDS[language]["bounded"].format(self.states)]
        return [hazard.words(language) for hazard in self.hazards] + bounded


def survey(
    network: Network,
    up: Iterable[str] = (),
    tolerance: Tolerance = TOLERANCE,
    max_work: int = MAX_WORK,
    allowed: Callable[[State], bool] = lambda _: True,
) -> Survey:
    """`up` is the start, as for `Run`. `max_work` bounds the stages looked at, and so the time.

    An input is changed only if `allowed` accepts what would then be up.
    """
    orders, start = Orders(network, tolerance), frozenset(up)
    found: dict[object, Hazard] = {}
    reached: set[State] = set()
    waiting: deque[tuple[State, Change | None]] = deque([(start, None)])
    complete = True
    while waiting and max_work > 0:
        before, change = waiting.popleft()
        outcome = orders.outcome(before ^ {change[0]} if change else before, min(max_work, MAX_STAGES))
        max_work -= outcome.stages
        complete &= outcome.complete
        for hazard in _hazards(network, outcome, before, change):
            found.setdefault((hazard.kind, hazard.relays, change), hazard)
        for state in outcome.settled:
            if state not in reached:
                reached.add(state)
                waiting += (
                    (state, (name, name not in state)) for name in network.inputs if allowed(state ^ {name})
                )
    return Survey(tuple(found.values()), len(reached), complete and not waiting)


def _hazards(network: Network, outcome: Outcome, before: State, change: Change | None) -> Iterator[Hazard]:
    def listed(relays: State) -> tuple[str, ...]:
        return tuple(name for name in (*network.inputs, *network.coils) if name in relays)

    if outcome.restless:
        yield Hazard("oscillation", listed(outcome.restless), listed(before), change)
    if len(outcome.settled) > 1:
        doubtful = frozenset.union(*outcome.settled) - frozenset.intersection(*outcome.settled)
        yield Hazard("race", listed(doubtful), listed(before), change, tuple(outcome.settled.values())[:2])
