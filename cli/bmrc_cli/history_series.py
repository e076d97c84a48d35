"""The rows of `bmrc history series`."""

import argparse
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime

import sqlalchemy as sa

from bmrc_core.errors import InputError
from bmrc_core.series import is_held
from bmrc_core.typed import suggestion
from bmrc_journal import queries
from bmrc_journal.series.reading import SeriesReader
from bmrc_journal.tables import Cells

STEPS = ("value", "hour", "day")

_HEADINGS = {
    "station": ("Station", "Станція"),
    "key": ("Series", "Ряд"),
    "time": ("Time", "Час"),
    "value": ("Value", "Значення"),
    "unit": ("Unit", "Одиниця"),
    "low": ("Lowest", "Найменше"),
    "mean": ("Mean", "Середнє"),
    "high": ("Highest", "Найбільше"),
    "seconds": ("Known for, s", "Відомо, с"),
    "readings": ("Readings", "Вимірів"),
}
_DAWN, _DUSK = datetime(1970, 1, 2, tzinfo=UTC), datetime(9000, 1, 1, tzinfo=UTC)


def headings(fields: Sequence[str], language: str) -> list[str]:
    return [_HEADINGS[field][language == "uk"] for field in fields]


def select(
    db: sa.Connection, arguments: argparse.Namespace, since: datetime | None, until: datetime | None
) -> tuple[tuple[str, ...], Iterator[Cells]]:
    """The fields, and the rows, newest first."""
    for option in ("incident", "part", "route", "kind", "state"):
        if getattr(arguments, option):
            raise InputError(f"--{option} does not select series; use --series or --text")
    stations = [arguments.station] if arguments.station else queries.stations(db)
    readers = {station: SeriesReader(db, station) for station in stations}
    if not arguments.series:
        if arguments.by or since or until:
            raise InputError("--by, --since and --until apply to one series: name it with --series")
        return ("station", "key", "time", "value", "unit"), _latest(readers, arguments.text or "")
    key = arguments.series
    reader = _holder(readers, key)
    unit, period = reader.unit(key), (since or _DAWN, until or _DUSK)
    if arguments.by == "value":
        values = reversed(reader.values(key, *period))
        return ("time", "value", "unit"), ((time.astimezone(), value, unit) for time, value in values)
    found = reversed((reader.days if arguments.by == "day" else reader.hours)(key, *period))
    return ("time", "low", "mean", "high", "unit", "seconds" if is_held(key) else "readings"), (
        (each.start.astimezone(), each.low, float(f"{each.mean:.6g}"), each.high, unit, round(each.weight))
        for each in found
    )


def _latest(readers: dict[str, SeriesReader], text: str) -> Iterator[Cells]:
    found = [
        (station, key, last[0].astimezone() if last else None, last and last[1], reader.unit(key))
        for station, reader in readers.items()
        for key in reader.keys()  # noqa: SIM118 (it is no dictionary)
        if text.casefold() in key.casefold()
        for last in [reader.latest(key)]
    ]
    return iter(sorted(found, key=lambda row: row[2] or _DAWN, reverse=True))


def _holder(readers: dict[str, SeriesReader], key: str) -> SeriesReader:
    keys = {station: reader.keys() for station, reader in readers.items()}
    holders = [station for station, own in keys.items() if key in own]
    if len(holders) > 1:
        raise InputError(f"--series: several stations have {key!r}; name one with --station")
    if not holders:
        instead = suggestion(key, [each for own in keys.values() for each in own]).en
        raise InputError(f"--series: the archive has no series {key!r}{instead}")
    return readers[holders[0]]
