"""`bmrc record`: writes one day's voltage record."""

import argparse
from datetime import UTC, datetime
from pathlib import Path

from bmrc_cli.arguments import add_language_option, check_page_name
from bmrc_cli.history_options import reading
from bmrc_cli.history_text import plain
from bmrc_cli.options import add_archive_option
from bmrc_cli.saving import save
from bmrc_core.errors import InputError
from bmrc_core.station import load_station
from bmrc_journal import periods
from bmrc_journal.record.page import daily_record, file_name


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("station", type=Path, metavar="STATION", help="the station file")
    add_archive_option(parser)
    parser.add_argument("--day", default="1d", help="2026-03-01 or 01.03.2026 (default: yesterday)")
    add_language_option(parser)
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="(default: STATION-DAY.html)")


def run(arguments: argparse.Namespace) -> int:
    station, now = load_station(arguments.station), datetime.now(UTC)
    if not station.gauges and not station.battery:
        raise InputError(f"{arguments.station}: it has no track circuit, measurement or battery to record")
    moment = periods.parse_time(arguments.day, now)
    if moment is None or moment > now:
        raise InputError(f"--day: {arguments.day!r} is not a day up to today; write 2026-03-01 or 01.03.2026")
    day = moment.astimezone().date()
    path = arguments.output or Path(file_name(station, day))
    check_page_name(path)
    with reading(arguments, station.id) as connection:
        page = daily_record(connection, station, day, arguments.lang, now)
    save(path, page)
    print(plain(str(path)))
    return 0
