"""`bmrc trends`: what to look at on the next visit."""

import argparse
import shutil
import textwrap
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

from bmrc_cli.arguments import add_language_option
from bmrc_cli.history_options import reading
from bmrc_cli.history_text import as_json, plain
from bmrc_cli.options import add_archive_option
from bmrc_core.export import Value, export
from bmrc_core.messages import Text
from bmrc_core.station import load_station
from bmrc_journal.tables import say
from bmrc_journal.trends.visit import Item, read_next_visit

FORMAT = 1

_TITLE = Text(
    uk="{}: що оглянути під час наступного відвідування", en="{}: what to look at on the next visit"
)
_NOTHING = Text(uk="{}: відкритих попереджень немає.", en="{}: no warning is open.")
_LIMIT, _PLACE = Text(uk="Межа", en="Limit"), Text(uk="Місце", en="Place")
_EVIDENCE, _ADVICE = Text(uk="Підстави", en="Evidence"), Text(uk="Що зробити", en="What to do")
_INCIDENT = Text(uk="Інцидент", en="Incident")
_HEADINGS = (
    _INCIDENT,
    Text(uk="Повідомлено", en="Reported"),
    Text(uk="Що", en="What"),
    _PLACE,
    Text(uk="Значення", en="Value"),
    _LIMIT,
    Text(uk="Одиниця", en="Unit"),
    Text(uk="Найраніше", en="Soonest"),
    Text(uk="Найпізніше", en="Latest"),
    _EVIDENCE,
    _ADVICE,
)
_REPORTED = Text(uk="повідомлено {:%d.%m.%Y %H:%M}", en="reported {:%Y-%m-%d %H:%M}")
_FROM_NOW = Text(uk="Межа, від сьогодні", en="Limit, from today")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("station", type=Path, metavar="STATION", help="the station file")
    add_archive_option(parser)
    add_language_option(parser)
    output = parser.add_mutually_exclusive_group()
    output.add_argument("--json", action="store_true", help="print the list with whole incidents, as JSON")
    output.add_argument("-o", "--output", type=Path, metavar="FILE", help="write FILE.csv or FILE.xlsx")


def run(arguments: argparse.Namespace) -> int:
    station, language = load_station(arguments.station), arguments.lang
    with reading(arguments, station.id) as connection:
        items = read_next_visit(connection, station.id, datetime.now(UTC))
    if arguments.json:
        print(as_json({"format": FORMAT, "station": station.id, "items": items}, indent=2))
    elif arguments.output:
        headings = [each.pick(language) for each in _HEADINGS]
        count = export(arguments.output, headings, (_row(each, language) for each in items))
        print(say("Rows written to {}: {}", language).format(plain(str(arguments.output)), count))
    else:
        print((_TITLE if items else _NOTHING).pick(language).format(plain(station.name)))
        for number, item in enumerate(items, 1):
            print("", *_lines(number, item, language), sep="\n")
    return 1 if items else 0


def _lines(number: int, item: Item, language: str) -> Iterator[str]:
    incident, width = item.incident, max(shutil.get_terminal_size((110, 0)).columns, 40)
    reported = _REPORTED.pick(language).format(incident.last_at.astimezone())
    paragraphs = [f"{number}. {incident.summary.pick(language)}"]
    details = (
        (_FROM_NOW if incident.trend else _LIMIT, item.when.pick(language)),
        (_PLACE, item.place),
        (_EVIDENCE, _evidence(item, language)),
        (_ADVICE, incident.advice.pick(language)),
        (_INCIDENT, f"{incident.id}, {reported}"),
    )
    paragraphs += [f"   {label.pick(language)}: {text}" for label, text in details if text]
    for index, paragraph in enumerate(paragraphs):
        indent = " " * (5 if index else 3)
        yield from textwrap.wrap(plain(paragraph), width, subsequent_indent=indent, break_on_hyphens=False)


def _row(item: Item, language: str) -> list[Value]:
    incident = item.incident
    return [
        incident.id,
        incident.last_at.astimezone(),
        incident.summary.pick(language),
        item.place,
        incident.value,
        incident.limit,
        incident.unit,
        item.soonest and item.soonest.astimezone(),
        item.latest and item.latest.astimezone(),
        _evidence(item, language),
        incident.advice.pick(language),
    ]


def _evidence(item: Item, language: str) -> str:
    return " ".join(note.pick(language) for note in item.incident.notes)
