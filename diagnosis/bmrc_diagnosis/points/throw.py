"""One attempt to throw a point: what has been seen of it, and where that leaves it."""

from collections.abc import Mapping, Set
from dataclasses import dataclass, field

from bmrc_core.messages import PointStep
from bmrc_core.points.plan import Move, PointPlan, Position
from bmrc_diagnosis.picture import Level


@dataclass(slots=True)
class Throwing:
    plan: PointPlan
    levels: Mapping[str, Level]
    # Relays whose spare contacts are known to say nothing.
    deaf: Set[str]
    began: float
    # `origin` is None where it began between positions, and `to` where nothing shows the direction.
    origin: Position | None
    to: Position | None
    # False while all that has been seen is the lack of detection.
    started: bool
    seen: dict[tuple[str, bool], float] = field(default_factory=dict)
    # When the point's own relays first moved, as against those that order it.
    moved: float | None = None
    reported_at: float | None = None

    @property
    def moves(self) -> tuple[Move, ...]:
        return self.plan.moves[self.to] if self.to else ()

    def saw(self, name: str, up: bool, at: float) -> None:
        self.seen.setdefault((name, up), at)
        if not up and name in self._arriving():
            self.seen.pop((name, True), None)

    def _arriving(self) -> list[str]:
        """Relays that show the blades at an end, and so prove nothing once they have dropped."""
        return [name for move in self.moves[self.plan.blades :] for name in move.watched]

    def _heard(self, move: Move) -> list[str]:
        return [name for name in move.watched if name not in self.deaf]

    def _stands(self, move: Move, name: str) -> bool:
        # A group relay may have been up for another point, and dropped when that one arrived.
        if (name, move.up) in self.seen or (move.spec.role == "group" and (name, not move.up) in self.seen):
            return True
        # Otherwise a relay that is up may only be left over from before, as a detection relay is.
        by_level = move.spec.moves != "up" or move.spec.role == "group"
        by_level |= self.origin is None and move in self.moves[: self.plan.blades]
        return by_level and self.levels[name].on is move.up

    def _done(self, move: Move) -> bool:
        stand = [self._stands(move, name) for name in self._heard(move)]
        return any(stand) and (move.spec.needs == "any" or all(stand))

    def _missing(self, move: Move) -> bool:
        """Where one of several will do, an unwatched one may have done it."""
        heard = self._heard(move)
        telling = move.spec.needs == "all" or len(heard) == len(move.names) or move is self.moves[-1]
        return bool(heard) and telling and move.spec.role != "late" and not self._done(move)

    def _time(self, move: Move) -> float | None:
        times = [self.seen[name, move.up] for name in move.watched if (name, move.up) in self.seen]
        return max(times, default=None)

    def _proven(self) -> int:
        """How many steps lie before the last that nothing but those steps could have caused."""
        proofs = (
            index
            for index, move in enumerate(self.moves)
            if move.spec.moves != "down" and move.spec.role != "group" and self._time(move) is not None
        )
        return max(proofs, default=0)

    def awaited(self) -> range:
        """The steps after the last that was done, up to the first that is watched and has not come."""
        moves = self.moves
        last = next((i for i in range(self._proven(), len(moves)) if self._missing(moves[i])), len(moves) - 1)
        done = [i for i in range(last) if self._done(moves[i]) and moves[i].spec.role != "late"]
        return range(max(self._proven(), done[-1] + 1 if done else 0), last + 1)

    def deadline(self, *, to_the_end: bool) -> float:
        """For the awaited step, or for detection if that step's spare contact is merely silent."""
        awaited = self.awaited()
        steps = self.moves[awaited.start : None if to_the_end else awaited.stop]
        times = [self._time(move) or self.began for move in self.moves[: awaited.start]]
        since = max(times, default=self.began)
        return since + sum(move.deadline_s for move in steps if move.spec.role != "late")

    def overdue(self, now: float) -> bool:
        """Whether somebody who gives up now has waited longer than a sound point needs."""
        if self.plan.blades in self.awaited():
            return self.moved is not None and now > self.moved + self.plan.throw_s
        return now > self.deadline(to_the_end=False)

    def came_back(self) -> None:
        """A relay that detects either end has picked up for the old one, and proves no step."""
        for name in self._arriving():
            self.seen.pop((name, True), None)

    def silent(self) -> list[str]:
        """Relays that later steps show to have moved. Of alternatives, nothing shows which."""
        if self.origin is None:
            return []
        return [
            name
            for move in self.moves[: self._proven()]
            if self._missing(move) and move.spec.role != "order" and move.spec.needs == "all"
            for name in self._heard(move)
            if not self._stands(move, name)
        ]

    def steps(self, stalled: int | None = None) -> list[PointStep]:
        times = [time for move in self.moves if (time := self._time(move)) is not None]
        steps = []
        for index, move in enumerate(self.moves):
            for name in move.names:
                ms, state = None, "waiting"
                if name not in move.watched or name in self.deaf:
                    state = "unwatched"
                elif self._stands(move, name) and (stalled is None or index <= stalled):
                    time, state = self.seen.get((name, move.up)), "done"
                    ms = None if time is None else round((time - min(times)) * 1000, 1)
                elif index == stalled:
                    state = "stalled"
                steps.append(
                    PointStep.model_validate({"relay": name, "up": move.up, "ms": ms, "state": state})
                )
        return steps
