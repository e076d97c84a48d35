"""The printable test card: one HTML file that needs nothing else."""

from collections import defaultdict
from importlib.resources import files
from typing import NamedTuple

from jinja2 import Environment, StrictUndefined

from bmrc_workshop.blocks.diagnose import Bench, Suspect
from bmrc_workshop.blocks.faults import describe
from bmrc_workshop.blocks.words import Words, limits, spans

# Inputs and outputs that fit across an upright A4 page, and those whose names fit there unturned.
UPRIGHT_COLUMNS, LEVEL_LETTERS = 22, 64


class Entry(NamedTuple):
    """A row of the fault dictionary."""

    first: int
    # An output, how it disagrees, and at which steps.
    signs: list[tuple[str, str, str]]
    number: int
    faults: list[str]


def card(bench: Bench, say: Words, dictionary: bool) -> str:
    block = bench.block
    names = (*block.inputs, *block.outputs)
    pages = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    template = pages.from_string(files(__package__).joinpath("card.html").read_text("utf-8"))
    return template.render(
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
        wide=len(names) > UPRIGHT_COLUMNS,
        turned=sum(max(3, len(name)) for name in names) > LEVEL_LETTERS,
    )


def _entry(bench: Bench, suspect: Suspect, say: Words) -> Entry:
    steps: dict[tuple[str, str], list[int]] = defaultdict(list)
    for number, (step, reading) in enumerate(zip(bench.steps, suspect.readings, strict=True), 1):
        for name, expected in step.expected.items():
            if (level := reading.outputs[name]) != expected:
                steps[name, say("maybe") if level is None else f"= {level}"].append(number)
            elif off := sorted(reading.timings.get(name, frozenset()) - {"in_time"}):
                doubt = f"{say('maybe')} " if "in_time" in reading.timings[name] else ""
                steps[name, doubt + "/".join(map(say, off))].append(number)
    return Entry(
        min((numbers[0] for numbers in steps.values()), default=0),
        [(*sign, spans(numbers)) for sign, numbers in steps.items()],
        suspect.number or 0,
        [describe(bench.block, fault, say.language) for fault in suspect.faults],
    )
