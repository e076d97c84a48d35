"""A second look before reporting a deaf sensor or an unsteady contact: a slow node may yet explain it."""

from math import inf

from bmrc_diagnosis.attempt import Attempt
from bmrc_diagnosis.questions import Answer, FreshLook, Question
from bmrc_diagnosis.reporter import Lead
from bmrc_diagnosis.room import Room

# A sensor that turns noisy looks like a flicker until its node has seen enough of it.
NOISE_SHOWS_S = 0.3


class Recheck:
    def __init__(self, room: Room, attempt: Attempt, circuit: str) -> None:
        self.demand, self.circuit, self._room = attempt, circuit, room
        self.question: Question = FreshLook(room, attempt.watched(circuit))
        self.wake_at = inf
        self._from = room.now + (NOISE_SHOWS_S if attempt.unsteady.get(circuit) == "flicker" else 0)

    def hear(self, answer: Answer) -> None:
        self.question.hear(answer)

    def step(self) -> bool:
        room, attempt, circuit = self._room, self.demand, self.circuit
        if room.now < self._from:
            self.wake_at = self._from
            return False
        if not self.question.timed_out and not self.question.answered():
            self.wake_at = self.question.wake_at
            return False
        how = attempt.unsteady.get(circuit)
        walk = attempt.walk_to(circuit).take("check").take("unsteady" if how else "silent", circuit)
        level = room.picture.circuits[circuit]
        trusted = not (self.question.timed_out or attempt.ended or attempt.interrupted or level.blind)
        attempt.settled.add(circuit)
        if trusted and circuit in attempt.silent():
            room.found_deaf(circuit, attempt.route, walk.take("deaf").path())
        elif trusted and how and not attempt.doubt and not attempt.disturbed(circuit):
            room.reporter.report(
                "intermittent", Lead(attempt, circuit, walk.take("unsteady"), level.rose, how)
            )
        return True
