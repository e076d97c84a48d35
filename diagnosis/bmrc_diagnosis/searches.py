"""The searches under way, and whose turn it is to scan."""

from collections.abc import Callable
from functools import cache, partial
from math import inf

from bmrc_core.messages import SelfTestRequest
from bmrc_diagnosis.attempt import Attempt
from bmrc_diagnosis.press import Press
from bmrc_diagnosis.questions import Answer, Scan, expiry
from bmrc_diagnosis.recheck import Recheck
from bmrc_diagnosis.room import Room
from bmrc_diagnosis.schedule import Schedule, schedule_of
from bmrc_diagnosis.search import Search

# A search that came to nothing is not begun again at once.
REST_S = 0.02


class Searches:
    def __init__(self, room: Room, finished: Callable[[Attempt | Press], None]) -> None:
        self._room, self._finished = room, finished
        self.running: dict[tuple[Attempt | Press, str], Search | Recheck] = {}
        self._rested_at = -inf
        self._schedule = cache(partial(schedule_of, room.layout.station))
        self._tested_at: dict[tuple[str, tuple[str, ...]], float] = {}

    def watch(self, demand: Attempt | Press, circuit: str, overdue: float | None) -> float:
        """Starts a search if it is time. Otherwise returns when it will be."""
        room = self._room
        if overdue is None or circuit in demand.settled or (demand, circuit) in self.running:
            return inf
        if circuit in demand.excused and self._held_back(demand, circuit):
            return inf
        schedule = self._schedule(circuit)
        if room.now < (test_at := overdue - schedule.self_test_s):
            return test_at
        if room.now < (start := max(overdue - schedule.look_s, self._rested_at)):
            if room.now < overdue - schedule.look_s and not self._held_back(demand, circuit):
                self._test_ahead(schedule)
            return start
        demand.timeline.add(overdue, "due", circuit)
        self.running[demand, circuit] = Search(room, demand, circuit, overdue, schedule.scan_s, self._turn)
        return inf

    def _held_back(self, demand: Attempt | Press, circuit: str) -> bool:
        return bool(demand.refusal(circuit)) or self._room.picture.battery_low.on is not False

    def _test_ahead(self, schedule: Schedule) -> None:
        """It connects no tap. Its answer is not awaited: a scan without a fresh proof tests for itself."""
        room = self._room
        for node, muxes in schedule.muxes:
            if node in room.online and room.now >= self._tested_at.get((node, muxes), -inf) + REST_S:
                self._tested_at[node, muxes] = room.now
                until = expiry(room.streams[node], room.now)
                room.post.send(SelfTestRequest(id=room.post.new_id("t"), to=node, muxes=muxes, **until))

    def recheck(self, attempt: Attempt, circuit: str) -> None:
        if circuit not in attempt.settled and (attempt, circuit) not in self.running:
            self.running[attempt, circuit] = Recheck(self._room, attempt, circuit)

    def busy_with(self, attempt: Attempt) -> bool:
        return any(demand is attempt for demand, _ in self.running)

    def hear(self, answer: Answer) -> None:
        for search in self.running.values():
            search.hear(answer)

    def step(self) -> None:
        """Lets each walk on. One that ends or stops scanning may free another, so they go round again."""
        moved = True
        while moved:
            moved = False
            for key, search in list(self.running.items()):
                scanning = isinstance(search.question, Scan)
                if search.step():
                    del self.running[key]
                    if key[1] not in key[0].settled:
                        self._rested_at = self._room.now + REST_S
                    self._finished(key[0])
                    moved = True
                moved |= scanning and not isinstance(search.question, Scan)

    def wake_at(self) -> float:
        return min((search.wake_at for search in self.running.values()), default=inf)

    def _turn(self, asking: Search) -> bool:
        return not any(
            isinstance(search.question, Scan) for search in self.running.values() if search is not asking
        )
