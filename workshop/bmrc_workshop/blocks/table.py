"""The fault table: where each class of faults reads unlike a sound block."""

from collections.abc import Iterator, Sequence

from bmrc_core.export import Value
from bmrc_workshop.blocks.faults import describe
from bmrc_workshop.blocks.machines import Machines
from bmrc_workshop.blocks.results import Analysis, Reading, Step
from bmrc_workshop.blocks.words import Words

# With more inputs than this, a table of every combination is too large for a spreadsheet.
MAX_WHOLE_INPUTS = 12


def departures(step: Step, reading: Reading, say: Words) -> str:
    """Such as `N22=0, N23=?`, where ? is an output that may read either way."""
    signs = [
        f"{name}={'?' if level is None else level}"
        for name, level in reading.outputs.items()
        if level != step.expected[name]
    ]
    for name, results in reading.timings.items():
        if reading.outputs[name] is not None and (wrong := sorted(results - {"in_time"})):
            signs.append(f"{name} {'/'.join(map(say, wrong))}{'?' * ('in_time' in results)}")
    return ", ".join(signs)


def fault_table(analysis: Analysis, say: Words) -> tuple[list[str], Iterator[Sequence[Value]]]:
    """Headings, and a row for each allowed combination of inputs or else for each diagnostic step."""
    block = analysis.block
    classes = [
        f"{each.number}: " + "; ".join(describe(block, fault, say.language) for fault in each.faults)
        for each in analysis.classes
    ]
    whole = not block.sequential and len(block.inputs) <= MAX_WHOLE_INPUTS
    first = [] if whole else [say("step"), say("restart")]
    rows = _every_vector(analysis) if whole else _diagnostic_steps(analysis, say)
    return [*first, *block.inputs, *(say.output(block, name) for name in block.outputs), *classes], rows


def _diagnostic_steps(analysis: Analysis, say: Words) -> Iterator[Sequence[Value]]:
    test = analysis.diagnostic
    for at, step in enumerate(test.steps):
        cells = (departures(step, row[at], say) or None for row in test.table)
        restart = say("yes") if step.restart else None
        yield [at + 1, restart, *step.inputs.values(), *step.expected.values(), *cells]


def _every_vector(analysis: Analysis) -> Iterator[Sequence[Value]]:
    block = analysis.block
    machines = Machines(block, [each.faults[0] for each in analysis.classes])
    sound = machines.nodes[machines.sound_start].shown
    wrong = [
        [ours ^ theirs for (ours, _), (theirs, _) in zip(sound, machines.nodes[start].shown, strict=True)]
        for start in machines.starts
    ]
    for vector in range(machines.width):
        if machines.allowed(machines.sound_start) & (bit := 1 << vector):
            expected = [one >> vector & 1 for one, _ in sound]
            signs = [f"{name}={1 - level}" for name, level in zip(block.outputs, expected, strict=True)]
            cells = (
                ", ".join(sign for sign, mask in zip(signs, masks, strict=True) if mask & bit) or None
                for masks in wrong
            )
            yield [*block.levels(vector).values(), *expected, *cells]
