"""The archive's tables. A change here needs a migration in `migrations/versions`.

Every row belongs to one station, so one database holds many, and each may have its own writer.
"""

from datetime import UTC, datetime, timedelta

import sqlalchemy as sa

_EPOCH, _TICK = datetime(1970, 1, 1, tzinfo=UTC), timedelta(microseconds=1)
_EARLIEST, _LATEST = datetime(1, 1, 2, tzinfo=UTC), datetime(9999, 12, 30, tzinfo=UTC)

# The kind of an entry that could not be read. `subject` says why, `boot` is a digest, `seq` its position.
UNREADABLE = "Unreadable"


class Instant(sa.TypeDecorator[datetime]):
    """An aware time, stored as microseconds since 1970: small, and the same in every database."""

    impl, cache_ok = sa.BigInteger, True

    def process_bind_param(self, value: datetime | None, dialect: sa.Dialect) -> int | None:
        return None if value is None else (min(max(value, _EARLIEST), _LATEST) - _EPOCH) // _TICK

    def process_result_value(self, value: int | None, dialect: sa.Dialect) -> datetime | None:
        return None if value is None else _EPOCH + value * _TICK


class Words(sa.TypeDecorator[str]):
    """Text without NUL, for which PostgreSQL would refuse the whole batch for ever."""

    impl, cache_ok = sa.Text, True

    def process_bind_param(self, value: str | None, dialect: sa.Dialect) -> str | None:
        return value and value.replace("\0", "\ufffd")


# Only INTEGER makes a key SQLite's own row number.
_Serial = sa.BigInteger().with_variant(sa.Integer, "sqlite")

metadata = sa.MetaData()

stations = sa.Table(
    "stations",
    metadata,
    sa.Column("id", Words, primary_key=True),
    sa.Column("name", Words, nullable=False),
    # Names this run of change numbers: `Changes.archive`.
    sa.Column("archive", Words, nullable=False),
    sa.Column("change", sa.BigInteger, nullable=False),
    # How many incidents have been numbered.
    sa.Column("opened", sa.BigInteger, nullable=False),
    # An estimate of what its events take on disk.
    sa.Column("bytes", sa.BigInteger, nullable=False),
    # How long its journal has run in all: a clock that cannot jump. Other rows note it when written.
    sa.Column("running_s", sa.BigInteger, nullable=False),
)

# The nodes and services that have been seen, and the `time` of the latest event of each.
sources = sa.Table(
    "sources",
    metadata,
    sa.Column("station", Words, primary_key=True),
    sa.Column("source", Words, primary_key=True),
    sa.Column("last_time", Instant),
)

# Read in order of (`time`, `id`). Within one source, `id` is the order of sending.
events = sa.Table(
    "events",
    metadata,
    sa.Column("id", _Serial, primary_key=True),
    sa.Column("station", Words, nullable=False),
    sa.Column("source", Words, nullable=False),
    sa.Column("boot", Words, nullable=False),
    sa.Column("seq", sa.BigInteger, nullable=False),
    # The message's class: Presence, ScanResult, Verdict, Gap and so on.
    sa.Column("kind", Words, nullable=False),
    # When it happened by the journal's clock, whatever the sender's said.
    sa.Column("time", Instant, nullable=False),
    sa.Column("sender_at", Instant),
    sa.Column("received_at", Instant, nullable=False),
    sa.Column("running_s", sa.BigInteger, nullable=False),
    # The sensor, button or input; a scan's circuit; an attempt's route; a verdict's or recovery's cause.
    sa.Column("subject", Words),
    # The incident that a verdict or recovery went to.
    sa.Column("incident", Words),
    # The whole message, as JSON.
    sa.Column("body", sa.Text, nullable=False),
    sa.Index("events_once", "station", "source", "boot", "seq", unique=True),
    sa.Index("events_by_time", "station", "time", "id"),
    sa.Index("events_by_subject", "station", "kind", "subject", "time"),
    sa.Index("events_by_kind", "station", "kind", "time"),
    sa.Index(
        "events_by_incident",
        "station",
        "incident",
        sqlite_where=sa.text("incident IS NOT NULL"),
        postgresql_where=sa.text("incident IS NOT NULL"),
    ),
)

