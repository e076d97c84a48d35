"""The journal service's `Logic`: archives batches, and keeps the incidents."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from math import inf

import sqlalchemy as sa

from bmrc_core import topics
from bmrc_core.clock import Now, Stamper
from bmrc_core.feed import Batch, Confirm
from bmrc_core.incidents import ActionRequest, ChangesRequest, Incident, Withdrawn
from bmrc_core.logic import HEARTBEAT_S, JOURNAL
from bmrc_core.logs import Throttle, get_logger
from bmrc_core.messages import Heartbeat, Message, Request, Status, Unreadable
from bmrc_core.station import Station
from bmrc_journal import desk, findings, intake
from bmrc_journal.archive import Archive
from bmrc_journal.book import Book, id_prefix
from bmrc_journal.dating import Dating
from bmrc_journal.keeper import Keeper, moment
from bmrc_journal.noticeboard import Noticeboard
from bmrc_journal.record.press import Press
from bmrc_journal.retention import Retention
from bmrc_journal.series.intake import SeriesIntake
from bmrc_journal.series.upkeep import Upkeep
from bmrc_journal.trends.survey import Survey
from bmrc_journal.watch import Watch

REVIEW_S, STALL_S = 0.25, 1.0
PRUNE_S, PRUNE_AGAIN_S = 600.0, 0.1
# A sender's first batch waits this long for a heartbeat, by which to judge its clock.
FIRST_BEAT_S = 1.2 * HEARTBEAT_S
MOST_WAITING = 64


def subscriptions(station_id: str) -> list[topics.Subscription]:
    return [
        *topics.subscribe(station_id, Status, Incident),
        *topics.subscribe(station_id, Heartbeat, Batch, replays=False),
        topics.requests_to(station_id, JOURNAL),
    ]


class Journal:
    def __init__(
        self,
        station: Station,
        boot: str,
        url: sa.URL,
        retention: Retention,
        now: Now,
        press: Press | None = None,
    ) -> None:
        self._station, self._retention = station, retention
        self._stamper = Stamper(JOURNAL, boot)
        self._throttle = Throttle(get_logger(station=station.id))
        self._board, self._dating, self._watch = Noticeboard(), Dating(), Watch(station, now.mono)
        self._keeper = Keeper(url, station, self._board)
        self._survey = Survey(station, now.mono)
        self._upkeep, self._press = Upkeep(self._keeper, now), press
        self._counters = Counter(dict.fromkeys(("archived", "duplicates", "unreadable", "pruned", "junk"), 0))
        # By source: when it is to be archived, and its latest batch.
        self._waiting: dict[str, tuple[float, Batch]] = {}
        self._online = False
        self._review_at = self._beat_at = self._prune_at = self._ticked_at = now.mono
        self._keeper.open(now, first=True)

    def close(self) -> None:
        self._keeper.close()

    def connected(self, now: Now) -> Sequence[Message]:
        self._online, self._beat_at = True, now.mono
        self._watch.connected(now.mono)
        self._board.connected()
        self._review(now)
        return self._board.due(now.mono)

    def disconnected(self, now: Now) -> Sequence[Message]:
        self._online = False
        self._watch.disconnected()
        self._board.disconnected()
        self._waiting.clear()
        self._review(now)
        return []

    def handle(self, message: Message, now: Now) -> Sequence[Message]:
        match message:
            case Batch(source=source) if source in self._waiting or len(self._waiting) < MOST_WAITING:
                wait = 0 if self._dating.has_heard(source) else FIRST_BEAT_S
                due = self._waiting[source][0] if source in self._waiting else now.mono + wait
                self._waiting[source] = (due, message)
            case Status():
                self._watch.hear(message, now.mono)
            case Heartbeat():
                self._heartbeat(message, now)
            case Incident() | Withdrawn():
                self._counters["junk"] += isinstance(message, Withdrawn) and message.junk
                self._board.hear(message, now.mono)
            case ActionRequest() | ChangesRequest():
                return self._answer(message, now)
            case Unreadable():
                return [desk.refusal(message.id, message.detail)]
            case Request():
                return [desk.refusal(message.id, "the journal takes only action and changes")]
        return []

    def tick(self, now: Now) -> Sequence[Message]:
        if (gap := now.mono - self._ticked_at) > STALL_S:
            self._watch.stalled(gap, now.mono)
        self._ticked_at = now.mono
        self._keeper.open(now)
        self._upkeep.tick(now)
        # Before any batch, which may hold the recovery of one of them.
        if self._board.strangers:
            self._settle_strangers(now)
        confirms = self._archive(now)
        if now.mono >= self._review_at:
            self._review(now)
        if now.mono >= self._prune_at:
            self._prune(now)
        if self._press and not confirms:
            self._press.tick(self._keeper, now)
        if now.mono >= self._survey.due:
            self._look_for_trends(now, busy=bool(confirms))
        return [*self._board.due(now.mono), *confirms, *self._own_heartbeat(now)]

    def wake_at(self) -> float:
        batch_at = min((due for due, _ in self._waiting.values()), default=inf)
        return min(
            self._review_at, self._beat_at, self._prune_at, self._survey.due, self._board.wake_at(), batch_at
        )

    def _heartbeat(self, beat: Heartbeat, now: Now) -> None:
        self._watch.hear(beat, now.mono)
        if beat.source in self._watch.expected and abs(beat.mono) < 1e12:
            self._dating.hear(beat, now)
            self._upkeep.hear(beat, now)
            if beat.source in self._waiting:
                self._waiting[beat.source] = (now.mono, self._waiting[beat.source][1])

    def _archive(self, now: Now) -> list[Confirm]:
        """All that is due, in one transaction. A batch that fails is sent again by its outbox."""
        due = [source for source, (at, _) in self._waiting.items() if at <= now.mono]
        batches = [self._waiting.pop(source)[1] for source in due]
        counted: Counter[str] = Counter()
        seen = dict(self._keeper.sources)

        def work(db: sa.Connection, book: Book) -> None:
            archive, at = Archive(db, book.station), moment(now)
            for batch in batches:
                series = SeriesIntake(db, book.station, batch.source)
                records = series.unseen(archive.unseen(intake.read(batch, at)))
                self._date(records, seen.get(batch.source), now)
                for record in records:
                    intake.enter(record, book)
                archive.add(series.take(records), at, self._keeper.running_s(now))
                if times := [record.time for record in records if record.event]:
                    seen[batch.source] = times[-1]
                    archive.saw(batch.source, times[-1])
                counted.update(
                    archived=len(records),
                    duplicates=len(batch.entries) - len(records),
                    unreadable=len(records) - len(times),
                )
            # So that no consequence of a silence is published before it is hidden.
            if book.versions:
                self._watch.review(book, now.mono, at)

        if not batches or not self._keeper.write(now, work):
            return []
        self._keeper.sources = seen
        self._counters.update(counted)
        if counted["unreadable"]:
            self._throttle.warning("unreadable entries were kept raw", sources=due)
        if counted["archived"] and self._counters["archived"] % 1000 < counted["archived"]:
            self._prune_at = now.mono
        return [
            Confirm(to=batch.source, outbox=batch.outbox, position=max(e.position for e in batch.entries))
            for batch in batches
        ]

    def _date(self, records: Sequence[intake.Record], previous: datetime | None, now: Now) -> None:
        readable = [record for record in records if record.event]
        times = self._dating.date([record.event for record in records if record.event], previous, now)
        for record, time in zip(readable, times, strict=True):
            record.time = time

    def _review(self, now: Now) -> None:
        self._review_at = now.mono + REVIEW_S
        keeper, at = self._keeper, moment(now)
        if not keeper.ready:
            return
        book = keeper.book.draft()
        self._watch.expect(keeper.sources)
        if keeper.proven(now):
            book.recover(findings.ARCHIVE, at)
        book.expire_shelves(at)
        self._watch.review(book, now.mono, at)
        newcomers = self._watch.expected - keeper.sources.keys()

        def work(db: sa.Connection, book: Book) -> None:
            for source in newcomers:
                Archive(db, book.station).saw(source, None)

        if (book.versions or newcomers) and keeper.write(now, work, book):
            keeper.sources |= dict.fromkeys(newcomers)

    def _settle_strangers(self, now: Now) -> None:
        """One that the archive has closed is a leftover. One from a lost archive still wants seeing to."""
        closed: list[Incident] = []

        def work(db: sa.Connection, book: Book) -> None:
            for stranger in self._board.strangers.values():
                if stored := Archive(db, book.station).incident(stranger.id):
                    closed.append(stored)
                elif _fit_to_adopt(stranger, book):
                    book.adopt(stranger)

        if self._keeper.write(now, work):
            self._board.post(closed)
            while self._board.strangers:
                self._board.withdraw(self._board.strangers.popitem()[0])

    def _answer(self, request: ActionRequest | ChangesRequest, now: Now) -> list[Message]:
        answers: list[Message] = []

        def work(db: sa.Connection, book: Book) -> None:
            answers.append(desk.answer(request, Archive(db, book.station), book, moment(now)))

        if not self._keeper.write(now, work):
            answers = [desk.refusal(request.id, "the archive is failing; try again when it is mended")]
        return [*self._board.due(now.mono), *answers]

    def _prune(self, now: Now) -> None:
        pruned, running_s = 0, self._keeper.running_s(now)

        def work(db: sa.Connection, book: Book) -> None:
            nonlocal pruned
            Archive(db, book.station).count(running_s)
            pruned = self._retention.step(db, book.station, moment(now), running_s)

        if self._keeper.write(now, work):
            self._counters["pruned"] += pruned
        self._prune_at = now.mono + (PRUNE_AGAIN_S if pruned else PRUNE_S)

    def _look_for_trends(self, now: Now, *, busy: bool) -> None:
        def work(db: sa.Connection, book: Book) -> None:
            self._survey.step(db, book, now.mono, moment(now))

        # What a batch has brought is published first.
        if not busy and not self._keeper.write(now, work):
            self._survey.postpone(now.mono)

    def _own_heartbeat(self, now: Now) -> list[Heartbeat]:
        if now.mono < self._beat_at:
            return []
        self._beat_at = now.mono + HEARTBEAT_S
        keeper = self._keeper
        book, trouble = keeper.book, keeper.trouble or keeper.book.active(findings.ARCHIVE)
        counters = {**self._counters, "open": len(book.open), "archive_errors": keeper.failures}
        # Until the archive has been read, 0 would look like a new one.
        counters |= {"change": book.change} if book.archive else {}
        beat = Heartbeat(
            **self._stamper.latest(now),
            fingerprint=self._station.fingerprint,
            counters={name: float(count) for name, count in counters.items()},
            problems={"archive": trouble.summary} if trouble else {},
        )
        return [beat] if self._online else []


def _fit_to_adopt(incident: Incident, book: Book) -> bool:
    """This archive knows all of its own numbers, so one that it lacks is false or long deleted."""
    sane = 0 < incident.count < 2**31 and len(incident.model_dump_json().encode()) < intake.MAX_VERDICT_BYTES
    return sane and incident.station == book.station and not incident.id.startswith(id_prefix(book.archive))
