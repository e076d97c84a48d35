"""Matches a table's rows to a station's track circuits, and edits the station file's text."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import tomlkit
from tomlkit.exceptions import TOMLKitError

from bmrc_core.errors import InputError
from bmrc_core.station import Station, parse_station
from bmrc_core.station.problems import likeness, quote
from bmrc_workshop.regulation.read import Entry, Regulation
from bmrc_workshop.tables import Names
from bmrc_workshop.tables.names import mended


class Change(NamedTuple):
    track: str
    key: str
    old: float | None
    new: float


class Match(NamedTuple):
    changes: list[Change]
    matched: list[str]
    # Rows that name no track circuit of the station.
    strangers: int


def match(station: Station, table: Regulation, section: str | None = None) -> Match:
    names, notes, rows, strangers = Names(station.track_circuits), table.notes, dict[str, Entry](), 0
    for entry in _of_section(table, section):
        name = names.find(f"{entry.section} {entry.name}") if entry.section else None
        if name is None and (name := names.find(entry.name)) and name != entry.name:
            notes.remark(entry.row, mended(entry.name, name))
        if name is None:
            strangers += 1
            notes.remark(
                entry.row, f"the station has no track circuit {quote(entry.name)}{names.guess(entry.name)}"
            )
        elif (first := rows.setdefault(name, entry)).values != entry.values:
            mend = "keep one" if first.section == entry.section else "choose a line section with --section"
            notes.problem(entry.row, f"{quote(name)} has other figures in row {first.row}; {mend}")
    notes.check()
    if not rows:
        none = f"{notes.origin}: no row names a track circuit of the station"
        raise InputError("\n".join((*notes.remarks, none)))
    changes = [
        Change(name, key, old, new)
        for name, entry in rows.items()
        for key, new in entry.values.items()
        if (old := getattr(station.track_circuits[name], key)) != new
    ]
    return Match(changes, list(rows), strangers)


def _of_section(table: Regulation, section: str | None) -> list[Entry]:
    if section is None:
        return table.entries
    chosen = [entry for entry in table.entries if likeness(entry.section) == likeness(section)]
    if not chosen:
        known = [quote(each) for each in dict.fromkeys(entry.section for entry in table.entries) if each]
        has = f"it has {', '.join(known[:10])}" if known else "it names none"
        raise InputError(f"{table.notes.origin}: there is no line section {quote(section)}; {has}")
    return chosen


def edited(text: str, origin: str, changes: Sequence[Change]) -> str:
    """The same text but for these values. Raises unless the result is a valid station."""
    try:
        document: Any = tomlkit.parse(text)
        for change in changes:
            whole = change.new.is_integer() and not change.key.endswith("_v")
            document["track_circuits"][change.track][change.key] = int(change.new) if whole else change.new
    except (TOMLKitError, KeyError):
        raise InputError(f"{origin}: first correct what `bmrc check` lists as mended in reading") from None
    text = tomlkit.dumps(document)
    parse_station(text, f"{origin} (with the table's figures)")
    return text
