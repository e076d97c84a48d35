"""The archive's lists and its report as tables, in English and Ukrainian."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import astuple
from datetime import datetime
from typing import Any, NamedTuple, get_args

import sqlalchemy as sa

from bmrc_core.export import Value
from bmrc_core.incidents import Action, Deed
from bmrc_core.messages import Finding, Kind, Stamped
from bmrc_journal import queries
from bmrc_journal.queries import ArchivedEvent
from bmrc_journal.reports import Report

UKRAINIAN = {
    "Station": "Станція", "Incident": "Інцидент", "Opened": "Відкрито", "Time": "Час", "State": "Стан",
    "Severity": "Важливість", "Count": "Разів", "Kind": "Вид", "Route": "Маршрут", "Block": "Блок",
    "Rack place": "Місце", "Summary": "Опис", "Advice": "Що робити", "Last": "Востаннє",
    "Acknowledged": "Квитовано", "Returned": "Відновлено", "Replaced": "Замінено", "Source": "Джерело",
    "Subject": "Об’єкт", "Details": "Подробиці", "Action": "Дія", "Who": "Хто", "Until": "До",
    "Note": "Примітка", "Type": "Тип", "Named": "Названо", "In a group": "У групі", "Median": "Медіана",
    "90th percentile": "90-й перцентиль", "Worst": "Найгірше", "Incidents": "Інцидентів",
    "Failures by block": "Відмови за блоками", "Failures by type": "Відмови за типами",
    "Failures by relay": "Відмови за реле", "Relay": "Реле", "Block or relay": "Блок або реле",
    "Failures by point": "Відмови за стрілками", "Point": "Стрілка",
    "Times, s": "Час, с", "Stage": "Етап", "To name": "До визначення блока",
    "To acknowledge": "До квитування", "To restore": "До відновлення",
    "What was replaced": "Що було замінено", "The named part": "Названий елемент",
    "One of the named group": "Елемент із названої групи", "Another part": "Інший елемент",
    "Not recorded": "Не записано", "Share, %": "Частка, %",
    "Nothing matches.": "Нічого не знайдено.",
    "The newest {} are shown; --limit shows more.": "Показано останні {}; більше покаже --limit.",
    "Rows written to {}: {}": "Записано рядків у {}: {}",
    "unacknowledged": "не квитовано", "acknowledged": "квитовано", "returned": "відновлено",
    "shelved": "відкладено", "out of service": "виведено з роботи", "closed": "закрито",
    "high": "висока", "medium": "середня", "low": "низька",
    "open circuit": "обрив кола", "intermittent": "нестійкий контакт", "stray current": "сторонній струм",
    "refused": "маршрут відхилено", "low battery": "низька напруга батареї",
    "monitor fault": "несправність монітора", "undetermined": "не визначено",
    "out of limits": "поза межами", "track circuit": "рейкове коло", "warning": "попередження",
    "acknowledge": "квитування", "shelve": "відкладення", "return to service": "повернено в роботу",
    "note": "примітка", "repair": "ремонт", "opened": "відкрито", "repeated": "повторилося",
    "shelf expired": "строк відкладення минув",
    "Result": "Результат", "Verdict": "Висновок", "recorded": "записано", "today": "тепер",
    "same": "той самий", "changed": "змінився", "new": "новий", "gone": "зник", "unknown": "невідомо",
    "no scan was recorded": "опитування не записано",
    "No verdicts, then or now.": "Висновків не було й немає.",
    "Events of {} lost from {} to {}: {}.": "Втрачено подій {} від {} до {}: {}.",
    "Verdicts on measurements and track circuits are not replayed.":
        "Висновки щодо вимірювань і рейкових кіл не відтворюються.",
    "No level is recorded for: {}.": "Не записано стан: {}.",
}  # fmt: skip

LISTS: dict[str, Callable[[sa.Connection, queries.Filter], Iterator[Any]]] = {
    "incidents": queries.incidents,
    "verdicts": queries.verdicts,
    "events": queries.events,
    "actions": queries.actions,
}
KINDS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(("incidents", "verdicts", "report"), get_args(Kind)),
    "events": (
        *("Presence", "ButtonState", "InputState", "BatteryState", "Measured", "ScanResult"),
        *("Progress", "Throw", "Verdict", "Recovery", "Gap", "Unreadable"),
    ),
    "actions": (*get_args(Deed), *get_args(get_args(Action.model_fields["what"].annotation)[1])),
}

Cells = Sequence[Value]
# Headings and rows.
Sheet = tuple[list[str], Iterable[Cells]]


class Column(NamedTuple):
    heading: str
    value: Callable[[Any, str], Value]
    # A file has every column; a terminal only these.
    brief: bool = True
    # Where a file's heading is narrower than what the column holds; programs read files by their headings.
    shown_as: str = ""

    @property
    def title(self) -> str:
        return self.shown_as or self.heading


class Section(NamedTuple):
    title: str
    headings: list[str]
    rows: list[Cells]


def say(words: str, language: str) -> str:
    words = words.replace("_", " ")
    return UKRAINIAN.get(words, words) if language == "uk" else words


def _finding_columns(finding: Callable[[Any], Finding]) -> list[Column]:
    return [
        Column("Kind", lambda r, language: say(finding(r).kind, language), False),
        Column(
            "Block", lambda r, _: "; ".join(part.name for part in finding(r).parts), shown_as="Block or relay"
        ),
        Column("Rack place", lambda r, _: "; ".join(part.place for part in finding(r).parts), False),
        Column("Summary", lambda r, language: finding(r).summary.pick(language)),
        Column("Advice", lambda r, language: finding(r).advice.pick(language), False),
    ]


def _details(event: ArchivedEvent, language: str) -> str:
    if isinstance(summary := event.body.get("summary"), dict):
        return str(summary.get(language))
    return " ".join(
        f"{key}={value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)}"
        for key, value in event.body.items()
        if key not in Stamped.model_fields and value not in ("", [], event.subject)
    )


_STATION = Column("Station", lambda r, _: r.station)
COLUMNS = {
    "incidents": [
        Column("Opened", lambda r, _: r.opened_at),
        _STATION,
        Column("Incident", lambda r, _: r.id),
        Column("State", lambda r, language: say(r.state, language)),
        Column("Severity", lambda r, language: say(r.severity, language), False),
        Column("Count", lambda r, _: r.count),
        Column("Route", lambda r, _: "; ".join(r.routes), False),
        *_finding_columns(lambda r: r),
        Column("Last", lambda r, _: r.last_at, False),
        Column("Acknowledged", lambda r, _: r.acknowledged_at, False),
        Column("Returned", lambda r, _: r.returned_at, False),
        Column("Replaced", lambda r, _: r.replaced, False),
    ],
    "verdicts": [
        Column("Time", lambda r, _: r.time),
        _STATION,
        Column("Incident", lambda r, _: r.incident),
        Column("Route", lambda r, _: r.verdict.route),
        *_finding_columns(lambda r: r.verdict),
    ],
    "events": [
        Column("Time", lambda r, _: r.time),
        _STATION,
        Column("Source", lambda r, _: r.source),
        Column("Kind", lambda r, _: r.kind),
        Column("Subject", lambda r, _: r.subject),
        Column("Details", _details),
    ],
    "actions": [
        Column("Time", lambda r, _: r.action.at),
        _STATION,
        Column("Incident", lambda r, _: r.incident),
        Column("Action", lambda r, language: say(r.action.what, language)),
        Column("Who", lambda r, _: r.action.who),
        Column("Until", lambda r, _: r.action.until, False),
        Column("Replaced", lambda r, _: r.action.replaced),
        Column("Note", lambda r, _: r.action.note),
    ],
}


def sections(report: Report, language: str) -> Iterator[Section]:
    def section(title: str, headings: list[str], rows: list[Cells]) -> Section:
        return Section(say(title, language), [say(heading, language) for heading in headings], rows)

    rest = ["Type", "Rack place", "Named", "In a group", "Last"]
    if report.by_block or not (report.by_relay or report.by_point):
        yield section("Failures by block", ["Station", "Block", *rest], list(map(astuple, report.by_block)))
    if report.by_relay:
        yield section("Failures by relay", ["Station", "Relay", *rest], list(map(astuple, report.by_relay)))
    yield section(
        "Failures by type", ["Type", "Named", "In a group"], [astuple(row) for row in report.by_type]
    )
    if report.by_point:
        rows: list[Cells] = [astuple(row) for row in report.by_point]
        yield section("Failures by point", ["Station", "Point", "Incidents", "Last"], rows)
    times = {
        "To name": report.to_name,
        "To acknowledge": report.to_acknowledge,
        "To restore": report.to_restore,
    }
    yield section(
        "Times, s",
        ["Stage", "Incidents", "Median", "90th percentile", "Worst"],
        [(say(stage, language), *astuple(spread)) for stage, spread in times.items()],
    )
    *recorded, unrecorded = astuple(report.replacements)
    labels = ("The named part", "One of the named group", "Another part")
    shares: list[Cells] = [
        (say(label, language), count, round(100 * count / sum(recorded), 1) if sum(recorded) else None)
        for label, count in zip(labels, recorded, strict=True)
    ]
    yield section(
        "What was replaced",
        ["Replaced", "Incidents", "Share, %"],
        [*shares, (say("Not recorded", language), unrecorded, None)],
    )


def list_sheet(what: str, records: Iterable[Any], language: str) -> Sheet:
    """One of `LISTS` with every column, for a file."""
    columns = COLUMNS[what]
    rows = (_local(column.value(each, language) for column in columns) for each in records)
    return [say(column.heading, language) for column in columns], rows


def report_sheet(report: Report, language: str) -> Sheet:
    rows: list[Cells] = [[report.incidents]]
    for title, headings, body in sections(report, language):
        rows += [[], [title], headings, *body]
    return [say("Incidents", language)], map(_local, rows)


def _local(row: Iterable[Value]) -> Cells:
    return [value.astimezone() if isinstance(value, datetime) else value for value in row]
