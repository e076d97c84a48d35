"""One look at a station's series, from their histories to its warnings. No I/O and no clock."""

from collections.abc import Callable, Iterable
from datetime import datetime
from functools import cache

import numpy as np

from bmrc_core.incidents import Incident
from bmrc_core.series import Series
from bmrc_core.station import Station
from bmrc_journal.book import Book
from bmrc_journal.trends import warnings
from bmrc_journal.trends.causes import gather
from bmrc_journal.trends.outlook import DAY_S, History, Outlook, has_settled, is_repaired, outlook


class Review:
    """Series that it is not shown keep their warnings."""

    def __init__(self, station: Station, battery: History | None = None) -> None:
        self._station, self._battery = station, battery
        self._outlooks: list[Outlook] = []
        # Causes that are over, and those that are unless another series keeps them going.
        self._repaired: set[str] = set()
        self._settled: set[str] = set()

    def look(self, book: Book, series: Series, history: History, at: datetime) -> None:
        # Absurd values overflow. They clear no bar, and must not stop the journal.
        with np.errstate(all="ignore"):
            for warning in (each for each in warnings.standing(book) if each.series == series.key):
                if is_repaired(warning, history):
                    self._repaired.add(warning.cause)
                    return
                if has_settled(warning, history):
                    self._settled.add(warning.cause)
            self._outlooks.append(outlook(series, history, at.timestamp() / DAY_S, self._battery))

    def conclude(self, book: Book, earlier: Callable[[], Iterable[Incident]], at: datetime) -> None:
        """`earlier` gives the archive's warnings, and is asked only before a new one is opened."""
        just_ended = [book.recover(cause, at) for cause in sorted(self._repaired)]

        @cache
        def ended() -> list[Incident]:
            return [each for each in (*just_ended, *earlier()) if each and each.trend]

        warnings.enter(book, self._station, gather(self._station, self._outlooks), self._settled, ended, at)
