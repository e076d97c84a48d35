"""The searches under way, and whose turn it is to scan."""

from collections.abc import Callable
from math import inf

from bmrc_diagnosis.attempt import Attempt
from bmrc_diagnosis.press import Press
from bmrc_diagnosis.questions import Answer, Scan
from bmrc_diagnosis.recheck import Recheck
from bmrc_diagnosis.room import Room
from bmrc_diagnosis.search import Search

# The first fresh look is asked for this far ahead of the scan. It connects no tap.
LEAD_S = 0.004
# A search that came to nothing is not begun again at once.
REST_S = 0.02


class Searches:
    def __init__(self, room: Room, finished: Callable[[Attempt | Press], None]) -> None:
        self._room, self._finished = room, finished
        self.running: dict[tuple[Attempt | Press, str], Search | Recheck] = {}
        self._rested_at = -inf
        # A change happened, on average, half a period before the sample that dates it.
        self._lag_s = min(node.period_ms for node in room.layout.station.nodes.values()) / 2000

    def watch(self, demand: Attempt | Press, circuit: str, overdue: float | None) -> float:
        """Starts a search if it is time. Otherwise returns when it will be."""
        room = self._room
        if overdue is None or circuit in demand.settled or (demand, circuit) in self.running:
            return inf
        if circuit in demand.excused and (
            demand.refusal(circuit) or room.picture.battery_low.on is not False
        ):
            return inf
        early_s = self._lag_s + room.layout.head_start(circuit)
        start = max(overdue - early_s - LEAD_S, self._rested_at)
        if room.now < start:
            return start
        demand.timeline.add(overdue, "due", circuit)
        self.running[demand, circuit] = Search(room, demand, circuit, overdue, early_s, self._turn)
        return inf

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
