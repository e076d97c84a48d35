"""One node's messages: put in order, rid of repeats, checked for gaps, and dated on our own clock."""

from math import inf

from bmrc_core.messages import Event, Readings, Stamped

MOST_HELD = 1_000
# Two crystals may differ by this much, so the clock offset is let creep.
CREEP = 200e-6


class Stream:
    def __init__(self, node: str) -> None:
        self.node = node
        # A boot is believed only from the answer to our own question: a stray message may be old.
        self.boot: str | None = None
        self.seq = 0
        self.wants_snapshot = True
        # Loss is no news after an outage that is reported, or is our own.
        self.excused = True
        # The quickest round trip: how far `local` can be out.
        self.slack = 0.0
        self.silent_at = inf
        # When we last knew that nothing had been missed.
        self.whole_at = -inf
        self._offset = inf
        self._offset_at = 0.0
        self._held: dict[int, Event] = {}
        # Events that a snapshot has passed over. One that still comes was late, not lost.
        self.missing: set[int] = set()

    def local(self, mono: float) -> float:
        return mono + self._offset

    def remote(self, now: float) -> float:
        return now - self._offset

    def hear(self, message: Stamped, now: float) -> list[Event]:
        """The events that are now in order."""
        if message.boot != self.boot:
            self.wants_snapshot = True
            return []
        seq, mono = message.seq, message.mono
        crept, seen = self._offset + (now - self._offset_at) * CREEP, now - mono
        self._offset, self._offset_at = seen if seen < crept else crept, now
        ready = []
        if isinstance(message, Event):
            self.missing.discard(seq)
            if seq == self.seq + 1 and not self._held:
                self.seq, ready = seq, [message]
            else:
                ready = self._out_of_turn(message)
        elif seq > self.seq:
            self.wants_snapshot = True
        if not self.wants_snapshot and (at := mono + self._offset) > self.whole_at:
            self.whole_at = at
        return ready

    def _out_of_turn(self, event: Event) -> list[Event]:
        if event.seq > self.seq and len(self._held) < MOST_HELD:
            self._held[event.seq] = event
        ready = self._in_order()
        self.wants_snapshot |= bool(self._held)
        return ready

    def covers(self, message: Stamped) -> bool:
        """Whether every event before this message has been applied."""
        return message.boot == self.boot and message.seq <= self.seq

    def resume(self, snapshot: Readings, asked: float, now: float) -> tuple[list[Event], int]:
        """Starts again from a snapshot. Returns the held events before it, and how many were lost."""
        held, lost = [], 0
        if snapshot.boot == self.boot:
            held = [self._held.pop(seq) for seq in sorted(self._held) if seq <= snapshot.seq]
            lost = max(snapshot.seq - self.seq - len(held), 0)
            if lost and not self.excused:
                self.missing |= set(range(self.seq + 1, snapshot.seq + 1)[:MOST_HELD]) - {e.seq for e in held}
            self.slack = min(self.slack, now - asked)
        else:
            self._held.clear()
            self.missing.clear()
            self.boot, self.slack = snapshot.boot, now - asked
            self._offset, self._offset_at = now - snapshot.mono, now
        self.seq, self.wants_snapshot, self.excused = snapshot.seq, False, False
        return held, lost

    def overtaken(self) -> list[Event]:
        """Events that came ahead of the snapshot that they follow."""
        return self._in_order()

    def _in_order(self) -> list[Event]:
        ready = []
        while self.seq + 1 in self._held:
            self.seq += 1
            ready.append(self._held.pop(self.seq))
        return ready
