"""Follows one point from its relays' movements, and says what is due and when."""

from collections.abc import Callable, Iterator
from functools import partial

from bmrc_core.points.plan import OTHER, POSITIONS, PointPlan, Position
from bmrc_core.relays.expression import conducts
from bmrc_diagnosis.points.report import PointReport
from bmrc_diagnosis.points.throw import Throwing
from bmrc_diagnosis.room import Room

# How long a wrong state at rest must last.
REST_S = 2.0
# Relays that move together may be heard this far apart, and in either order.
TOGETHER_S = 0.2
STEADY_AGAIN_S = 600.0

# What to do once a fresh look, asked for after this time, has changed nothing.
Due = tuple[float, Callable[[], None]]


class Follower:
    def __init__(self, room: Room, plan: PointPlan, report: PointReport) -> None:
        self._room, self.plan, self.report = room, plan, report
        self._levels = room.picture.inputs
        self._known = False
        self._position: Position | None = None
        self._throw: Throwing | None = None
        # The last one that ended, which may still be owed a relay's movement.
        self._ended: Throwing | None = None
        self._ordered: Position | None = None
        self._past: list[Due] = []
        self._detection_moved = self._flickered = room.now

    def resync(self) -> None:
        """Whatever was under way is forgotten: a step that was missed must not be taken for a stall."""
        self._throw = self._ended = self._position = self._ordered = None
        self._past.clear()
        self._known = all(self._levels[name].on is not None for name in self.plan.inputs)
        if self._known:
            now = self._detection_moved = self._flickered = self._room.now
            for name in self.plan.inputs:
                self.report.stands(name, bool(self._levels[name].on))
            self._review(now)

    def changed(self, name: str) -> None:
        level = self._levels[name]
        if level.on is None or not self._known:
            self.resync()
            return
        at = level.rose if level.on else level.fell
        self.report.moved(name, level.on)
        self._begin_by(name, level.on, at)
        if any(name in self.plan.detection(position).watched for position in POSITIONS):
            self._detection_moved = at
        if throw := self._throw or self._ended:
            throw.saw(name, level.on, at)
        self._review(at)

    def _detects(self, position: Position) -> bool:
        move = self.plan.detection(position)
        return (any if move.spec.needs == "any" else all)(self._levels[name].on for name in move.watched)

    def _begin(self, at: float, to: Position | None, *, started: bool = True) -> Throwing:
        self._give_up(at)
        origin = self._position if self._position and self._detects(self._position) else None
        self._throw = Throwing(self.plan, self._levels, self.report.deaf, at, origin, to, started)
        return self._throw

    def _give_up(self, at: float) -> None:
        """Turning back or trying again is lawful, but does not hide a stall that came before it."""
        throw, self._throw = self._throw, None
        if throw and throw.started and throw.to and throw.reported_at is None and throw.overdue(at):
            self.report.failed(throw, never_left=bool(throw.origin and self._detects(throw.origin)))

    def _begin_by(self, name: str, up: bool, at: float) -> None:
        """A start relay has moved: a throw begins, goes on, is tried again or turns back."""
        ways = {
            to: move
            for to in POSITIONS
            for move in self.plan.starters(to)
            if name in move.watched and move.up == up
        }
        if not ways:
            return
        throw, told = self._throw, next(iter(ways)) if len(ways) == 1 else None
        if told and next(iter(ways.values())).spec.role == "order":
            self._order(told, at)
            return
        if throw is None and told in (self._position, None) and (told or not self._position):
            return
        if throw is None or not throw.started:
            lay = throw.origin if throw else self._position
            if throw is None or throw.reported_at is not None or at - throw.began > REST_S or not lay:
                throw = self._begin(at, told or (OTHER[lay] if lay else self._polarised()))
            throw.started = True
        elif told and told != throw.to:
            throw = self._begin(at, told)
        elif (name, up) in throw.seen:
            staying = throw.origin and self._detects(throw.origin)
            throw = self._begin(at, throw.to if staying else told or self._ordered or self._polarised())
        if throw.moved is None:
            throw.moved = at

    def _polarised(self) -> Position | None:
        for move in self.plan.starters("minus"):
            if move.spec.moves == "over" and move.watched[0] not in self.report.deaf:
                return "minus" if self._levels[move.watched[0]].on else "plus"
        return None

    def _order(self, to: Position, at: float) -> None:
        """An order to where the point lies, or is going, moves nothing."""
        throw = self._throw
        heading = (throw.to if throw.started else throw.origin) if throw else self._position
        if heading == OTHER[to]:
            self._begin(at, to)

    def _review(self, at: float) -> None:
        detected = [position for position in POSITIONS if self._detects(position)]
        if len(detected) < len(POSITIONS):
            self._room.reporter.clear(f"point_both:{self.plan.name}")
        orders = [
            to
            for to, order in self.plan.orders.items()
            if conducts(order, lambda contact: contact.closed(self._levels[contact.relay].on))
        ]
        before, self._ordered = self._ordered, orders[0] if len(orders) == 1 else None
        if self._throw:
            self._follow(self._throw, detected, at)
        elif not detected:
            lay, throw = self._position, self._begin(at, None, started=False)
            throw.origin, throw.to, throw.moved = lay, OTHER[lay] if lay else None, at
        elif len(detected) == 1 and detected != [self._position]:
            self._position = detected[0]
            self.report.detected(self._position)
        if self._ordered and (self._ordered != before or not self._throw):
            self._order(self._ordered, at)

    def _follow(self, throw: Throwing, detected: list[Position], at: float) -> None:
        if reached := next((position for position in detected if position != throw.origin), None):
            self._throw, self._ended, self._position = None, throw, reached
            self.report.detected(reached, throw)
            if throw.origin and (throw.started or throw.reported_at is None):
                seconds = max(at - (throw.began if throw.moved is None else throw.moved), 0)
                self._past.append((at + TOGETHER_S, partial(self.report.thrown, throw, reached, seconds)))
        elif not detected:
            throw.moved = at if throw.moved is None else throw.moved
        elif not throw.started:
            self._throw = None
            self.report.detected(detected[0], throw)
            if throw.reported_at is None and self.plan.starters(detected[0]):
                self._flickered = at
                self._past.append((at, partial(self.report.flicker, detected[0], at - throw.began)))
        elif throw.to == throw.origin:
            self._throw = None
        elif not self._pressing(throw):
            throw.came_back()
            self._give_up(at)
            self.report.detected(detected[0])

    def _pressing(self, throw: Throwing) -> bool:
        """Whether anything still asks for a throw that has not left its position."""
        return self._ordered == throw.to or any(
            (name, move.up) in throw.seen and self._levels[name].on is move.up
            for move in self.plan.starters(throw.to or "plus")
            for name in move.watched
        )

    def dues(self) -> Iterator[Due]:
        if not self._known:
            return
        for due in self._past:
            yield due[0], partial(self._recall, due)
        throw, standing = self._throw, self._room.reporter.standing
        if throw and throw.reported_at is None:
            stays = bool(throw.origin and self._detects(throw.origin))
            yield self._deadline(throw, stays), partial(self.report.failed, throw, never_left=stays)
        if (flicker := f"point_flicker:{self.plan.name}") in standing:
            yield self._flickered + STEADY_AGAIN_S, partial(self._room.reporter.clear, flicker)
        settled = self._detection_moved + REST_S
        if all(map(self._detects, POSITIONS)):
            if f"point_both:{self.plan.name}" not in standing:
                yield settled, self.report.both
        elif not throw and self._position:
            yield from self._at_rest(self._position, settled)

    def _recall(self, due: Due) -> None:
        self._past.remove(due)
        due[1]()

    def _deadline(self, throw: Throwing, stays: bool) -> float:
        if throw.started and throw.to:
            # Once detection has gone the motor may be running, whatever a spare contact says.
            return throw.deadline(to_the_end=not stays)
        starters = self.plan.starters(throw.to) if throw.to else ()
        heard = [move for move in starters if move.spec.role is None and set(move.watched) - self.report.deaf]
        # One silent spare contact must not turn a throw into a loss of detection.
        if len(heard) > 1:
            return throw.began + REST_S
        return throw.began + max(sum(move.deadline_s for move in moves) for moves in self.plan.moves.values())

    def _at_rest(self, position: Position, settled: float) -> Iterator[Due]:
        standing, detection = self._room.reporter.standing, self.plan.detection(position)
        for name in detection.watched:
            if not self._levels[name].on and f"point_spare:{name}" not in standing:
                yield settled, partial(self.report.spare_lost, name, detection)
        for move in self.plan.moves[position]:
            for name in move.watched if move.spec.role == "late" else ():
                if self._levels[name].on and f"point_held:{name}" not in standing:
                    yield self._detection_moved + move.deadline_s, partial(self.report.held, name, move)
