"""Reads a recording from CSV, XLSX or WAV."""

import csv
import io
import re
import warnings
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path

import numpy as np

from bmrc_core.errors import InputError
from bmrc_core.text import decode_text, plain, read_bytes
from bmrc_workshop.interference.headings import Layout, layout
from bmrc_workshop.interference.recording import Recording, Samples, stamped
from bmrc_workshop.interference.wav import read_wav
from bmrc_workshop.tables import number, workbook
from bmrc_workshop.tables.table import MAX_TITLE_ROWS, SEPARATORS

MAX_BYTES = 256 * 1024 * 1024
MAX_ROWS = 10_000_000
# Text is parsed in batches, so that one odd row sends only its own batch down the slow path.
BATCH = 64 * 1024
# Not a spreadsheet's #DIV/0! or #N/A.
_COMMENT = re.compile(r"#(?![A-ZА-ЯІ/0]+[!?]?$)")

Rows = Iterable[tuple[int, list[str]]]


def read_recording(path: Path, scale: float | None = None, channel: int | None = None) -> Recording:
    data, origin = read_bytes(path, MAX_BYTES), str(path)
    if data[:4] in (b"RIFF", b"RIFX", b"RF64"):
        return read_wav(data, origin, scale, channel)
    read = _workbook if data.startswith(b"PK\x03\x04") else _text
    if (found := read(data, origin, scale, channel)) is None:
        raise InputError(
            f'{origin}: no headings "t_s" and "amps"; '
            f"one of the first {MAX_TITLE_ROWS} rows must name the columns of time and current"
        )
    del data
    columns, pairs = found
    with np.errstate(over="ignore"):
        return stamped(origin, pairs[:, 0] * columns.seconds_per_unit, pairs[:, 1] * columns.amps_per_unit)


def _workbook(
    data: bytes, origin: str, scale: float | None, channel: int | None
) -> tuple[Layout, Samples] | None:
    for _, rows in workbook.sheets(data, origin):
        top = list(islice(rows, MAX_TITLE_ROWS + 1))
        if found := _find_headings(top, origin, scale, channel):
            columns, skip = found
            return columns, _cell_by_cell(enumerate(chain(top[skip:], rows), skip + 1), columns, origin)
    return None


def _text(
    data: bytes, origin: str, scale: float | None, channel: int | None
) -> tuple[Layout, Samples] | None:
    text = _decode(data, origin)
    if text.count("\n") > MAX_ROWS + MAX_TITLE_ROWS:
        raise InputError(f"{origin}: more than the limit of {MAX_ROWS:,} rows; cut it, or save it as WAV")
    lines = text[:BATCH].split("\n")[: MAX_TITLE_ROWS + 1]
    # A comma may be part of a heading or a number, so it is tried after the others.
    for separator in (*SEPARATORS.replace(",", ""), ",", " "):
        top = [_cells(line, separator) for line in lines]
        if found := _find_headings(top, origin, scale, channel):
            columns, skip = found
            parts = [np.empty((0, 2))]
            for first, batch in _batches(text, sum(len(line) + 1 for line in lines[:skip]), skip + 1, origin):
                pairs = _at_once(batch, separator, columns)
                if pairs is None:
                    rows = (_cells(line, separator) for line in batch.split("\n"))
                    pairs = _cell_by_cell(enumerate(rows, first), columns, origin)
                parts.append(pairs)
            return columns, np.concatenate(parts)
    return None


def _decode(data: bytes, origin: str) -> str:
    """Guessing a code page is slow, and mostly only the headings need it."""
    cut = data.find(b"\n", BATCH) + 1
    if cut and (rest := data[cut:]).isascii() and b"\0" not in rest:
        return decode_text(data[:cut], origin) + decode_text(rest, origin)
    return decode_text(data, origin)


def _find_headings(
    top: list[list[str]], origin: str, scale: float | None, channel: int | None
) -> tuple[Layout, int] | None:
    """The layout, and how many rows come before the samples."""
    for count, cells in enumerate(top[:MAX_TITLE_ROWS], 1):
        below = top[count] if count < len(top) else []
        wide = workbook.MAX_COLUMNS
        if found := layout(cells[:wide], below[:wide], f"{origin}:{count}", scale, channel):
            return found[0], count + found[1]
    return None


def _batches(text: str, start: int, line: int, origin: str) -> Iterator[tuple[int, str]]:
    while start < len(text):
        end = len(text) if start + BATCH >= len(text) else text.rfind("\n", start, start + BATCH) + 1
        if not end:
            raise InputError(f"{origin}:{line}: the row is longer than the limit of {BATCH:,} characters")
        yield line, text[start:end]
        line += text.count("\n", start, end)
        start = end


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        return re.split(r"\s+(?![(\[])", line.strip().removeprefix("# "))
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def _at_once(batch: str, separator: str, columns: Layout) -> Samples | None:
    """None if anything in the batch needs a closer look."""
    if separator != ",":
        batch = batch.replace(",", ".")
    elif '"' in batch:
        parts = batch.split('"')
        parts[1::2] = [quoted.replace(",", ".") for quoted in parts[1::2]]
        batch = '"'.join(parts)
    try:
        with warnings.catch_warnings(action="ignore"):
            pairs = np.loadtxt(
                io.StringIO(batch.replace("−", "-")),
                delimiter=separator.strip(" ") or None,
                usecols=(columns.time, columns.current),
                quotechar='"',
                comments=None,
                ndmin=2,
            )
    except ValueError:
        return None
    # A cell too many may be half of a number with a decimal comma.
    inner = batch.count(separator) - batch.count(separator + "\n")
    too_wide = separator != " " and inner > len(pairs) * (columns.width - 1)
    return None if too_wide or not np.isfinite(pairs).all() else pairs


def _cell_by_cell(rows: Rows, columns: Layout, origin: str) -> Samples:
    pairs = []
    for line, cells in rows:
        filled = [text for cell in cells if cell and (text := plain(cell))]
        # Empty rows, comments, repeated headings and a closing remark. A sample lost so shows as a gap.
        if not filled or _COMMENT.match(filled[0]) or not re.search(r"(?<!\w)\d", " ".join(filled)):
            continue
        if any(map(plain, cells[columns.width :])):
            raise InputError(
                f"{origin}:{line}: there are more cells than headings; "
                "with decimal commas, separate the cells by semicolons"
            )
        cells += [""] * (columns.width - len(cells))
        try:
            pairs.append((number(cells[columns.time]), number(cells[columns.current])))
        except ValueError as error:
            raise InputError(f"{origin}:{line}: {error}") from None
    return np.array(pairs, np.float64).reshape(-1, 2)
