"""`bmrc history`: lists, exports and sums up what the journal has archived."""

import argparse
import sys
from collections.abc import Iterable, Iterator
from datetime import datetime
from itertools import islice
from pathlib import Path
from typing import Any, get_args

from bmrc_cli import history_series
from bmrc_cli.history_options import add_reading_options, period, reading
from bmrc_cli.history_text import as_json, plain, table
from bmrc_core.errors import InputError
from bmrc_core.export import export
from bmrc_core.incidents import State
from bmrc_journal import queries
from bmrc_journal.reports import Report, report
from bmrc_journal.tables import COLUMNS, KINDS, LISTS, Cells, Sheet, list_sheet, report_sheet, say, sections

FORMAT = 1
SHOWN, MOST_SHOWN = 50, 10_000
LONGEST_FILTER = 200


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "what",
        nargs="?",
        choices=(*LISTS, "report", "series"),
        default="incidents",
        help="(default: %(default)s)",
    )
    add_reading_options(parser)
    parser.add_argument("--station", type=_words, metavar="ID", help="one station of the archive")
    parser.add_argument("--incident", type=_words, metavar="ID", help="one incident")
    parser.add_argument(
        "--part", type=_words, metavar="NAME", help="a block or other part, by its whole name"
    )
    parser.add_argument("--route", type=_words, metavar="ID", help="a route, by its key in the station file")
    parser.add_argument(
        "--kind", type=_words, help="a kind of verdict, event or action, such as open_circuit"
    )
    parser.add_argument("--state", choices=(queries.OPEN, *get_args(State)), help="the incident's state")
    parser.add_argument("--text", type=_words, help="any piece of text, in either letter case")
    parser.add_argument(
        "--limit", type=_limit, metavar="N", help=f"the newest N (default: {SHOWN} in a table, otherwise all)"
    )
    parser.add_argument("--series", type=_words, metavar="KEY", help="with series: show this one")
    parser.add_argument(
        "--by", choices=history_series.STEPS, help="with --series: a row for each (default: hour)"
    )
    output = parser.add_mutually_exclusive_group()
    output.add_argument("--json", action="store_true", help="print whole records as JSON")
    output.add_argument("-o", "--output", type=Path, metavar="FILE", help="write FILE.csv or FILE.xlsx")


def run(arguments: argparse.Namespace) -> int:
    since, until = period(arguments)
    if arguments.what == "series":
        return _series(arguments, since, until)
    if arguments.series or arguments.by:
        raise InputError("--series and --by belong to `bmrc history series`")
    names = {
        name: getattr(arguments, name) for name in ("station", "incident", "part", "route", "state", "text")
    }
    wanted = queries.Filter(since=since, until=until, kind=_kind(arguments), **names)
    with reading(arguments, wanted.station) as connection:
        records = LISTS.get(arguments.what, queries.incidents)(connection, wanted)
        if arguments.what == "report":
            _report(arguments, report(islice(records, arguments.limit)))
        elif arguments.json:
            _print_json(arguments.what, islice(records, arguments.limit))
        elif arguments.output:
            _export(arguments, list_sheet(arguments.what, islice(records, arguments.limit), arguments.lang))
        else:
            several = not wanted.station and len(queries.stations(connection)) > 1
            _print_table(arguments, records, several)
    return 0


def _series(arguments: argparse.Namespace, since: datetime | None, until: datetime | None) -> int:
    with reading(arguments, arguments.station) as connection:
        fields, rows = history_series.select(connection, arguments, since, until)
        headings = history_series.headings(fields, arguments.lang)
        if arguments.json:
            _print_json(
                "series", (dict(zip(fields, row, strict=True)) for row in islice(rows, arguments.limit))
            )
        elif arguments.output:
            _export(arguments, (headings, islice(rows, arguments.limit)))
        else:
            _print_rows(arguments, headings, rows)
    return 0


def _print_table(arguments: argparse.Namespace, records: Iterator[Any], several_stations: bool) -> None:
    language = arguments.lang
    columns = [c for c in COLUMNS[arguments.what] if c.brief and (several_stations or c.heading != "Station")]
    rows = ([column.value(each, language) for column in columns] for each in records)
    _print_rows(arguments, [say(column.title, language) for column in columns], rows)


def _print_rows(arguments: argparse.Namespace, headings: list[str], every: Iterator[Cells]) -> None:
    limit, language = arguments.limit or SHOWN, arguments.lang
    if limit > MOST_SHOWN:
        raise InputError(f"--limit: a table has {MOST_SHOWN:,} rows at most; use -o or --json for more")
    rows = list(islice(every, limit))
    print("\n".join(table(headings, rows)) if rows else say("Nothing matches.", language))
    if next(every, None):
        print(say("The newest {} are shown; --limit shows more.", language).format(limit), file=sys.stderr)


def _print_json(what: str, records: Iterable[Any]) -> None:
    print(f'{{"format": {FORMAT}, "{what}": [', end="")
    for index, record in enumerate(records):
        fields = record._asdict() if hasattr(record, "_asdict") else record
        print(",\n" if index else "\n", as_json(fields), end="")
    print("\n]}")


def _report(arguments: argparse.Namespace, found: Report) -> None:
    parts, total = list(sections(found, arguments.lang)), say("Incidents", arguments.lang)
    if arguments.json:
        print(as_json({"format": FORMAT, "report": found}, indent=2))
    elif arguments.output:
        _export(arguments, report_sheet(found, arguments.lang))
    else:
        print(f"{total}: {found.incidents}")
        for title, headings, body in parts:
            lines = table(headings, body) if body else [say("Nothing matches.", arguments.lang)]
            print("", title, *lines, sep="\n")


def _export(arguments: argparse.Namespace, sheet: Sheet) -> None:
    count = export(arguments.output, *sheet)
    print(say("Rows written to {}: {}", arguments.lang).format(plain(str(arguments.output)), count))


def _kind(arguments: argparse.Namespace) -> str | None:
    known: dict[str, str] = {kind.lower(): kind for kind in KINDS[arguments.what]}
    if arguments.kind and arguments.kind.lower() not in known:
        raise InputError(f"--kind: {arguments.kind!r} is none of {', '.join(known.values())}")
    return known[arguments.kind.lower()] if arguments.kind else None


def _words(text: str) -> str:
    if not text.strip() or len(text) > LONGEST_FILTER or not text.isprintable():
        raise argparse.ArgumentTypeError(f"give 1 to {LONGEST_FILTER} printable characters")
    return text.strip()


def _limit(text: str) -> int:
    if not text.isdecimal() or len(text) > 12 or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1")
    return int(text)
