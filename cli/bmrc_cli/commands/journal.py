"""`bmrc journal`: archives a station's events and keeps its incidents."""

import argparse
import contextlib
import os
import shlex
from collections.abc import Callable
from pathlib import Path

from bmrc_cli import centre, options
from bmrc_core.centre import Share
from bmrc_core.errors import InputError
from bmrc_core.logic import JOURNAL
from bmrc_core.service import now
from bmrc_core.station import load_station
from bmrc_journal import database
from bmrc_journal.journal import Journal, subscriptions
from bmrc_journal.mirror import Mirror
from bmrc_journal.record.press import Press
from bmrc_journal.retention import Retention


def configure(parser: argparse.ArgumentParser) -> None:
    place = parser.add_mutually_exclusive_group(required=True)
    place.add_argument("station", nargs="?", type=Path, metavar="STATION", help="the station file")
    place.add_argument("--centre", action="store_true", help="copy the incidents of a district's stations")
    parser.add_argument(
        "--share",
        type=centre.share,
        metavar="I/N",
        help="with --centre: take the Ith of N parts of the district",
    )
    options.add_service_options(parser)
    options.add_archive_option(parser)
    parser.add_argument(
        "--keep-days",
        type=_from_one_to(36_500),
        default=Retention.days,
        metavar="N",
        help="delete events and closed incidents older than this (default: %(default)s)",
    )
    parser.add_argument(
        "--keep-mb",
        type=_from_one_to(10_000_000),
        default=Retention.megabytes,
        metavar="N",
        help="the most for this station's events and series; routine goes first (default: %(default)s)",
    )
    parser.add_argument(
        "--record-dir",
        type=Path,
        metavar="DIR",
        help="where each day's voltage record goes (default: records in the state folder)",
    )
    parser.add_argument("--record-lang", choices=("uk", "en"), default="uk", help="(default: %(default)s)")
    parser.add_argument(
        "--print-command",
        type=_command,
        metavar="COMMAND",
        help="a program and its options, run with no shell, to which each record's path is given last",
    )


def run(arguments: argparse.Namespace) -> int:
    if arguments.share and not arguments.centre:
        raise InputError("--share divides a district: give it with --centre")
    station = None if arguments.centre else load_station(arguments.station)
    options.state_dir(arguments)
    url = database.locate(options.archive_location(arguments))
    if (path := database.file_of(url)) and (os.path.isdir(path) or not os.path.isdir(path.parent)):  # noqa: PTH112
        raise InputError(f"--archive {path}: name a file in a folder that exists")
    retention = Retention(arguments.keep_days, arguments.keep_mb)
    with contextlib.ExitStack() as stack:
        if station is None:
            if retention != Retention():
                raise InputError("a centre deletes nothing: leave out --keep-days and --keep-mb")
            if arguments.record_dir or arguments.print_command:
                raise InputError("a centre has no measurements: leave out --record-dir and --print-command")

            def mirror(boot: str) -> Mirror:
                return stack.enter_context(contextlib.closing(Mirror(url, boot, now())))

            return centre.serve(arguments, JOURNAL, mirror, arguments.share or Share())

        press = None
        if station.gauges or arguments.record_dir or arguments.print_command:
            folder = arguments.record_dir or arguments.state_dir / "records"
            press = Press(
                station, folder, arguments.state_dir, arguments.record_lang, arguments.print_command
            )

        def start(boot: str) -> Journal:
            return stack.enter_context(
                contextlib.closing(Journal(station, boot, url, retention, now(), press))
            )

        return options.serve(arguments, station, JOURNAL, start, subscriptions(station.id))


def _command(text: str) -> list[str]:
    try:
        words = shlex.split(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(f"this command cannot be read: {error}") from None
    if not words:
        raise argparse.ArgumentTypeError("name a program")
    return words


def _from_one_to(most: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not (text.isdecimal() and len(text) < 12 and 1 <= int(text) <= most):
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 to {most}")
        return int(text)

    return parse
