"""Every few minutes: notes which sources are still alive, and stores the hours that have ended."""

from datetime import datetime, timedelta

import sqlalchemy as sa

from bmrc_core.clock import Now
from bmrc_core.messages import Heartbeat
from bmrc_journal.book import Book
from bmrc_journal.keeper import Keeper, moment
from bmrc_journal.series.writing import SeriesWriter

# Heartbeats wait in memory this long, which spares the disk.
EVERY_S, AGAIN_S = 120.0, 0.1
JUMP_S = 60.0
MOST_BOOTS = 256


class Upkeep:
    def __init__(self, keeper: Keeper, now: Now) -> None:
        self._keeper, self._last, self._due = keeper, now, now.mono + EVERY_S
        # By source and boot: the latest heartbeat's `seq`, and when it came.
        self._beats: dict[tuple[str, str], tuple[int, datetime]] = {}
        self._jumps: list[tuple[datetime, datetime]] = []

    def hear(self, beat: Heartbeat, now: Now) -> None:
        self._mind_clock(now)
        if not self._jumps and (len(self._beats) < MOST_BOOTS or (beat.source, beat.boot) in self._beats):
            self._beats[beat.source, beat.boot] = (beat.seq, moment(now))

    def tick(self, now: Now) -> None:
        self._mind_clock(now)
        if now.mono < self._due:
            return
        summed = 0

        def work(db: sa.Connection, book: Book) -> None:
            nonlocal summed
            writer = SeriesWriter(db, book.station)
            for (source, boot), (seq, at) in self._beats.items():
                writer.prolong(source, boot, seq, at)
            for since, until in self._jumps:
                writer.skip(since, until)
            summed = writer.sum_up(moment(now))

        if self._keeper.write(now, work):
            self._beats, self._jumps = {}, []
        self._due = now.mono + (AGAIN_S if summed else EVERY_S)

    def _mind_clock(self, now: Now) -> None:
        """A Pi with no clock of its own starts in the past, and is then put right."""
        last, self._last = self._last, now
        if (jump := (now.wall - last.wall) - (now.mono - last.mono)) > JUMP_S:
            since = moment(last) + timedelta(milliseconds=1)
            self._jumps.append((since, since + timedelta(seconds=jump)))
            self._due = now.mono
