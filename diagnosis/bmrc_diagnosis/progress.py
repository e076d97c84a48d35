"""Publishes where each attempt stands, whenever that changes."""

from typing import Literal

from bmrc_core.messages import Progress
from bmrc_diagnosis.attempt import Attempt
from bmrc_diagnosis.room import Room

State = Literal["setting", "failed", "set", "ended"]


class Announcer:
    def __init__(self, room: Room) -> None:
        self._room = room
        self._told: dict[str, tuple[State, str | None, int]] = {}

    def tell(self, attempt: Attempt, held: bool | None) -> None:
        string, told = attempt.string, self._told.get(attempt.id)
        state = self._state(attempt, held, string)
        news = (state, string, len(attempt.carried) if string else 0)
        if news == told or (told is None and (state == "ended" or attempt.front == 0)):
            return
        if state == "ended":
            del self._told[attempt.id]
        else:
            self._told[attempt.id] = news
        post = self._room.post
        post.send(
            Progress(
                **post.stamp(),
                attempt=attempt.id,
                route=attempt.route,
                state=state,
                string=string,
                carried=tuple(attempt.carried),
            )
        )

    def _state(self, attempt: Attempt, held: bool | None, string: str | None) -> State:
        if attempt.ended or (held is False and attempt.front > 0):
            return "ended"
        if attempt.settled or attempt.excused:
            dead = (attempt.settled | attempt.excused).difference(attempt.carried)
            if dead and dead.difference(attempt.silent()):
                return "failed"
        return "setting" if string else "set"
