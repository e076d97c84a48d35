"""Timers in handed time."""

import heapq
from collections.abc import Callable, Hashable
from itertools import count
from math import inf

Task = Callable[[], None]


class Agenda:
    def __init__(self) -> None:
        self._heap: list[tuple[float, int, Hashable]] = []
        self._tasks: dict[Hashable, tuple[float, Task]] = {}
        self._order = count()

    def set(self, key: Hashable, when: float, task: Task) -> None:
        """Replaces the timer with this key. `inf` is never."""
        if when == inf:
            self._tasks.pop(key, None)
            return
        if (timer := self._tasks.get(key)) is None or timer[0] != when:
            heapq.heappush(self._heap, (when, next(self._order), key))
        self._tasks[key] = (when, task)

    def cancel(self, key: Hashable) -> None:
        self._tasks.pop(key, None)

    def earliest(self) -> float:
        while self._heap:
            when, _, key = self._heap[0]
            if (timer := self._tasks.get(key)) and timer[0] == when:
                return when
            heapq.heappop(self._heap)
        return inf

    def run(self, now: float) -> None:
        while self.earliest() <= now:
            self._tasks.pop(heapq.heappop(self._heap)[2])[1]()
