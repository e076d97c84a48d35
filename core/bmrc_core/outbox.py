"""Keeps a service's events until the journal confirms them. Only its own thread touches the disk.

Rows wait in memory, then in the file. Routine ones that the journal confirms in time never reach the card.
"""

import os
import sqlite3
import threading
import time
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import islice
from math import inf
from pathlib import Path

from pydantic_core import from_json

from bmrc_core import outbox_problems
from bmrc_core.errors import InputError
from bmrc_core.feed import Batch, Confirm, Entry
from bmrc_core.logic import SILENCE_S
from bmrc_core.logs import Throttle, get_logger
from bmrc_core.messages import Event, Heartbeat, Status, Text
from bmrc_core.outbox_file import OutboxFile, claim, is_damage, set_aside
from bmrc_core.outbox_rows import (
    BATCH_ROWS,
    GAP,
    GATHERED,
    PRECIOUS,
    PRECIOUS_AT_ONCE,
    ROUTINE_AT_ONCE,
    Row,
    batch_of,
    gap_for,
    victims,
)
from bmrc_core.topics import MAX_PAYLOAD_BYTES

SEND_AFTER_S, WRITE_AFTER_S, RESEND_S = 0.5, 2.0, 1.0
# Values of series are gathered this long, since each batch costs the journal's disk a synced write.
GATHER_S = 30.0
STALL_S, FAREWELL_S, DAMAGE_SHOWN_S = 10.0, 2.0, 600.0
MEMORY_BYTES = 1 << 20
MAX_EVENT_BYTES = MAX_PAYLOAD_BYTES - 4096

_DISK_ERRORS = (sqlite3.Error, OSError, ValueError, KeyError, TypeError, InputError)


