"""Finds a table's headings, and gives its rows by column."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from bmrc_core.errors import InputError
from bmrc_core.station.problems import hint, quote
from bmrc_core.text import decode_text, plain, read_bytes
from bmrc_workshop.tables import workbook
from bmrc_workshop.tables.cells import Vocabulary
from bmrc_workshop.tables.notes import Notes

MAX_BYTES = 8 * 1024 * 1024
MAX_TITLE_ROWS = 50
MAX_EMPTY_ROWS = 100_000
MAX_CELL = 200
SEPARATORS = ",;\t|"

_OLE = b"\xd0\xcf\x11\xe0"
Lines = Iterator[tuple[int, list[str]]]


class Column(NamedTuple):
    name: str
    # Its other headings, separated by commas.
    headings: str = ""
    required: bool = False
    longest: int = MAX_CELL
    # Prose keeps its dashes and apostrophes.
    prose: bool = False


class Row(NamedTuple):
    # As a spreadsheet numbers it.
    number: int
    # Every column is here; one that the file lacks is empty.
    cells: dict[str, str]


class Table(NamedTuple):
    rows: list[Row]
    notes: Notes


def read_table(path: Path, columns: Sequence[Column], max_rows: int, max_bytes: int = MAX_BYTES) -> Table:
    """In a workbook, the table is on the first sheet that has the required headings."""
    headings = Vocabulary({column.name: column.headings for column in columns})
    required = [column.name for column in columns if column.required]
    closest, lacking = f"{path}", required
    for origin, lines in readings(path, max_bytes):
        for number, cells in islice(lines, MAX_TITLE_ROWS):
            found = {headings.get(cell[:MAX_CELL]) for cell in cells[: workbook.MAX_COLUMNS]}
            missing = [name for name in required if name not in found]
            if not missing:
                notes = Notes(origin)
                places = _places(number, cells, columns, headings, notes)
                rows = list(_rows(lines, cells, places, notes, max_rows))
                notes.check()
                blank = {column.name: "" for column in columns}
                return Table([Row(row.number, blank | row.cells) for row in rows], notes)
            if len(missing) < len(lacking):
                closest, lacking = f"{origin}:{number}", missing
    raise InputError(
        f"{closest}: no heading {', '.join(map(quote, lacking))}; "
        f"one of the first {MAX_TITLE_ROWS} rows must name the columns {', '.join(required)}"
    )


def readings(path: Path, max_bytes: int) -> Iterator[tuple[str, Lines]]:
    """Each sheet of a workbook, or a text split by each separator."""
    data = read_bytes(path, max_bytes)
    if data.startswith(_OLE):
        raise InputError(f"{path}: this is an old XLS workbook, or has a password; save it as XLSX or CSV")
    if data.startswith(b"PK\x03\x04"):
        sheets = workbook.sheets(data, str(path))
        for name, rows in sheets:
            yield f"{path}[{quote(name)[1:-1]}]" if len(sheets) > 1 else str(path), enumerate(rows, 1)
    else:
        text = decode_text(data, str(path))
        for separator in SEPARATORS:
            yield str(path), _split(text, separator, path)


def _split(text: str, separator: str, path: Path) -> Lines:
    number = 0
    try:
        for cells in csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True):
            # A quotation mark left open swallows the rest of the file.
            if cells and "\n" in cells[-1] and separator in cells[-1] and text.endswith(cells[-1]):
                raise csv.Error
            number += 1
            yield number, cells
    except csv.Error:
        raise InputError(
            f"{path}:{number + 1}: a quotation mark is never closed, or a cell is huge"
        ) from None


def _places(
    number: int, cells: list[str], columns: Sequence[Column], headings: Vocabulary[str], notes: Notes
) -> dict[Column, int]:
    by_name = {column.name: column for column in columns}
    places: dict[Column, int] = {}
    for place, cell in enumerate(cells[: workbook.MAX_COLUMNS]):
        if name := headings.get(cell):
            if places.setdefault(by_name[name], place) != place:
                notes.problem(number, f"two columns mean {quote(name)}; remove or rename one")
        elif heading := plain(cell):
            guess = hint(heading, by_name)
            guess = f"; {guess}" if guess.endswith("?") else ""
            notes.remark(number, f"column {quote(heading)} is not used{guess}")
    return places


def _rows(
    lines: Lines, headings: list[str], places: dict[Column, int], notes: Notes, max_rows: int
) -> Iterator[Row]:
    width = max(place for place, cell in enumerate(headings, 1) if cell.strip())
    count = 0
    for number, cells in lines:
        filled = [text for cell in cells if cell and (text := plain(cell))]
        count += bool(filled)
        if count > max_rows or number - count > MAX_EMPTY_ROWS:
            limit = f"{max_rows:,} rows" if count > max_rows else f"{MAX_EMPTY_ROWS:,} empty rows"
            raise InputError(f"{notes.origin}:{number}: the table is longer than the limit of {limit}")
        if not filled or cells == headings:
            continue
        if len(filled) == 1 and max(map("".join(cells).count, SEPARATORS)) > 1 and filled[0][0] != "#":
            notes.problem(number, "the whole row is in one cell; separate its cells as the headings are")
        elif filled[0].startswith("# ") or (len(filled) == 1 and " " in filled[0]):
            notes.remark(number, f"took {quote(filled[0])} for a title, and left it out")
        elif any(map(plain, cells[width:])):
            notes.problem(
                number, "there are more cells than headings; put a cell that holds a comma in quotes"
            )
        else:
            cells += [""] * (width - len(cells))
            yield Row(
                number, {c.name: cell_text(cells[place], c, number, notes) for c, place in places.items()}
            )


def cell_text(cell: str, column: Column, number: int, notes: Notes) -> str:
    text = " ".join(cell.split()) if column.prose else plain(cell)
    # '7/9 and ="7/9" are how people keep a spreadsheet from making a date.
    if guarded := re.fullmatch(r"""="(.*)"|'([^']*)""", text):
        text = guarded[1] or guarded[2] or ""
    if len(text) > column.longest:
        notes.problem(number, f"{column.name}: longer than the limit of {column.longest:,} characters")
    elif not text.isprintable() and not plain(text).isprintable():
        notes.problem(number, f"{column.name}: {quote(text)} holds a control character; type it again")
    return text
