"""Whatever makes a circuit due: a pressed button, or a route attempt."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, Protocol

from bmrc_core.messages import Moment
from bmrc_core.strings import Refusal
from bmrc_diagnosis.graph import Walk

Doubt = Literal["half_entered", "ambiguous", "interrupted"]
What = Literal["button", "circuit", "due", "scan"]


@dataclass(frozen=True, slots=True)
class Watched:
    """The channels on which a circuit's being due depends."""

    sensors: tuple[str, ...]
    buttons: tuple[str, ...] = ()
    inputs: tuple[str, ...] = ()


@dataclass(slots=True)
class Timeline:
    moments: deque[tuple[float, What, str, bool]] = field(default_factory=lambda: deque(maxlen=200))

    def add(self, at: float, what: What, name: str, on: bool = True) -> None:
        self.moments.append((at, what, name, on))

    def published(self) -> tuple[Moment, ...]:
        moments = sorted(set(self.moments))
        return tuple(
            Moment(ms=round((at - moments[0][0]) * 1000, 1), what=what, name=name, on=on)
            for at, what, name, on in moments
        )


class Demand(Protocol):
    id: str
    timeline: Timeline
    # Why the route may not be the one that the interlocking has taken.
    doubt: Doubt | None
    # Circuits that have had their verdict.
    settled: set[str]
    # Circuits held open for a reason that has been reported, and that may pass.
    excused: set[str]

    @property
    def route(self) -> str | None: ...

    def deadline(self, circuit: str) -> float | None:
        """When this circuit, now dead, became or becomes overdue. None if it is not due."""

    def watched(self, circuit: str) -> Watched: ...

    def refusal(self, circuit: str) -> tuple[Refusal | None, str] | None:
        """A lawful reason and its source; the reason is None where that input cannot be read."""

    def siblings(self, circuit: str) -> tuple[str, ...]:
        """The parts of its string, itself among them."""

    def holders(self, circuit: str) -> tuple[str, ...]: ...

    def feeders(self, circuit: str) -> tuple[str, ...]:
        """The circuits of the string before, whose relays close this one."""

    def has_carried(self, circuit: str) -> bool: ...

    def surely_ordered(self, circuit: str) -> bool:
        """Whether everything before this circuit was seen to work, with nothing odd about it."""

    def rival_opens(self, circuit: str, parts: Sequence[str]) -> bool:
        """Whether one of these parts is rightly open if the interlocking has taken another route instead."""

    def stall_proves(self, circuit: str) -> bool:
        """Whether it is known to be dead without its sensor's word."""

    def walk_to(self, circuit: str) -> Walk:
        """The way through the graph to this circuit's string."""
