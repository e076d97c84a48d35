"""Reads what the analysis needs of a series."""

from datetime import datetime, timedelta

import numpy as np
import sqlalchemy as sa

from bmrc_journal.schema import series, series_hours
from bmrc_journal.series.reading import SeriesReader
from bmrc_journal.series.summary import hour_of
from bmrc_journal.trends.curve import Array
from bmrc_journal.trends.outlook import DAY_S, History, Values

# Over a year, so that this season has been seen before.
DAYS, DAYS_BY_HOUR = 400, 14

_hour = series_hours.c
# A day is 24 hours counted back from now, so that the latest holds a whole daily swing like the others.
_HOURS = (
    sa.select(series_hours, ((sa.bindparam("end", type_=sa.Integer) - 1 - _hour.hour) // 24).label("age"))
    .join(series, series.c.id == _hour.series)
    .where(series.c.station == sa.bindparam("station"), series.c.key == sa.bindparam("key"))
    .where(_hour.hour >= sa.bindparam("first"), _hour.hour < sa.bindparam("end"))
    .subquery()
    .c
)
_DAYS = (
    sa.select(
        sa.func.avg(_HOURS.hour), sa.func.min(_HOURS.low), sa.func.avg(_HOURS.mean), sa.func.max(_HOURS.high)
    )
    .group_by(_HOURS.age)
    .order_by(_HOURS.age.desc())
)


def read_days(db: sa.Connection, station: str, key: str, now: datetime) -> Values:
    times, _, mean, _ = _days(db, station, key, now)
    return Values(times, mean)


def read_history(db: sa.Connection, station: str, key: str, now: datetime) -> History:
    times, low, mean, high = _days(db, station, key, now)
    recent = SeriesReader(db, station).hours(key, now - timedelta(days=DAYS_BY_HOUR), now)
    starts = np.array([each.start.timestamp() / DAY_S for each in recent])
    return History(
        Values(times, mean),
        Values(starts + 0.5 / 24, np.array([each.mean for each in recent])),
        swing_down=float(np.median(mean - low)) if len(mean) else 0,
        swing_up=float(np.median(high - mean)) if len(mean) else 0,
    )


def _days(db: sa.Connection, station: str, key: str, now: datetime) -> tuple[Array, Array, Array, Array]:
    end = hour_of(now)
    rows = db.execute(_DAYS, {"station": station, "key": key, "first": end - 24 * DAYS, "end": end})
    hour, low, mean, high = np.array([tuple(row) for row in rows], dtype=float).reshape(-1, 4).T
    return (hour + 0.5) / 24, low, mean, high
