"""The printable test card: one HTML file that needs nothing else."""

from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from bmrc_core.printing import page_template
from bmrc_workshop.blocks.diagnose import Bench, Suspect
from bmrc_workshop.blocks.faults import describe
from bmrc_workshop.blocks.words import Words, limits, spans

# Inputs and outputs that fit across an upright A4 page, and those whose names fit there unturned.
UPRIGHT_COLUMNS, LEVEL_LETTERS = 22, 64
# Up to this many outputs have a column each in the dictionary.
DICTIONARY_COLUMNS = 6


class Entry(NamedTuple):
    """A row of the fault dictionary."""

    # Each step and output that disagrees, by which the rows are ordered.
    places: list[tuple[int, int]]
    number: int
    # By output.
    steps: dict[str, list[str]]
    faults: list[str]


def card(bench: Bench, say: Words, dictionary: bool) -> str:
    block = bench.block
    names = (*block.inputs, *block.outputs)
    return page_template(Path(__file__).with_name("card.html")).render(
        language=say.language,
        bench=bench,
        block=block,
        say=say,
        limits=limits,
        describe_all=lambda faults: [describe(block, fault, say.language) for fault in faults],
        title=say("diagnostic_card" if dictionary else "checking_card"),
        entries=sorted(_entry(bench, each, say) for each in bench.suspects if each.number and dictionary),
        dictionary=dictionary,
        timed=any(step.timed for step in bench.steps),
        mandatory={
            name: spans(n for n, step in enumerate(bench.steps, 1) if name in step.mandatory)
            for name in block.mandatory
        },
        grid=len(block.outputs) <= DICTIONARY_COLUMNS,
        wide=len(names) > UPRIGHT_COLUMNS,
        turned=sum(max(3, len(name)) for name in names) > LEVEL_LETTERS,
    )


def _entry(bench: Bench, suspect: Suspect, say: Words) -> Entry:
    marks: dict[str, dict[int, str]] = {name: {} for name in bench.block.outputs}
    for number, (step, reading) in enumerate(zip(bench.steps, suspect.readings, strict=True), 1):
        for name, expected in step.expected.items():
            timings = reading.timings.get(name, frozenset({"in_time"}))
            if (level := reading.outputs[name]) != expected:
                marks[name][number] = "?" if level is None else ""
            elif timings != {"in_time"}:
                marks[name][number] = {"early": "<", "late": ">"}[min(timings)] if len(timings) == 1 else "?"
    places = [(n, at) for at, steps in enumerate(marks.values()) for n in steps]
    return Entry(
        sorted(places),
        suspect.number or 0,
        {name: _marked(steps) for name, steps in marks.items()},
        [describe(bench.block, fault, say.language) for fault in suspect.faults],
    )


def _marked(steps: dict[int, str]) -> list[str]:
    """Such as 1–3, 6<, 7."""
    return [
        text + mark
        for mark, run in groupby(steps, steps.__getitem__)
        for text in (map(str, run) if mark else spans(run).split(", "))
    ]