# `body` is the whole `Incident`, as JSON. The other columns repeat it, to search by.
incidents = sa.Table(
    "incidents",
    metadata,
    sa.Column("station", Words, primary_key=True),
    sa.Column("id", Words, primary_key=True),
    sa.Column("change", sa.BigInteger, nullable=False),
    sa.Column("cause", Words, nullable=False),
    sa.Column("kind", Words, nullable=False),
    sa.Column("severity", Words, nullable=False),
    sa.Column("state", Words, nullable=False),
    sa.Column("count", sa.BigInteger, nullable=False),
    sa.Column("opened_at", Instant, nullable=False),
    sa.Column("last_at", Instant, nullable=False),
    # When a person first acknowledged, shelved, repaired or took it out of service.
    sa.Column("acknowledged_at", Instant),
    sa.Column("returned_at", Instant),
    # Null while it is open.
    sa.Column("closed_at", Instant),
    sa.Column("replaced", Words),
    # How many digits its duration has in microseconds; null while it lasts. See `queries.active_at`.
    sa.Column(
        "digits",
        sa.Integer,
        sa.Computed("length(CAST(coalesce(returned_at, closed_at) - opened_at AS TEXT))", persisted=True),
    ),
    sa.Column("running_s", sa.BigInteger, nullable=False),
    sa.Column("body", sa.Text, nullable=False),
    sa.Index("incidents_by_change", "station", "change"),
    sa.Index("incidents_by_opening", "station", "opened_at", "id", "last_at"),
    sa.Index("incidents_by_closing", "station", "closed_at", "opened_at", "id"),
    sa.Index("incidents_by_duration", "station", "digits", "opened_at"),
    sa.Index("incidents_by_replaced", "station", "replaced"),
)

# The parts that an incident's latest verdict names.
incident_parts = sa.Table(
    "incident_parts",
    metadata,
    sa.Column("station", Words, primary_key=True),
    sa.Column("incident", Words, primary_key=True),
    sa.Column("part", Words, primary_key=True),
    sa.Column("type", Words, nullable=False),
    sa.Column("place", Words, nullable=False),
    sa.Index("incident_parts_by_part", "station", "part"),
)

# Every `Action` of every incident.
actions = sa.Table(
    "actions",
    metadata,
    sa.Column("id", _Serial, primary_key=True),
    sa.Column("station", Words, nullable=False),
    sa.Column("incident", Words, nullable=False),
    sa.Column("at", Instant, nullable=False),
    sa.Column("what", Words, nullable=False),
    sa.Column("who", Words),
    sa.Column("note", Words, nullable=False),
    sa.Column("until", Instant),
    sa.Column("replaced", Words),
    # The id of the request that asked for it.
    sa.Column("request", Words),
    sa.Index("actions_by_incident", "station", "incident", "request"),
    sa.Index("actions_by_time", "station", "at"),
)

# A quantity that is kept over time. `key` is as in `bmrc_core.series`. Hours count from 1970.
series = sa.Table(
    "series",
    metadata,
    sa.Column("id", _Serial, primary_key=True),
    sa.Column("station", Words, nullable=False),
    sa.Column("key", Words, nullable=False),
    sa.Column("unit", Words, nullable=False),
    # Who vouches that a value has stood since it was sent. Null for single readings.
    sa.Column("source", Words),
    # From this hour on, `series_hours` is behind `series_values`. Null if it is not.
    sa.Column("due", sa.Integer),
    # Before this hour, `series_values` has been deleted.
    sa.Column("thinned", sa.Integer, nullable=False),
    sa.Index("series_once", "station", "key", unique=True),
    sa.Index("series_by_source", "station", "source"),
    sa.Index("series_by_due", "station", "due"),
)

# Recent values, at ms since 1970 by the journal's clock. Null is unknown.
series_values = sa.Table(
    "series_values",
    metadata,
    sa.Column("series", sa.BigInteger, primary_key=True),
    sa.Column("ms", sa.BigInteger, primary_key=True),
    sa.Column("value", sa.Double),
    sqlite_with_rowid=False,
)

# `weight` is the seconds for which the value was known, or the number of single readings.
series_hours = sa.Table(
    "series_hours",
    metadata,
    sa.Column("series", sa.BigInteger, primary_key=True),
    sa.Column("hour", sa.Integer, primary_key=True),
    sa.Column("low", sa.Double, nullable=False),
    sa.Column("mean", sa.Double, nullable=False),
    sa.Column("high", sa.Double, nullable=False),
    sa.Column("weight", sa.Double, nullable=False),
    sqlite_with_rowid=False,
)

# A run of one sender's events, all of which have been archived, and the time that it covers.
runs = sa.Table(
    "runs",
    metadata,
    sa.Column("station", Words, primary_key=True),
    sa.Column("source", Words, primary_key=True),
    sa.Column("boot", Words, primary_key=True),
    sa.Column("first_seq", sa.BigInteger, primary_key=True),
    sa.Column("last_seq", sa.BigInteger, nullable=False),
    sa.Column("since_ms", sa.BigInteger, nullable=False),
    sa.Column("until_ms", sa.BigInteger, nullable=False),
    sqlite_with_rowid=False,
)

# How many rows a station has in `series_values` and `series_hours`.
series_sizes = sa.Table(
    "series_sizes",
    metadata,
    sa.Column("station", Words, primary_key=True),
    sa.Column("value_rows", sa.BigInteger, nullable=False),
    sa.Column("hour_rows", sa.BigInteger, nullable=False),
)

# The clock's reading on each day of `stations.running_s`, by which series are aged.
running_days = sa.Table(
    "running_days",
    metadata,
    sa.Column("station", Words, primary_key=True),
    sa.Column("day", sa.Integer, primary_key=True),
    sa.Column("hour", sa.Integer, nullable=False),
)
