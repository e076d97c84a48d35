"""The steps that a sheet says were applied: the diagnostic test, or any others."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from bmrc_core.errors import InputError
from bmrc_workshop.blocks.model import Block, Inputs
from bmrc_workshop.blocks.readings import predict, with_expectations
from bmrc_workshop.blocks.results import Analysis, Step


class Applied(NamedTuple):
    inputs: Inputs
    restart: bool


def steps_of(analysis: Analysis, applied: Sequence[Applied], origin: str) -> Sequence[Step]:
    """Another version, or `--seconds`, may find another test, so an older sheet stands on its own."""
    block, test = analysis.block, analysis.diagnostic.steps
    steps = [
        Step(each.inputs, {}, restart=each.restart and block.sequential and at > 0)
        for at, each in enumerate(applied)
    ]
    if steps == [Step(step.inputs, {}, step.restart) for step in test[: len(steps)]]:
        return test
    for name, sequence in block.mandatory.items():
        for part in [sequence] if block.sequential else [(inputs,) for inputs in sequence]:
            _require(block, steps, name, part)
    for number, reading in enumerate(predict(block, None, steps), 1):
        if None in reading.outputs.values():
            raise InputError(
                f"{origin}: at step {number} a sound block may race, so its outputs are not known; "
                "change fewer inputs at once"
            )
    return with_expectations(block, steps)


def _require(block: Block, steps: list[Step], name: str, sequence: Sequence[Inputs]) -> None:
    """Marks a mandatory sequence among the steps. One that is not there is added, as still to be read."""

    def begins(at: int) -> bool:
        part = steps[at : at + len(sequence)]
        from_start = at == 0 or part[0].restart or not block.sequential
        return from_start and [s.inputs for s in part] == [*sequence] and not any(s.restart for s in part[1:])

    first = next(filter(begins, range(len(steps))), len(steps))
    if first == len(steps):
        steps += [Step(inputs, {}, block.sequential and at == 0) for at, inputs in enumerate(sequence)]
    for at in range(first, first + len(sequence)):
        steps[at] = replace(steps[at], mandatory=(*steps[at].mandatory, name))
