"""Records as text for a terminal or as JSON."""

import json
import shutil
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from itertools import zip_longest

from pydantic_core import to_jsonable_python

from bmrc_core.export import Value
from bmrc_core.text import printable

NARROWEST_LAST = 40


def plain(value: Value) -> str:
    """Nothing in it can steer a terminal."""
    if isinstance(value, datetime):
        return f"{value.astimezone():%F %T %Z}"
    return "" if value is None else printable(str(value))


def table(headings: Sequence[str], rows: Iterable[Sequence[Value]]) -> Iterator[str]:
    """The last column is wrapped: beside the others if it has room, and else below them."""
    cells = [list(headings), *([plain(value) for value in row] for row in rows)]
    widths = [max(len(row[index]) for row in cells) for index in range(len(headings) - 1)]
    screen = max(shutil.get_terminal_size((160, 0)).columns, NARROWEST_LAST)
    room = screen - sum(widths) - 2 * len(widths)
    beside = room >= min(NARROWEST_LAST, max(len(row[-1]) for row in cells))
    for *first, last in cells:
        start = "".join(cell.ljust(width + 2) for cell, width in zip(first, widths, strict=True))
        if beside:
            lines = textwrap.wrap(last, max(room, 1), break_on_hyphens=False)
            for left, right in zip_longest([start], lines, fillvalue=""):
                yield (left.ljust(len(start)) + right).rstrip()
        else:
            yield start.rstrip()
            yield from ("    " + line for line in textwrap.wrap(last, screen - 4, break_on_hyphens=False))


def as_json(value: object, indent: int | None = None) -> str:
    text = json.dumps(to_jsonable_python(value), ensure_ascii=False, indent=indent)
    return "".join(c if c.isprintable() or c == "\n" else json.dumps(c)[1:-1] for c in text)
