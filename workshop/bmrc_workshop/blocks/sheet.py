"""The sheet of readings: a row for each step, with its inputs, and room for what was read.

The inputs are read back too, so readings are never laid against steps other than those that were applied.
"""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple, TypeVar

from bmrc_core.errors import InputError
from bmrc_core.export import Value, export
from bmrc_core.station.problems import quote
from bmrc_workshop.blocks.applied import Applied
from bmrc_workshop.blocks.diagnose import Observation
from bmrc_workshop.blocks.load import forbidding
from bmrc_workshop.blocks.model import Block
from bmrc_workshop.blocks.results import Step
from bmrc_workshop.blocks.words import Words
from bmrc_workshop.tables import Column, Notes, Row, Vocabulary, number, read_table

MAX_STEPS = 1_000
NOT_TIMED = "—"

_STEP = Column("Step", "Крок,Шаг,№", required=True)
_RESTART = Column("Restart", "Спочатку,Сначала")
_LEVELS = Vocabulary(
    {
        "1": "yes,y,true,on,up,closed,так,да,істина,истина,замкнено,замкнуто",
        "0": "no,n,false,off,down,open,ні,нет,хибність,ложь,розімкнено,разомкнуто",
    }
)
_Cell = TypeVar("_Cell")


class Readings(NamedTuple):
    applied: list[Applied]
    # By step number.
    seen: dict[int, Observation]
    remarks: list[str]


def write_blank(path: Path, block: Block, steps: Sequence[Step], say: Words) -> None:
    _columns(block)
    timed = [name for name in block.outputs if any(name in step.timed for step in steps)]
    rows: list[list[Value]] = [
        [
            place,
            *([say("yes") if step.restart else None] * block.sequential),
            *(step.inputs[name] for name in block.inputs),
            *(None for _ in block.outputs),
            *(None if name in step.timed else NOT_TIMED for name in timed),
        ]
        for place, step in enumerate(steps, 1)
    ]
    headings = [say("step"), *([say("restart")] * block.sequential), *block.inputs]
    headings += [say.output(block, name) for name in block.outputs]
    export(path, [*headings, *(f"{name} ({say('ms')})" for name in timed)], rows)


def read_sheet(path: Path, block: Block) -> Readings:
    rows, notes = read_table(path, _columns(block), MAX_STEPS)
    if not rows:
        raise InputError(f"{path}: there are no steps under the headings; --blank writes a sheet to fill in")
    steps: dict[int, tuple[int, Applied, Observation]] = {}
    for row in rows:
        applied, seen = _row(row, block, notes)
        place = _cell(row, _STEP.name, _step_number, notes)
        if place in steps:
            notes.problem(row.number, f"step {place} is given twice; remove one")
        elif place:
            steps[place] = row.number, applied, seen
    notes.check()
    for place, (line, applied, _) in steps.items():
        if place > 1 and place - 1 not in steps:
            notes.problem(line, f"step {place - 1} is missing; keep its row, with the outputs left empty")
        if rule := forbidding(block, applied.inputs):
            notes.problem(line, f"this step applies {rule}, which the block's file forbids")
    notes.check()
    places = sorted(steps)
    return Readings([steps[n][1] for n in places], {n: steps[n][2] for n in places}, notes.remarks)


def milliseconds(text: str) -> float | None:
    """None for a time that was not measured."""
    if text in ("", "?", "-"):
        return None
    if (ms := number(text.lower().removesuffix("ms").removesuffix("мс"))) < 0:
        raise ValueError(f"{quote(text)} is not a time; write milliseconds, from 0")
    return ms


def _columns(block: Block) -> list[Column]:
    # A restart that went unread would put every later reading in the wrong state.
    restart = _RESTART._replace(required=block.sequential)
    columns = [_STEP, restart, *(Column(name, required=True) for name in block.inputs)]
    columns += [_output_column(block, name) for name in block.outputs]
    columns += [Column(f"{name} (ms)", f"{name} (мс),{name} ms,{name} мс") for name in block.outputs]
    headings = Vocabulary({column.name: column.headings for column in columns})
    spellings = [(word, c.name) for c in columns for word in (c.name, *c.headings.split(",")) if word]
    for word, name in spellings:
        if headings.get(word) != name:
            raise InputError(
                f"{block.origin}: in a sheet, {quote(word)} looks like {quote(headings.get(word) or '')}; "
                "rename one, or give the readings at the terminal"
            )
    return columns


def _output_column(block: Block, name: str) -> Column:
    english, ukrainian = (Words(language).output(block, name) for language in ("en", "uk"))
    return Column(english, ukrainian, required=True)


def _row(row: Row, block: Block, notes: Notes) -> tuple[Applied, Observation]:
    inputs = {name: _cell(row, name, _input, notes) or 0 for name in block.inputs}
    headings = {name: _output_column(block, name).name for name in block.outputs}
    levels = {name: _cell(row, headings[name], _level, notes) for name in block.outputs}
    times = {name: _cell(row, f"{name} (ms)", milliseconds, notes) for name in block.outputs}
    for name in block.outputs:
        if times[name] is not None and row.cells[headings[name]] in ("", "?"):
            notes.problem(row.number, f"{name} has a time but no level; write the level at which it ended")
    return Applied(inputs, bool(_cell(row, _RESTART.name, _level, notes))), Observation(
        {name: level for name, level in levels.items() if level is not None},
        {name: ms for name, ms in times.items() if ms is not None},
    )


def _cell(row: Row, column: str, read: Callable[[str], _Cell], notes: Notes) -> _Cell | None:
    try:
        return read(row.cells[column])
    except ValueError as error:
        notes.problem(row.number, f"{column}: {error}")
        return None


def _step_number(text: str) -> int:
    if (place := number(text)) != int(place) or place < 1:
        raise ValueError(f"{quote(text)} is not a step's number; count from 1")
    return int(place)


def _level(text: str) -> int | None:
    if text in ("", "?"):
        return None
    if text.isalpha() and (word := _LEVELS.get(text)):
        return int(word)
    if found := re.fullmatch(r"([01])([.,]0*)?", text):
        return int(found[1])
    raise ValueError(f"{quote(text)} is not known; write 1 or 0, or nothing if it was not measured")


def _input(text: str) -> int:
    if (level := _level(text)) is None:
        raise ValueError("an input must be given; write 1 or 0")
    return level
