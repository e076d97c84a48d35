"""Reads a regulation table's rows."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from bmrc_core.errors import InputError
from bmrc_core.station.problems import quote
from bmrc_core.text import plain
from bmrc_workshop.regulation.headings import NAME, RANGE, SECTION, Heading, meaning, name_column, stacks
from bmrc_workshop.tables import Column, Notes, number
from bmrc_workshop.tables.dates import typed_as
from bmrc_workshop.tables.table import MAX_BYTES, MAX_EMPTY_ROWS, MAX_TITLE_ROWS, Lines, cell_text, readings
from bmrc_workshop.tables.workbook import MAX_COLUMNS

MAX_ROWS = 5_000
MAX_HEADER_ROWS = 5
# Wide enough for any tonal circuit, and narrow enough to catch a lost decimal comma or a wrong unit.
PLAUSIBLE = {
    "min_v": (0.05, 10),
    "max_v": (0.05, 10),
    "residual_v": (0.01, 2),
    "generator_v": (0.5, 30),
    "length_m": (5, 10_000),
    "frequency_hz": (100, 20_000),
}


class Entry(NamedTuple):
    row: int
    section: str
    name: str
    # By the station file's key. An empty cell gives none.
    values: dict[str, float]


class Regulation(NamedTuple):
    entries: list[Entry]
    # Each key that the table gives, with its heading.
    columns: dict[str, str]
    notes: Notes


def read_regulation(path: Path) -> Regulation:
    """In a workbook, the table is on the first sheet that has its headings."""
    lack = f'{path}: none of the first {MAX_TITLE_ROWS} rows has a heading "№ РЦ", "РК" or "Track circuit"'
    for origin, lines in readings(path, MAX_BYTES):
        for row, cells in islice(lines, MAX_TITLE_ROWS):
            at = name_column(cells[:MAX_COLUMNS])
            if at is None:
                continue
            header, rest = _header(cells, at, lines)
            notes = Notes(origin)
            labels = stacks([each[:MAX_COLUMNS] for each in header])
            columns = _columns(labels, at, row, notes)
            keys = {heading.key: " / ".join(labels[place]) for place, heading in columns.items()}
            if NAME in keys and keys.keys() & {"min_v", "max_v", RANGE, "generator_v"}:
                notes.check()
                entries = list(_entries(rest, header, columns, notes))
                notes.check()
                return Regulation(entries, keys, notes)
            lack = (
                f"{origin}:{row}: no column of voltages; head the receiver's "
                '"Uпп мін, В" and "Uпп макс, В", and the generator\'s "Uг, В"'
            )
            break
    raise InputError(lack)


def _header(first: list[str], name_at: int, lines: Lines) -> tuple[list[list[str]], Lines]:
    """The header goes on until a row holds a number."""
    header = [first]
    for row, cells in lines:
        name = plain(cells[name_at]) if name_at < len(cells) else ""
        figures = any(re.match(r"\d", plain(cell)) for cell in cells)
        if figures or (name and name_column([name]) is None) or len(header) == MAX_HEADER_ROWS:
            return header, chain([(row, cells)], lines)
        if any(map(plain, cells)):
            header.append(cells)
    return header, lines


def _columns(labels: Sequence[list[str]], name_at: int, row: int, notes: Notes) -> dict[int, Heading]:
    columns: dict[int, Heading] = {}
    places: dict[str, int] = {}
    for place, stack in enumerate(labels):
        heading = meaning(stack)
        # Elsewhere, "РК" is the relay end, under the resistances.
        if heading is None or (heading.key == NAME and stack != labels[name_at]):
            continue
        if (first := places.setdefault(heading.key, place)) == place:
            columns[place] = heading
        else:
            notes.problem(row, f"columns {first + 1} and {place + 1} both mean {heading.key}; remove one")
    return columns


def _entries(
    lines: Lines, header: list[list[str]], columns: dict[int, Heading], notes: Notes
) -> Iterator[Entry]:
    width = max(place for row in header for place, cell in enumerate(row, 1) if cell.strip())
    section, count = "", 0
    for row, cells in lines:
        filled = [text for cell in cells if cell and (text := plain(cell))]
        count += bool(filled)
        if count > MAX_ROWS or row - count > MAX_EMPTY_ROWS:
            limit = f"{MAX_ROWS:,} rows" if count > MAX_ROWS else f"{MAX_EMPTY_ROWS:,} empty rows"
            raise InputError(f"{notes.origin}:{row}: the table is longer than the limit of {limit}")
        if not filled or cells in header or _numbers_columns(filled):
            continue
        if len(filled) == 1:
            notes.remark(row, f"{quote(filled[0])} stands alone in its row, and is left out")
            continue
        if any(map(plain, cells[width:])):
            notes.problem(row, "there are more cells than headings; put a number with a comma in quotes")
            continue
        cells += [""] * (width - len(cells))
        texts = {h: cell_text(cells[place], Column(h.key), row, notes) for place, h in columns.items()}
        words = {heading.key: text for heading, text in texts.items()}
        section = words.get(SECTION) or section
        values = _values(texts, row, notes)
        if words[NAME]:
            yield Entry(row, section, words[NAME], values)
        elif values:
            notes.problem(row, "this row has figures and names no track circuit; give each row its name")


def _numbers_columns(filled: list[str]) -> bool:
    """Columns may have been added, removed or moved since they were numbered."""
    numbers = {cell for cell in filled if re.fullmatch(r"\d\d?([.,]0+)?", cell)}
    return len(numbers) >= max(2, 0.8 * len(filled)) and min(map(number, numbers)) <= 2


def _values(texts: dict[Heading, str], row: int, notes: Notes) -> dict[str, float]:
    values = {}
    for heading, text in texts.items():
        if heading.key in (NAME, SECTION) or text in ("", "-"):
            continue
        parts = {heading.key: text}
        if heading.key == RANGE:
            ends = re.split(r" ?(?:-|\.\.\.?|…|÷) ?", text)
            if len(ends) != 2:
                notes.problem(row, f"{quote(text)} is not a range; write it like 0,4-1,2, or use two columns")
                continue
            parts = {"min_v": ends[0], "max_v": ends[1]}
        for key, part in parts.items():
            try:
                values[key] = _figure(key, part, heading.factor)
            except ValueError as error:
                notes.problem(row, f"{key}: {error}")
    if values.get("min_v", 0) >= values.get("max_v", float("inf")):
        notes.problem(row, f"the minimum, {values['min_v']:g}, is not below the maximum, {values['max_v']:g}")
    return values


def _figure(key: str, text: str, factor: float) -> float:
    if typed_as(text):
        raise ValueError(
            f"a spreadsheet made the date {quote(text)} of it; type it again with a decimal comma"
        )
    # "480/8" is a carrier with its modulation.
    value = round(number(text.partition("/")[0] if key == "frequency_hz" else text) * factor, 6)
    least, most = PLAUSIBLE[key]
    if not least <= value <= most:
        raise ValueError(
            f"{quote(text)} gives {value:g}, outside {least:g} to {most:g}; check its comma and unit"
        )
    return value
