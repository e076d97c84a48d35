"""Questions to the nodes, and their answers."""

from math import inf
from typing import Any

from bmrc_core.logic import SILENCE_S
from bmrc_core.messages import Readings, ReadRequest, ScanRequest, ScanResult
from bmrc_diagnosis.demand import Watched
from bmrc_diagnosis.post import Post
from bmrc_diagnosis.room import Room
from bmrc_diagnosis.stream import Stream

ASK_AGAIN_S = 0.25
# Longer than a silence, so that a dead node is reported as dead and not as rude.
PATIENCE_S = SILENCE_S + 0.5
SCAN_EXPIRES_S = 0.5
# Of a sample's time, and the creep of a clock offset while a look waits.
ROUNDING_S = 1e-5

Answer = Readings | ScanResult


def expiry(stream: Stream, now: float) -> dict[str, Any]:
    """The fields that keep a node from running a late order, or one meant for an earlier boot."""
    return {"boot": stream.boot, "expires_mono": stream.remote(now) + stream.slack + SCAN_EXPIRES_S}


class Question:
    """Put to some nodes, and put again until each has answered or patience ends."""

    def __init__(self, post: Post, nodes: list[str]) -> None:
        self.waiting = nodes
        self._post = post
        self._ids: set[str] = set()
        self._give_up = post.now.mono + PATIENCE_S
        self.wake_at = post.now.mono

    @property
    def timed_out(self) -> bool:
        return bool(self.waiting) and self._post.now.mono >= self._give_up

    def answered(self) -> bool:
        """Asks if it is time to."""
        if self.waiting and not self.timed_out and self._post.now.mono >= self.wake_at:
            self.wake_at = min(self._post.now.mono + self._interval, self._give_up)
            for node in self._to_ask():
                self._ids.add(name := self._post.new_id("q"))
                self._ask(node, name)
        return not self.waiting

    def hear(self, answer: Answer) -> None:
        if answer.id in self._ids and answer.source in self.waiting:
            self.waiting.remove(answer.source)
            self._take(answer)

    _interval = ASK_AGAIN_S

    def _to_ask(self) -> list[str]:
        return self.waiting

    def _ask(self, node: str, name: str) -> None:
        raise NotImplementedError

    def _take(self, answer: Answer) -> None:
        raise NotImplementedError


class FreshLook(Question):
    """A node answers only after sampling anew and publishing what changed.

    So once all have answered, the picture is complete up to the moment of asking, whatever the clocks say.
    """

    def __init__(self, room: Room, watched: Watched, at: float = -inf) -> None:
        """A node that is asked before `at` waits until then to sample, which saves the order's way."""
        post, picture = room.post, room.picture
        self._picture, self._streams, self._watched, self._at = picture, room.streams, watched, at
        self._ahead = post.now.mono < at
        self.answers: list[Readings] = []
        levels = [
            *(picture.sensors[name] for name in watched.sensors),
            *(picture.buttons[name] for name in watched.buttons),
            *(picture.inputs[name] for name in watched.inputs),
            picture.battery_low,
        ]
        # A node already known to be away is not waited for: its levels are unknown, and count as that.
        super().__init__(post, list(dict.fromkeys(v.node for v in levels if v.node and v.on is not None)))

    @property
    def steady(self) -> bool:
        """False if a level was caught in the middle of a change."""
        picture = self._picture
        return not any(
            any(
                r.present is None and picture.sensors[name].on is not None
                for name, r in answer.sensors.items()
            )
            or any(
                r.on is None and picture.buttons[name].on is not None for name, r in answer.buttons.items()
            )
            or any(r.on is None and picture.inputs[name].on is not None for name, r in answer.inputs.items())
            for answer in self.answers
        )

    @property
    def too_soon(self) -> bool:
        """A node of an earlier release does not wait."""
        sampled = (self._streams[answer.source].local(answer.mono) for answer in self.answers)
        return self._ahead and min(sampled, default=-inf) < self._at - ROUNDING_S

    def amps(self, sensor: str) -> float | None:
        return next(
            (answer.sensors[sensor].amps for answer in self.answers if sensor in answer.sensors), None
        )

    @property
    def battery_v(self) -> float | None:
        return next((answer.battery_v for answer in self.answers if answer.battery_v is not None), None)

    def _ask(self, node: str, name: str) -> None:
        picture, watched = self._picture, self._watched
        self._post.send(
            ReadRequest(
                id=name,
                to=node,
                sensors=tuple(each for each in watched.sensors if picture.sensors[each].node == node),
                buttons=tuple(each for each in watched.buttons if picture.buttons[each].node == node),
                inputs=tuple(each for each in watched.inputs if picture.inputs[each].node == node),
                from_mono=self._streams[node].remote(self._at) if self._ahead else None,
            )
        )

    def _take(self, answer: Answer) -> None:
        if isinstance(answer, Readings):
            self.answers.append(answer)


class Scan(Question):
    """One node after another, so that one tap is connected at a time in the whole station."""

    _interval = 2 * SCAN_EXPIRES_S

    def __init__(
        self,
        post: Post,
        streams: dict[str, Stream],
        circuit: str,
        taps: dict[str, tuple[str, ...]],
        brief: bool,
    ) -> None:
        super().__init__(post, list(taps))
        self._streams, self._circuit, self._taps, self._brief = streams, circuit, taps, brief
        self.results: list[ScanResult] = []

    def _to_ask(self) -> list[str]:
        return self.waiting[:1]

    def _ask(self, node: str, name: str) -> None:
        stream = self._streams[node]
        if stream.boot is not None:
            self._post.send(
                ScanRequest(
                    id=name,
                    to=node,
                    circuit=self._circuit,
                    taps=self._taps[node],
                    brief=self._brief,
                    **expiry(stream, self._post.now.mono),
                )
            )

    def _take(self, answer: Answer) -> None:
        if isinstance(answer, ScanResult):
            self.results.append(answer)
            self.wake_at = self._post.now.mono
