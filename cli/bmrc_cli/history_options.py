"""What the commands that read the archive share."""

import argparse
import contextlib
from collections.abc import Iterator
from datetime import UTC, datetime

import sqlalchemy as sa
from sqlalchemy.exc import SQLAlchemyError

from bmrc_cli.arguments import add_language_option
from bmrc_cli.options import add_archive_option, archive_location
from bmrc_core.errors import InputError
from bmrc_journal import database, periods, queries

FORMS = "write 2026-03-01, 01.03.2026, '2026-03-01 14:30', 14:30, or an age such as 30m, 2h or 7d"


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    add_archive_option(parser)
    parser.add_argument("--since", metavar="TIME", help=f"the start of the period, in local time: {FORMS}")
    parser.add_argument("--until", metavar="TIME", help="its end; a date alone includes that whole day")
    add_language_option(parser)


def period(arguments: argparse.Namespace) -> tuple[datetime | None, datetime | None]:
    now = datetime.now(UTC)
    since = None if arguments.since is None else parse_time("--since", arguments.since, now)
    until = None if arguments.until is None else parse_time("--until", arguments.until, now)
    if since and until and since >= until:
        raise InputError(f"--since {arguments.since} is not before --until {arguments.until}")
    return since, until


def parse_time(option: str, text: str, now: datetime) -> datetime:
    if moment := periods.parse_time(text, now, end=option == "--until"):
        return moment
    raise InputError(f"{option}: {text!r} is not a time from 1970 on; {FORMS}")


@contextlib.contextmanager
def reading(arguments: argparse.Namespace, station: str | None) -> Iterator[sa.Connection]:
    engine = database.open_reader(archive_location(arguments))
    name = database.describe(engine.url)
    try:
        with engine.connect() as connection:
            known = list(queries.stations(connection))
            if station is not None and station not in known:
                some = ", ".join(map(repr, known[:10])) + (" and others" if known[10:] else "")
                raise InputError(
                    f"{name}: nothing is recorded of station {station!r}; it has {some or 'none'}"
                )
            yield connection
    except SQLAlchemyError as error:
        raise InputError(f"{name}: the archive cannot be read: {database.explain(error)}") from None
    finally:
        engine.dispose()
