"""Opens the archive's database: to write, which migrates it, or to read, which changes nothing."""

import os
import sqlite3
import threading
import time
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from sqlalchemy.exc import ArgumentError, SQLAlchemyError

from bmrc_core.errors import InputError
from bmrc_core.logs import get_logger

# The newest file in migrations/versions.
SCHEMA_VERSION = 2
WAIT_S = 2
# A large archive must not hold up the start. Damage that this misses shows when it is next touched.
CHECK_S = 2.0
_MIGRATION_LOCK = int.from_bytes(b"bmrc")
_FORMS = "give a file's path, sqlite:///PATH or postgresql://USER@HOST/DATABASE"


def locate(location: str | Path) -> sa.URL:
    """From a path or a URL. No error repeats the URL, which may hold a password."""
    text = str(location)
    if "://" not in text:
        if not text or text.startswith(("postgres:", "postgresql:")):
            raise InputError(f"--archive: this is neither a path nor a URL; {_FORMS}")
        return sa.URL.create("sqlite", database=str(Path(text).absolute()))
    try:
        url = sa.make_url(text)
    except (ArgumentError, ValueError):
        raise InputError(f"--archive: this URL cannot be read; {_FORMS}") from None
    if url.get_backend_name() in ("postgres", "postgresql"):
        if "@" in f"{url.host}{url.database}":
            raise InputError("--archive: write an @ in the password as %40")
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
        return sa.URL.create("sqlite", database=str(Path(str(url.database)).absolute()))
    raise InputError(f"--archive: this kind of database is not supported; {_FORMS}")


def file_of(url: sa.URL) -> Path | None:
    """None for a server."""
    return Path(str(url.database)) if url.get_backend_name() == "sqlite" else None


def describe(url: sa.URL) -> str:
    """Fit for a log: no password, whether it came before the host or in the query."""
    return str(file_of(url) or url.set(drivername="postgresql", query={}).render_as_string())


def explain(error: Exception) -> str:
    """The database's own words, without the statement and its values."""
    words = str(getattr(error, "orig", None) or error).strip()
    return words.partition("\n")[0][:300] or type(error).__name__


def open_reader(location: str | Path) -> sa.Engine:
    """A read-only engine. An archive of the first schema has no series yet. Raises `InputError`."""
    url = locate(location)
    if (path := file_of(url)) and not os.path.isfile(path):  # noqa: PTH113 (Path raises where access is denied)
        raise InputError(f"{path}: there is no archive here; give the journal's --state-dir or --archive")
    engine = _engine(url, writer=False)
    try:
        with engine.connect() as connection:
            version = _version(connection, url)
        if version == 0:
            raise InputError(f"{describe(url)}: this is not an archive, or no journal has written to it yet")
    except SQLAlchemyError as error:
        engine.dispose()
        raise InputError(f"{describe(url)}: the archive cannot be read: {explain(error)}") from None
    except InputError:
        engine.dispose()
        raise
    return engine


def open_writer(location: str | Path | sa.URL) -> sa.Engine:
    """Creates or migrates the archive. Raises `InputError`, or the database's error if a retry may help."""
    url = location if isinstance(location, sa.URL) else locate(location)
    engine = _engine(url, writer=True)
    try:
        with engine.begin() as connection:
            if file_of(url):
                _check(connection)
            else:
                connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
            if _version(connection, url) < SCHEMA_VERSION:
                _migrate(connection)
    except BaseException:
        engine.dispose()
        raise
    return engine


def is_corrupt(error: Exception) -> bool:
    cause = getattr(error, "orig", error)
    code = getattr(cause, "sqlite_errorcode", 0) & 0xFF
    return isinstance(cause, _DamagedError) or code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def set_aside(path: Path) -> Path:
    """Moves a damaged file away with its log, which is part of it."""
    stamp = time.strftime("%Y%m%dT%H%M%SZ", time.gmtime())
    aside = path.with_name(f"{path.name}.corrupt-{stamp}-{os.urandom(2).hex()}")
    for suffix in ("-wal", "-shm", ""):
        if (part := Path(f"{path}{suffix}")).exists():
            part.rename(f"{aside}{suffix}")
    return aside


class _DamagedError(sqlite3.DatabaseError):
    """SQLite's own check has found something."""


def _engine(url: sa.URL, *, writer: bool) -> sa.Engine:
    if path := file_of(url):
        return _sqlite(url, path, writer)
    settings = (
        "-c synchronous_commit=on -c lock_timeout=5s" if writer else "-c default_transaction_read_only=on"
    )
    options = {
        "connect_timeout": WAIT_S,
        "tcp_user_timeout": 5_000,
        "keepalives_idle": 5,
        "client_encoding": "utf8",
        "options": " ".join([*url.normalized_query.get("options", ()), settings]),
    }
    try:
        return sa.create_engine(url, connect_args=options, pool_pre_ping=True, hide_parameters=True)
    except ImportError:
        raise InputError(
            "--archive: PostgreSQL needs a driver: in the project's folder, pip install '.[postgres]'"
        ) from None


def _sqlite(url: sa.URL, path: Path, writer: bool) -> sa.Engine:
    def connect() -> sqlite3.Connection:
        address = f"{path.as_uri()}?mode={'rwc' if writer else 'ro'}"
        link = sqlite3.connect(address, WAIT_S, isolation_level=None, check_same_thread=False, uri=True)
        try:
            if writer:
                link.execute("PRAGMA journal_mode=WAL")
                # Anything less may lose, at a power cut, what has been confirmed.
                link.execute("PRAGMA synchronous=FULL")
                link.execute("PRAGMA journal_size_limit=16777216")
        except sqlite3.Error:
            link.close()
            raise
        return link

    # A reader connects anew each time, so that it follows when a damaged file is replaced.
    pool = sa.StaticPool if writer else sa.NullPool
    engine = sa.create_engine(url, creator=connect, poolclass=pool, hide_parameters=True)
    # Left to itself, the driver would keep reads and schema changes out of the transaction.
    begin = "BEGIN IMMEDIATE" if writer else "BEGIN"
    sa.event.listen(engine, "begin", lambda connection: connection.exec_driver_sql(begin))
    return engine


def _check(connection: sa.Connection) -> None:
    link: Any = connection.connection.driver_connection
    # SQLite before 3.41 calls no progress handler while it checks pages, but it heeds an interrupt.
    timer = threading.Timer(CHECK_S, link.interrupt)
    timer.start()
    try:
        (finding,) = link.execute("PRAGMA quick_check(1)").fetchone()
    except sqlite3.OperationalError as error:
        if error.sqlite_errorcode != sqlite3.SQLITE_INTERRUPT:
            raise
        get_logger().info("the archive is too large to check whole at start")
    else:
        if finding != "ok":
            raise _DamagedError(" ".join(finding.split()))
    finally:
        timer.cancel()
        timer.join()


def _version(connection: sa.Connection, url: sa.URL) -> int:
    """0 for an empty database."""
    if not sa.inspect(connection).has_table("alembic_version"):
        return 0
    found = str(connection.scalar(sa.text("SELECT version_num FROM alembic_version")) or 0)
    if not found.isdecimal():
        raise InputError(f"{describe(url)}: this database belongs to another program")
    if int(found) > SCHEMA_VERSION:
        raise InputError(
            f"{describe(url)}: the archive has schema {found}, and this program knows only up to "
            f"{SCHEMA_VERSION}; upgrade bmrc, or restore a backup"
        )
    return int(found)


def _migrate(connection: sa.Connection) -> None:
    # Alembic is slow to load, and is needed once for each version.
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", "bmrc_journal:migrations")
    command.upgrade(config, "head")
