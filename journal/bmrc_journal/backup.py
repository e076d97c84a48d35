"""Copies a live archive into one SQLite file, as it was at one moment."""

import contextlib
import os
import sqlite3
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from sqlalchemy.exc import SQLAlchemyError

from bmrc_core.errors import InputError
from bmrc_journal import database
from bmrc_journal.archive import new_archive_id
from bmrc_journal.schema import events, incidents, metadata, stations

ROWS_AT_ONCE = 5_000


def back_up(location: str | Path, target: Path) -> tuple[int, int]:
    """Returns how many events and incidents the copy holds. It appears whole and checked, or not at all."""
    if os.path.lexists(target):
        raise InputError(f"{target}: this already exists; name a new file")
    source = database.open_reader(location)
    draft = target.with_name(f".{target.name[:50]}.{os.urandom(4).hex()}")
    try:
        draft.touch(exist_ok=False)
        (_copy_pages if database.file_of(source.url) else _copy_rows)(source, draft)
        counts = _finish(draft)
        draft.rename(target)
        folder = os.open(target.parent, os.O_RDONLY)
        os.fsync(folder)
        os.close(folder)
    except (OSError, sqlite3.Error, SQLAlchemyError) as error:
        cause = error.strerror if isinstance(error, OSError) else database.explain(error)
        raise InputError(f"{target}: no backup was made: {cause}") from None
    finally:
        source.dispose()
        for suffix in ("", "-wal", "-shm", "-journal"):
            with contextlib.suppress(OSError):
                Path(f"{draft}{suffix}").unlink()
    return counts


def _copy_pages(source: sa.Engine, draft: Path) -> None:
    with source.connect() as db, contextlib.closing(sqlite3.connect(draft)) as copy:
        link: Any = db.connection.driver_connection
        link.backup(copy)


def _copy_rows(source: sa.Engine, draft: Path) -> None:
    copy = database.open_writer(draft)
    try:
        with source.connect() as db, copy.begin() as into:
            db.execution_options(isolation_level="REPEATABLE READ", yield_per=ROWS_AT_ONCE)
            # An archive that has not been migrated yet lacks the later ones.
            present = sa.inspect(db).get_table_names()
            for table in (each for each in metadata.sorted_tables if each.name in present):
                given = sa.select(*(column for column in table.c if column.computed is None))
                for rows in db.execute(given).mappings().partitions(ROWS_AT_ONCE):
                    into.execute(table.insert(), [dict(row) for row in rows])
    finally:
        copy.dispose()


def _finish(draft: Path) -> tuple[int, int]:
    copy = sa.create_engine(sa.URL.create("sqlite", database=str(draft)), poolclass=sa.NullPool)
    with copy.begin() as db:
        # One file, which can be read from a write-protected disk.
        db.exec_driver_sql("PRAGMA journal_mode=DELETE")
        if (finding := db.exec_driver_sql("PRAGMA quick_check(1)").scalar()) != "ok":
            raise sqlite3.DatabaseError(f"the archive is damaged: {' '.join(str(finding).split())}")
        # Once restored, it must not give out again the numbers that the original has used since.
        for station in db.scalars(sa.select(stations.c.id)).all():
            db.execute(stations.update().filter_by(id=station).values(archive=new_archive_id()))
        count = sa.select(sa.func.count())
        return db.scalar(count.select_from(events)) or 0, db.scalar(count.select_from(incidents)) or 0
