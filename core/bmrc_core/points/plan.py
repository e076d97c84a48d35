"""What one point should do on a throw each way, and which of it the station can see."""

import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Literal

from bmrc_core.relays.expression import Expression, contacts, parse
from bmrc_core.station.model import Scheme, SchemeStep, Station, point_relay

Position = Literal["plus", "minus"]
POSITIONS: tuple[Position, ...] = ("plus", "minus")
OTHER: dict[Position, Position] = {"plus": "minus", "minus": "plus"}

STEP_MS = 1_000
# Between the limit and this many times the limit, a throw is slow and not yet stalled.
STALL_FACTOR = 1.5


@cache
def shipped() -> dict[str, Scheme]:
    document = tomllib.loads(Path(__file__).with_name("schemes.toml").read_text("utf-8"))
    return {name: Scheme.model_validate(table) for name, table in document.items()}


def schemes(station: Station) -> dict[str, Scheme]:
    return shipped() | station.schemes


def relays_of(scheme: Scheme) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for step in scheme.steps for name in (*step.relays, *(step.plus or ()))))


def point_cause(point: str) -> str:
    """Shared by a point's failure and the routes that it stops."""
    return f"point:{point}"


@dataclass(frozen=True, slots=True)
class Move:
    """A step of the scheme, for one point and one direction."""

    spec: SchemeStep
    # As the scheme calls them, then as the station does, then those of the latter that are watched.
    own: tuple[str, ...]
    names: tuple[str, ...]
    watched: tuple[str, ...]
    up: bool
    blades: bool
    deadline_s: float


class PointPlan:
    def __init__(self, station: Station, name: str) -> None:
        self.name, self.spec = name, station.points[name]
        self.scheme = schemes(station)[self.spec.scheme]
        self.throw_s = (self.spec.throw_ms or self.scheme.throw_ms) / 1000
        self.names = {
            own: self.spec.tied.get(own) or point_relay(name, own) for own in relays_of(self.scheme)
        }
        steps = self.scheme.steps
        self.blades = next((i for i, step in enumerate(steps) if step.role == "blades"), len(steps) - 1)
        self.moves = {to: tuple(self._move(index, to) for index in range(len(steps))) for to in POSITIONS}
        ordered = self.spec.ordered
        self.orders: dict[Position, Expression] = (
            {"plus": parse(ordered.plus), "minus": parse(ordered.minus)} if ordered else {}
        )
        self.order_inputs = {each.relay for order in self.orders.values() for each in contacts(order)}
        watched = {name for moves in self.moves.values() for move in moves for name in move.watched}
        self.inputs = tuple(sorted(watched | self.order_inputs))

    def _move(self, index: int, to: Position) -> Move:
        step, spec = self.scheme.steps[index], self.spec
        own = step.plus if to == "plus" and step.plus else step.relays
        usual_ms = STALL_FACTOR * self.throw_s * 1000 if index == self.blades else STEP_MS
        given = [spec.deadlines_ms[relay] for relay in own if relay in spec.deadlines_ms]
        return Move(
            step,
            own,
            names=tuple(self.names[relay] for relay in own),
            watched=tuple(self.names[relay] for relay in own if relay in spec.relays or relay in spec.tied),
            up=step.moves == "up" or (step.moves == "over" and to == "minus"),
            blades=index == self.blades,
            deadline_s=max(given, default=step.deadline_ms or usual_ms) / 1000,
        )

    def detection(self, position: Position) -> Move:
        return self.moves[position][-1]

    def starters(self, to: Position) -> tuple[Move, ...]:
        """The watched steps by which this point, and no other, shows that a throw has begun."""
        return tuple(
            move
            for move in self.moves[to][: self.blades]
            if move.watched and move.spec.moves != "down" and move.spec.role in (None, "order")
        )
