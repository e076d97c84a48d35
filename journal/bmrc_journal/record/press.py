"""Writes each day's record once the day is over, and hands it to the printer at most once."""

import subprocess
from collections.abc import Sequence
from datetime import date, timedelta
from pathlib import Path
from typing import Literal

import sqlalchemy as sa
from pydantic import BaseModel, ValidationError

from bmrc_core.clock import Now
from bmrc_core.errors import InputError
from bmrc_core.files import write_atomically
from bmrc_core.logs import get_logger
from bmrc_core.messages import Text
from bmrc_core.station import Station
from bmrc_journal import findings
from bmrc_journal.book import Book
from bmrc_journal.keeper import Keeper, moment
from bmrc_journal.record.page import daily_record, file_name, file_stem

# After midnight or a start, the outboxes are given this long to deliver the day's last values.
SETTLE_S = 300.0
LOOK_S, AGAIN_S, PRINT_S = 60.0, 1.0, 120.0
CATCH_UP_DAYS, REMEMBERED_DAYS = 31, 400


class _Ledger(BaseModel):
    """Apart from the records, so that moving them away prints nothing again."""

    format: Literal[1] = 1
    since: date
    done: list[date] = []


class Press:
    def __init__(
        self, station: Station, folder: Path, state_dir: Path, language: str, command: Sequence[str] | None
    ) -> None:
        self._station, self._folder, self._language, self._command = station, folder, language, command
        self._ledger_path = state_dir / f"records-{file_stem(station)}.json"
        self._ledger: _Ledger | None = None
        self._due, self._settled_at = 0.0, 0.0
        # The day, its printing, and when patience with that ends.
        self._job: tuple[date, subprocess.Popen[bytes], float] | None = None
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"--record-dir {folder}: cannot make this folder: {error.strerror}") from None

    def tick(self, keeper: Keeper, now: Now) -> None:
        if now.mono < self._due or not keeper.ready:
            return
        self._due, self._settled_at = now.mono + LOOK_S, self._settled_at or now.mono + SETTLE_S
        if self._job:
            self._await_printer(keeper, now, *self._job)
            return
        try:
            ledger = self._ledger = self._ledger or self._load(moment(now).astimezone().date())
            if now.mono >= self._settled_at and (day := _next_day(ledger, now)):
                self._issue(keeper, now, ledger, day)
        except OSError as error:
            uk = f"Добовий журнал напруг не записано: {error.strerror}"
            _report(
                keeper, now, Text(uk=uk, en=f"The daily voltage record cannot be written: {error.strerror}")
            )

    def _issue(self, keeper: Keeper, now: Now, ledger: _Ledger, day: date) -> None:
        pages: list[str] = []

        def work(db: sa.Connection, book: Book) -> None:
            pages.append(daily_record(db, self._station, day, self._language, moment(now)))

        if not keeper.write(now, work):
            return
        path = (self._folder / file_name(self._station, day)).absolute()
        self._folder.mkdir(parents=True, exist_ok=True)
        write_atomically(path, pages[0])
        # Noted before it is printed: a crash between the two loses a sheet, and never doubles one.
        self._save(_Ledger(since=ledger.since, done=[*ledger.done, day][-REMEMBERED_DAYS:]))
        get_logger().info("daily record written", path=str(path))
        self._due = now.mono + AGAIN_S
        if not self._command:
            _report(keeper, now, None)
            return
        try:
            # What it has to say goes to the journal's own log.
            job = subprocess.Popen([*self._command, path], stdin=subprocess.DEVNULL)
        except OSError as error:
            _report(keeper, now, _unprinted(day, f"{self._command[0]}: {error.strerror}"))
        else:
            self._job = (day, job, now.mono + PRINT_S)

    def _await_printer(
        self, keeper: Keeper, now: Now, day: date, job: subprocess.Popen[bytes], give_up: float
    ) -> None:
        self._due = now.mono + AGAIN_S
        if (status := job.poll()) is not None:
            self._job = None
            _report(keeper, now, _unprinted(day, f"exit {status}") if status else None)
        elif now.mono >= give_up:
            job.kill()

    def _load(self, today: date) -> _Ledger:
        """Without a ledger that can be read, records begin with today's."""
        try:
            return _Ledger.model_validate_json(self._ledger_path.read_bytes())
        except (FileNotFoundError, ValidationError):
            return self._save(_Ledger(since=today))

    def _save(self, ledger: _Ledger) -> _Ledger:
        write_atomically(self._ledger_path, ledger.model_dump_json())
        self._ledger = ledger
        return ledger


def _next_day(ledger: _Ledger, now: Now) -> date | None:
    today = (moment(now) - timedelta(seconds=SETTLE_S)).astimezone().date()
    days = (today - timedelta(days=back) for back in range(CATCH_UP_DAYS, 0, -1))
    return next((day for day in days if day >= ledger.since and day not in ledger.done), None)


def _unprinted(day: date, why: str) -> Text:
    return Text(
        uk=f"Журнал напруг за {day:%d.%m.%Y} не надруковано ({why}).",
        en=f"The voltage record of {day} was not printed ({why}).",
    )


def _report(keeper: Keeper, now: Now, trouble: Text | None) -> None:
    """None is that all went well."""

    def work(db: sa.Connection, book: Book) -> None:
        standing = book.active(findings.RECORD)
        if trouble is None:
            book.recover(findings.RECORD, moment(now))
        elif not standing or standing.summary != trouble:
            book.report(findings.record_failed(trouble), moment(now))

    keeper.write(now, work)
