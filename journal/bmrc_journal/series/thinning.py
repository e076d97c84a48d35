"""Deletes the values and hours of series that are too old or too many, a little at a time."""

from datetime import datetime

import sqlalchemy as sa

from bmrc_journal.schema import running_days, runs, series, series_hours, series_sizes, series_values
from bmrc_journal.series.summary import HOUR_MS, hour_of
from bmrc_journal.series.writing import SERIES_AT_ONCE, SeriesWriter

VALUE_DAYS = 35
# What a row takes in SQLite, with its share of unfilled pages.
VALUE_BYTES, HOUR_BYTES = 26, 46
DAY_S, DAY_HOURS = 86_400, 24

_value, _hour = series_values.c, series_hours.c
_FIRST_MS = (
    sa.select(sa.func.min(_value.ms))
    .where(_value.series == series.c.id, _value.ms >= sa.cast(series.c.thinned, sa.BigInteger) * HOUR_MS)
    .scalar_subquery()
)
_FIRST_HOUR = sa.select(sa.func.min(_hour.hour)).where(_hour.series == series.c.id).scalar_subquery()


class Thinning:
    """Lasts for one transaction. Each step returns 0 once it has nothing left to do."""

    def __init__(self, db: sa.Connection, station: str, at: datetime) -> None:
        self._db, self._station, self._now = db, station, hour_of(at)
        self._writer, self._own = SeriesWriter(db, station), series.c.station == station
        rows = db.execute(series_sizes.select().filter_by(station=station)).first()
        self._values = rows.value_rows * VALUE_BYTES if rows else 0
        self._hours = rows.hour_rows * HOUR_BYTES if rows else 0
        self.size = self._values + self._hours

    def shrink(self) -> int:
        """Takes the oldest day of values, or of hours once the values are the lesser part."""
        if not self.size:
            return 0
        if self._values > self._hours / 2:
            first = self._db.scalar(sa.select(sa.func.min(_FIRST_MS)).select_from(series).where(self._own))
            if first is not None and (
                gone := self._drop_values(min(first // HOUR_MS + DAY_HOURS, self._now))
            ):
                return gone
        first = self._db.scalar(sa.select(sa.func.min(_FIRST_HOUR)).select_from(series).where(self._own))
        return 0 if first is None else self._drop_hours(first + DAY_HOURS)

    def age(self, days: int, running_s: int) -> int:
        own, today = {"station": self._station}, running_s // DAY_S
        if self._db.scalar(sa.select(running_days.c.day).filter_by(**own, day=today)) is None:
            self._db.execute(running_days.insert().values(**own, day=today, hour=self._now))
        if gone := self._drop_values(self._aged(min(days, VALUE_DAYS), today)):
            return gone
        before = self._aged(days, today)
        self._db.execute(runs.delete().filter_by(**own).where(runs.c.until_ms < before * HOUR_MS))
        return self._drop_hours(before)

    def _aged(self, days: int, today: int) -> int:
        """The hour before which both clocks agree that all is so old, in case one has jumped."""
        noted = sa.select(running_days.c.hour).filter_by(station=self._station)
        then = noted.where(running_days.c.day < today - days).order_by(running_days.c.day.desc())
        hour = min(self._db.scalar(then.limit(1)) or 0, self._now - days * DAY_HOURS)
        return max(hour - hour % DAY_HOURS, 0)

    def _drop_values(self, before: int) -> int:
        """Only of hours that have been summed up. The last value stays, since it may still stand."""
        summed = series.c.due.is_(None) | (series.c.due >= before)
        found = sa.select(series.c.id).where(self._own, summed, before * HOUR_MS > _FIRST_MS)
        ids = self._db.scalars(found.limit(SERIES_AT_ONCE)).all()
        gone = 0
        for each in ids:
            old = (_value.series == each) & (_value.ms < before * HOUR_MS)
            last = self._db.scalar(sa.select(sa.func.max(_value.ms)).where(old))
            gone += self._db.execute(series_values.delete().where(old, _value.ms < last)).rowcount
            self._db.execute(series.update().filter_by(id=each).values(thinned=before))
        self._writer.count(values=-gone)
        return max(gone, len(ids))

    def _drop_hours(self, before: int) -> int:
        found = sa.select(series.c.id).where(self._own, before > _FIRST_HOUR)
        ids = self._db.scalars(found.limit(SERIES_AT_ONCE)).all()
        old = series_hours.delete().where(_hour.series.in_(ids), _hour.hour < before)
        gone = self._db.execute(old).rowcount if ids else 0
        self._writer.count(hours=-gone)
        return gone
