"""Hands each point its relays' changes, and has a fresh look before anything falls due."""

from collections import defaultdict
from functools import partial
from math import inf

from bmrc_core.messages import Readings
from bmrc_core.points.plan import PointPlan
from bmrc_diagnosis.demand import Watched
from bmrc_diagnosis.memory import Memory
from bmrc_diagnosis.points.follower import Follower
from bmrc_diagnosis.points.report import PointReport
from bmrc_diagnosis.questions import FreshLook
from bmrc_diagnosis.room import Room

# After a look that caught a relay on the move.
AGAIN_S = 0.05


class Points:
    def __init__(self, room: Room, memory: Memory) -> None:
        self._room, station = room, room.layout.station
        self._followers: list[Follower] = []
        self._using: dict[str, list[Follower]] = defaultdict(list)
        # Each with the time at which it was asked for.
        self._looks: dict[Follower, tuple[FreshLook, float]] = {}
        for name in station.points:
            plan = PointPlan(station, name)
            follower = Follower(room, plan, PointReport(room, plan, memory.points.get(name, ())))
            self._followers.append(follower)
            for relay in plan.inputs:
                self._using[relay].append(follower)

    def input(self, name: str) -> None:
        for follower in self._using.get(name, ()):
            follower.changed(name)
            self._plan(follower)

    def resync(self, node: str) -> None:
        levels = self._room.picture.inputs
        for follower in self._followers:
            if any(levels[name].node == node for name in follower.plan.inputs):
                self._looks.pop(follower, None)
                follower.resync()
                self._plan(follower)

    def hear(self, answer: Readings) -> None:
        for follower, (look, _) in list(self._looks.items()):
            look.hear(answer)
            if not look.waiting:
                self._look(follower)

    def save(self, memory: Memory) -> None:
        reports = {follower.plan.name: follower.report for follower in self._followers}
        memory.points = {name: list(report.failures) for name, report in reports.items() if report.failures}

    def _plan(self, follower: Follower, not_before: float = -inf) -> None:
        if follower not in self._looks:
            self._wake(follower, max(min((when for when, _ in follower.dues()), default=inf), not_before))

    def _wake(self, follower: Follower, when: float) -> None:
        self._room.post.agenda.set(("point", follower.plan.name), when, partial(self._look, follower))

    def _look(self, follower: Follower) -> None:
        room = self._room
        if follower not in self._looks:
            watched = Watched(sensors=(), inputs=follower.plan.inputs)
            self._looks[follower] = FreshLook(room, watched), room.now
        look, asked = self._looks[follower]
        if not look.answered() and not look.timed_out:
            self._wake(follower, look.wake_at)
            return
        del self._looks[follower]
        if not look.waiting and look.steady:
            for when, act in list(follower.dues()):
                if when <= asked:
                    act()
        self._plan(follower, room.now + AGAIN_S)
