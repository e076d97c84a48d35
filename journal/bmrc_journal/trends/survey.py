"""Goes through a station's series on a schedule, one at a call, so that no verdict waits for it."""

from datetime import datetime, timedelta
from functools import cached_property

import sqlalchemy as sa

from bmrc_core.series import BATTERY, Series, catalogue, is_held
from bmrc_core.station import Station
from bmrc_journal import queries
from bmrc_journal.book import Book
from bmrc_journal.series.reading import SeriesReader
from bmrc_journal.series.writing import SeriesWriter
from bmrc_journal.trends import warnings
from bmrc_journal.trends.history import DAYS, read_history
from bmrc_journal.trends.review import Review

FIRST_S, BETWEEN_S, RETRY_S, ROUND_S = 2.0, 0.02, 60.0, 3_600.0
# Circuits and points are many and change slowly, so they are looked at less often than every round.
FULL_ROUND_S = 6 * ROUND_S


class Survey:
    def __init__(self, station: Station, mono: float) -> None:
        self._station, self._review = station, Review(station)
        self.due = self._full_at = mono + FIRST_S
        self._left: list[Series] = []

    @cached_property
    def _catalogue(self) -> dict[str, Series]:
        return {key: each for key, each in catalogue(self._station).items() if each.trended}

    def postpone(self, mono: float) -> None:
        """Drops the round, as when the archive is failing."""
        self._left = []
        self.due = self._full_at = mono + RETRY_S

    def step(self, db: sa.Connection, book: Book, mono: float, at: datetime) -> None:
        if self._left:
            series = self._left.pop()
            self._review.look(book, series, read_history(db, book.station, series.key, at), at)
        elif SeriesWriter(db, book.station).sum_up(at):
            # Days are read from the stored hours, so those are brought up to date first.
            self.due = mono + BETWEEN_S
            return
        else:
            self._begin(db, book, mono, at)
        if not self._left:
            wanted = queries.Filter(station=book.station, kind="warning", since=at - timedelta(days=DAYS))
            self._review.conclude(book, lambda: queries.incidents(db, wanted), at)
        self.due = mono + (BETWEEN_S if self._left else ROUND_S)

    def _begin(self, db: sa.Connection, book: Book, mono: float, at: datetime) -> None:
        for warning in warnings.standing(book):
            if warning.series not in self._catalogue:
                book.recover(warning.cause, at)
            elif warning.actions and warning.actions[-1].what == "repair":
                # Whoever has recorded a repair should not wait long to see the warning end.
                self._full_at = mono
        if full := mono >= self._full_at:
            self._full_at = mono + FULL_ROUND_S
        keys = [key for key in SeriesReader(db, book.station).keys() if key in self._catalogue]  # noqa: SIM118
        self._left = [self._catalogue[key] for key in keys if full or is_held(key)]
        battery = read_history(db, book.station, BATTERY, at) if full and BATTERY in keys else None
        self._review = Review(self._station, battery)