class Outbox:
    """No method but the constructor and `close` waits for the disk."""

    def __init__(self, path: Path, source: str, limit_bytes: int) -> None:
        self._path, self._source, self._limit_bytes = path, source, limit_bytes
        # Positions start again with an empty file, so each run has an id of its own.
        self._id = os.urandom(6).hex()
        self._throttle = Throttle(get_logger(outbox=str(path)))
        self._counters = Counter(dict.fromkeys(("bytes", "batches", "dropped", "disk_errors"), 0))
        self._changed = threading.Condition()
        self._rows: list[Row] = []
        self._rows_bytes = 0
        self._staged: str | None = None
        self._unsaved: str | None = None
        self._latest_state: str | None = None
        self._sent = self._confirmed = self._deleted = self._written = 0
        self._write_at = self._busy_since = inf
        self._alive_until = self._damaged_at = self._gathered_at = -inf
        self._send_at = 0.0
        self._failing = self._full = self._journal_exists = self._closing = False
        self._thread: threading.Thread | None = None
        self._file: OutboxFile | None = None
        self._lock = claim(path)
        self._open_at_start()
        # What `remember` was last told in an earlier run.
        self.state = self._file.state if self._file else ""
        # An unread file may hold rows, which new positions must come after.
        self._last = self._file.last if self._file else time.time_ns() // 1000
        self._written = self._last if self._file else 0
        # Rows up to this position are on disk, or the disk has refused them.
        self.settled = self._last

    def start(self, send: Callable[[Batch], object], on_settled: Callable[[], object]) -> None:
        """Both are called on the outbox's thread."""
        self._thread = threading.Thread(target=self._run, args=(send, on_settled), name="outbox", daemon=True)
        self._thread.start()

    def remember(self, state: str) -> None:
        """Saves `state` in one transaction with the events of the next `add`."""
        self._staged = state

    def add(self, events: Sequence[Event]) -> int:
        """Returns what `settled` must reach before these are published: 0 for routine events."""
        if not events and self._staged is None:
            return 0
        now, awaited = time.monotonic(), 0
        with self._changed:
            before = self._write_at, self._send_at
            can_wait = len(self._rows) < BATCH_ROWS and all(type(e).__name__ in GATHERED for e in events)
            wait = self._gathering(now) if events and can_wait else 0
            for event in events:
                self._last += 1
                row = Row(self._last, type(event).__name__, event.model_dump_json().encode())
                if row.kind in PRECIOUS:
                    awaited = row.position
                if len(row.body) > MAX_EVENT_BYTES:
                    self._count_dropped([row])
                    row = gap_for([row])
                self._rows.append(row)
                self._rows_bytes += len(row.body)
            self._shed_memory()
            urgent = awaited or self._staged is not None
            if self._staged is not None:
                self._unsaved = self._latest_state = self._staged
                self._staged = None
            self._write_at = min(self._write_at, now if urgent else now + wait + WRITE_AFTER_S)
            if self._sent <= self._confirmed:
                self._send_at = min(self._send_at, now if awaited else now + wait + SEND_AFTER_S)
            if before != (self._write_at, self._send_at):
                self._changed.notify()
        return awaited

    def hear(self, message: Status | Heartbeat | Confirm) -> None:
        """From the journal."""
        now = time.monotonic()
        with self._changed:
            self._journal_exists = True
            gone = isinstance(message, Status) and not message.online
            if isinstance(message, Status) or now > self._alive_until:
                self._send_at = now
            self._alive_until = -inf if gone else now + SILENCE_S
            if isinstance(message, Confirm) and message.outbox == self._id:
                self._confirm(message.position, now)
            self._changed.notify()

    def counters(self) -> dict[str, int]:
        return {f"outbox_{name}": count for name, count in self._counters.items()}

    def problems(self) -> dict[str, Text]:
        now = time.monotonic()
        standing = (
            ("outbox/disk", outbox_problems.DISK, self._failing or now - self._busy_since > STALL_S),
            ("outbox/damaged", outbox_problems.DAMAGED, now - self._damaged_at < DAMAGE_SHOWN_S),
            ("outbox/full", outbox_problems.FULL, self._full),
        )
        return {key: text for key, text, stands in standing if stands}

    def close(self) -> None:
        """Writes what is left, unless the disk has stalled."""
        with self._changed:
            self._closing = True
            self._changed.notify()
        if self._thread:
            self._thread.join(FAREWELL_S)
        elif self._file:
            self._file.close()
        if self._lock is not None:
            os.close(self._lock)
            self._lock = None

    def _confirm(self, position: int, now: float) -> None:
        if not self._confirmed < position <= self._sent:
            return
        self._confirmed, self._full = position, False
        self._keep([row for row in self._rows if row.position > position])
        backlog = self._written > position or any(row.kind in PRECIOUS for row in self._rows)
        can_wait = 0 < len(self._rows) < BATCH_ROWS and all(row.kind in GATHERED for row in self._rows)
        wait = self._gathering(now) if can_wait else 0
        self._send_at = now if backlog or len(self._rows) > ROUTINE_AT_ONCE else now + wait + SEND_AFTER_S
        if position == self._last:
            self._send_at = inf
        if self._written > self._deleted:
            self._write_at = min(self._write_at, now + WRITE_AFTER_S)
        elif (can_wait or not self._rows) and self._unsaved is None and not self._failing:
            self._write_at = now + wait + WRITE_AFTER_S if can_wait else inf

    def _gathering(self, now: float) -> float:
        """How much longer values of series wait. The first after a lull do not."""
        if now > self._gathered_at + SEND_AFTER_S:
            self._gathered_at = max(now, self._gathered_at + GATHER_S)
        return max(self._gathered_at - now, 0)

    def _keep(self, rows: list[Row]) -> None:
        self._rows, self._rows_bytes = rows, sum(len(row.body) for row in rows)

    def _shed_memory(self) -> None:
        while self._rows_bytes > MEMORY_BYTES:
            free = [row for row in self._rows if row.position > self._sent]
            dropped = victims(
                list(islice((row for row in free if row.kind not in PRECIOUS), ROUTINE_AT_ONCE)),
                list(islice((row for row in free if row.kind in PRECIOUS), PRECIOUS_AT_ONCE)),
            )
            if not dropped:
                return
            gone = {row.position for row in dropped}
            self._keep(sorted([*(row for row in self._rows if row.position not in gone), gap_for(dropped)]))
            self._count_dropped(dropped)

    def _count_dropped(self, rows: Sequence[Row]) -> None:
        self._counters["dropped"] += sum(row.kind != GAP for row in rows)
        # A station may run with no journal at all, and then routine events are bound to overflow.
        self._full |= self._journal_exists or any(row.kind in PRECIOUS for row in rows)

    # The rest runs on the outbox's own thread, or before it starts.

    def _run(self, send: Callable[[Batch], object], on_settled: Callable[[], object]) -> None:
        while self._wait_for_work():
            self._busy_since = now = time.monotonic()
            if now >= self._write_at:
                self._write(on_settled)
            if self._send_at <= now <= self._alive_until and (batch := self._next_batch()):
                send(batch)
            self._busy_since = inf
        self._write(on_settled)
        if self._file:
            self._file.close()

    def _wait_for_work(self) -> bool:
        with self._changed:
            while not self._closing:
                now = time.monotonic()
                due = min(self._write_at, self._send_at if now <= self._alive_until else inf)
                if due <= now:
                    return True
                self._changed.wait(None if due == inf else due - now)
        return False

    def _write(self, on_settled: Callable[[], object]) -> None:
        with self._changed:
            rows, state, last, confirmed = self._rows, self._unsaved, self._last, self._confirmed
            self._rows, self._rows_bytes, self._unsaved, self._write_at = [], 0, None, inf
        try:
            if self._file is None:
                self._file = OutboxFile(self._path, self._limit_bytes)
                if self._file.last:
                    confirmed = self._start_over(self._file.last)
            self._file.write(rows, state, confirmed)
        except _DISK_ERRORS as error:
            with self._changed:
                self._keep([row for row in (*rows, *self._rows) if row.position > self._confirmed])
                self._shed_memory()
                self._unsaved = state if self._unsaved is None else self._unsaved
            self._trouble(error)
        else:
            self._failing, self._deleted = False, confirmed
            self._written = rows[-1].position if rows else self._written
        self.settled = last
        on_settled()
        self._shed_file()

    def _start_over(self, last: int) -> int:
        """A file that could not be opened at the start has rows older than any confirmed since."""
        with self._changed:
            self._id, self._written = os.urandom(6).hex(), last
            self._sent = self._confirmed = 0
            self._send_at = 0.0
        return 0

    def _shed_file(self) -> None:
        try:
            while self._file and not self._failing and (dropped := self._file.shed(self._sent)):
                with self._changed:
                    self._count_dropped(dropped)
            self._counters["bytes"] = self._file.used_bytes() if self._file else 0
        except _DISK_ERRORS as error:
            self._trouble(error)

    def _next_batch(self) -> Batch | None:
        try:
            rows = self._file.batch(self._confirmed) if self._file and self._written > self._confirmed else []
        except _DISK_ERRORS as error:
            self._trouble(error)
            # Newer rows must not overtake those in the file, which their confirmation would delete.
            self._send_at = time.monotonic() + RESEND_S
            return None
        with self._changed:
            rows = rows or batch_of(self._rows)
            if not rows:
                self._send_at = inf
                return None
            self._sent = max(self._sent, rows[-1].position)
            self._send_at = time.monotonic() + RESEND_S
            self._counters["batches"] += 1
        entries = tuple(Entry(position=row.position, kind=row.kind, body=from_json(row.body)) for row in rows)
        return Batch(source=self._source, outbox=self._id, entries=entries)

    def _open_at_start(self) -> None:
        # The second try is for a new file in place of a damaged one.
        for _ in range(2):
            try:
                self._file = OutboxFile(self._path, self._limit_bytes)
            except InputError:
                self.close()
                raise
            except _DISK_ERRORS as error:
                self._trouble(error)
            else:
                self._failing = False
                return

    def _trouble(self, error: Exception) -> None:
        self._failing = True
        self._counters["disk_errors"] += 1
        self._throttle.warning("cannot use the outbox file; events wait in memory", cause=str(error)[:200])
        if is_damage(error):
            self._replace_file()
        with self._changed:
            self._write_at = min(self._write_at, time.monotonic() + WRITE_AFTER_S)

    def _replace_file(self) -> None:
        if self._file:
            self._file.close()
        self._file = None
        try:
            aside = set_aside(self._path)
        except OSError:
            return
        self._throttle.warning("the outbox file is damaged and has been set aside", path=str(aside))
        with self._changed:
            self._damaged_at, self._unsaved, self._written = time.monotonic(), self._latest_state, 0
