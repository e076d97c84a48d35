"""One point's verdicts: each is given once, and ended by the evidence that fits it."""

from collections.abc import Sequence
from typing import Any

from bmrc_core.amounts import amount
from bmrc_core.messages import Kind, PointStep, Recovery, Text, Throw
from bmrc_core.points.plan import POSITIONS, Move, PointPlan, Position, point_cause
from bmrc_diagnosis.memory import PointFailure
from bmrc_diagnosis.points.throw import Throwing
from bmrc_diagnosis.points.wording import MOVE_WORDS, POSITION_WORDS, UNDESCRIBED
from bmrc_diagnosis.reporter import BY_ITSELF_S
from bmrc_diagnosis.room import Room
from bmrc_diagnosis.wording import Words, say

# One that takes longer has been mended on the way, and its time says nothing of the machine.
LONGEST_THROW_S = 60.0


class PointReport:
    def __init__(self, room: Room, plan: PointPlan, failures: Sequence[PointFailure]) -> None:
        self._room, self._reporter, self._plan = room, room.reporter, plan
        self._cause = point_cause(plan.name)
        self.failures = list(failures)
        self.deaf = {name for name in plan.inputs if self._silent_cause(name) in room.reporter.standing}
        self._detectors = [name for position in POSITIONS for name in plan.detection(position).watched]

    def failed(self, throw: Throwing, *, never_left: bool = False) -> None:
        """It has not reached its position, or has lost the one that it had."""
        throw.reported_at = self._room.now
        if throw.started and throw.to:
            self._stalled(throw, throw.to, never_left)
        elif throw.origin and self._plan.starters(throw.origin):
            names = self._plan.detection(throw.origin).watched
            words = self._words(names, throw.origin)
            self._fail("point_lost_detection", throw.origin, "", words, self._levels(names))
        elif not self.failures:
            words = self._words(self._detectors)
            self._fail("point_undetected", None, "", words, self._levels(self._detectors))

    def _stalled(self, throw: Throwing, to: Position, never_left: bool) -> None:
        awaited = throw.awaited()
        steps = throw.steps(awaited[-1])
        names = [step.relay for step in steps if step.state == "stalled"]
        moves = [move for move in throw.moves[awaited.start : awaited.stop] if move.spec.role != "late"]
        self.silent(throw)
        reason = "point_not_started" if never_left and throw.moved is None else "point_stalled"
        self._fail(reason, to, names[0], self._words(names, to, moves), steps)

    def _fail(
        self, reason: str, to: Position | None, relay: str, words: Words, steps: Sequence[PointStep]
    ) -> None:
        if (failure := PointFailure(to=to, relay=relay)) not in self.failures:
            self.failures.append(failure)
            # A route that the point stopped may have opened the cause already.
            self._reporter.standing.discard(self._cause)
            self._stand(self._cause, "undetermined", reason, words, steps=steps)

    def detected(self, position: Position, throw: Throwing | None = None) -> None:
        """Detection at one end says nothing of a failure at the other, unless the point was moved by hand."""
        by_hand = throw is not None and not throw.started
        self.failures = [
            each for each in self.failures if each.to not in (None, position) and (each.relay or not by_hand)
        ]
        if not self.failures and self._cause in self._reporter.standing:
            reported_at = throw.reported_at if throw and throw.started and throw.to == position else None
            late = reported_at is not None and self._room.now - reported_at < BY_ITSELF_S
            self._reporter.standing.remove(self._cause)
            self._room.post.send(Recovery(**self._room.post.stamp(), cause=self._cause, late=late))

    def thrown(self, throw: Throwing, to: Position, seconds: float) -> None:
        plan, post = self._plan, self._room.post
        if seconds > max(LONGEST_THROW_S, 2 * plan.throw_s):
            return
        post.send(Throw(**post.stamp(), point=plan.name, to=to, seconds=round(seconds, 3)))
        self.silent(throw)
        cause = f"point_slow:{plan.name}:{to}"
        if seconds <= plan.throw_s:
            self._reporter.clear(cause)
        elif throw.reported_at is None:
            words = {**self._words((), to), "seconds": _seconds(seconds), "limit": _seconds(plan.throw_s)}
            self._stand(cause, "intermittent", "point_slow", words, steps=throw.steps())

    def silent(self, throw: Throwing) -> None:
        steps = throw.steps()
        for name in throw.silent():
            # One that has not released cannot be seen to pick up.
            if f"point_held:{name}" not in self._reporter.standing:
                self.deaf.add(name)
                cause, part = self._silent_cause(name), f"input/{name}"
                words = self._words([name])
                self._stand(
                    cause, "monitor_fault", "point_relay_silent", words, steps=steps, monitor_part=part
                )

    def moved(self, name: str, up: bool) -> None:
        if name in self.deaf:
            self.deaf.remove(name)
            self._reporter.clear(self._silent_cause(name))
        self.stands(name, up)

    def stands(self, name: str, up: bool) -> None:
        self._reporter.clear(f"point_spare:{name}" if up else f"point_held:{name}")

    def flicker(self, position: Position, seconds: float) -> None:
        words = {
            **self._words(self._plan.detection(position).watched, position),
            "seconds": _seconds(seconds),
        }
        self._stand(f"point_flicker:{self._plan.name}", "intermittent", "point_flicker", words)

    def both(self) -> None:
        cause, steps = f"point_both:{self._plan.name}", self._levels(self._detectors)
        self._stand(cause, "stray_current", "point_both", self._words(self._detectors), steps=steps)

    def held(self, name: str, move: Move) -> None:
        words, step = self._words([name], moves=[move]), PointStep(relay=name, up=False, state="stalled")
        self._stand(f"point_held:{name}", "undetermined", "point_held", words, steps=[step])

    def spare_lost(self, name: str, move: Move) -> None:
        words, steps = self._words([name], moves=[move]), self._levels(move.watched)
        self._stand(f"point_spare:{name}", "undetermined", "point_spare_lost", words, steps=steps)

    def _stand(self, cause: str, kind: Kind, reason: str, words: Words, **fields: Any) -> None:
        place = self._plan.spec.place or None
        self._reporter.stand(cause, kind, reason, words, point=self._plan.name, place=place, **fields)

    @staticmethod
    def _silent_cause(name: str) -> str:
        return f"monitor:input/{name}"

    def _levels(self, names: Sequence[str]) -> list[PointStep]:
        inputs = self._room.picture.inputs
        return [
            PointStep(relay=name, up=True, state="done" if inputs[name].on else "stalled") for name in names
        ]

    def _words(self, names: Sequence[str], to: Position | None = None, moves: Sequence[Move] = ()) -> Words:
        place = self._plan.spec.place
        words: dict[str, str | Text] = {
            "point": self._plan.name,
            "names": ", ".join(names),
            "place": f" ({place})" if place else "",
            "to": POSITION_WORDS[to] if to else "",
        }
        if moves:
            words["failed"] = say(MOVE_WORDS[moves[-1].spec.moves], words)
            words["between"] = _between(moves)
        return words


def _between(moves: Sequence[Move]) -> Text:
    """Unwatched relays on the way are suspects too."""
    texts = []
    for move in moves:
        spec, names = move.spec, ", ".join(move.names)
        given = Text(uk=spec.between or spec.between_en, en=spec.between_en or spec.between)
        texts.append(given if given.uk else say(UNDESCRIBED, {"names": names}))
        if move is not moves[-1]:
            texts.append(Text(uk=f"реле {names}", en=f"relay {names}"))
    return Text(uk="; ".join(text.uk for text in texts), en="; ".join(text.en for text in texts))


def _seconds(seconds: float) -> Text:
    return amount(round(seconds, 2))
