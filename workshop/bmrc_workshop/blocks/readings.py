"""What a block shows at the steps of a test."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

from bmrc_core.relays.network import Fault
from bmrc_workshop.blocks import timing
from bmrc_workshop.blocks.machines import first_state, lone_state
from bmrc_workshop.blocks.model import Block
from bmrc_workshop.blocks.results import Reading, Step, Timing
from bmrc_workshop.blocks.simulate import Settled, Simulator


def predict(block: Block, fault: Fault | None, steps: Sequence[Step]) -> tuple[Reading, ...]:
    """What the block may show at each of any steps, with this fault or with none."""
    return tuple(
        _reading(block, step, settled)
        for step, settled in zip(steps, _walk(block, fault, steps), strict=True)
    )


def with_expectations(block: Block, steps: Sequence[Step]) -> list[Step]:
    """The steps with a sound block's outputs, and with every time that can be measured."""
    filled, wider = [], Simulator(timing.widened(block), None, 1)
    state = start = first_state(block, None)
    for step, settled in zip(steps, _walk(block, None, steps), strict=True):
        expected = {name: one for name, (one, _) in zip(block.outputs, settled.outputs, strict=True)}
        timed = {}
        if block.tolerances:
            widened = wider.step(start if step.restart else state, [step.inputs[n] for n in block.inputs])
            windows = zip(
                block.outputs, map(timing.windows, settled.histories, widened.histories), strict=True
            )
            timed = {name: (least / 1000, most / 1000) for name, found in windows for least, most in found}
            state = lone_state(settled)
        filled.append(replace(step, expected=expected, timed=timed))
    return filled


def without_spare_timings(
    block: Block, steps: Sequence[Step], faults: Sequence[Fault], diagnostic: bool
) -> list[Step]:
    """A stopwatch costs time, so only mandatory timings stay, and those without which the test is weaker."""
    timings = [(at, name) for at, step in enumerate(steps) for name in step.timed]
    if not timings:
        return list(steps)
    rows = [predict(block, fault, steps) for fault in (None, *faults)]
    pairs = combinations(rows, 2) if diagnostic else ((rows[0], row) for row in rows[1:])
    needs = [
        {(at, name) for at, name in timings if one[at].timings[name].isdisjoint(other[at].timings[name])}
        for one, other in pairs
        if not any(map(_outputs_differ, one, other))
    ]
    kept = set(timings)
    for each in reversed(timings):
        if not steps[each[0]].mandatory and not any(need & kept == {each} for need in needs):
            kept.remove(each)
    return [
        replace(step, timed={name: window for name, window in step.timed.items() if (at, name) in kept})
        for at, step in enumerate(steps)
    ]


def _outputs_differ(one: Reading, other: Reading) -> bool:
    return one.outputs != other.outputs and any(
        {level, other.outputs[name]} == {0, 1} for name, level in one.outputs.items()
    )


def _walk(block: Block, fault: Fault | None, steps: Sequence[Step]) -> Iterator[Settled]:
    simulator = Simulator(block, fault, 1)
    state = start = first_state(block, fault)
    for step in steps:
        settled = simulator.step(start if step.restart else state, [step.inputs[n] for n in block.inputs])
        state = lone_state(settled)
        yield settled


def _reading(block: Block, step: Step, settled: Settled) -> Reading:
    outputs = {
        name: one if one or zero else None
        for name, (one, zero) in zip(block.outputs, settled.outputs, strict=True)
    }
    timings = {}
    for name, (least, most) in step.timed.items():
        history, level = settled.histories[block.outputs.index(name)], step.expected[name]
        early, late = timing.judge(
            history, (level, 1 - level), {(round(least * 1000), round(most * 1000)): 1}
        )
        ruled_out: dict[Timing, int] = {"early": early[1], "in_time": early[0] | late[0], "late": late[1]}
        timings[name] = frozenset(result for result, out in ruled_out.items() if not out)
    return Reading(outputs, timings)
