"""From what was read on the bench to the faults that fit it."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from bmrc_core.relays.network import Fault
from bmrc_workshop.blocks.analysis import predict
from bmrc_workshop.blocks.model import Window
from bmrc_workshop.blocks.results import Analysis, Reading, Step, Timing

Kind = Literal["sound", "fault", "no_single_fault", "undecided"]


@dataclass(frozen=True)
class Observation:
    """What was read at one step. Whatever was not measured is left out."""

    outputs: Mapping[str, int] = field(default_factory=dict)
    ms: Mapping[str, float] = field(default_factory=dict)


class Suspect(NamedTuple):
    # The class; 0 for the sound block, and None for a fault that no test is sure to show.
    number: int | None
    faults: tuple[Fault, ...]
    readings: Sequence[Reading]


class Departure(NamedTuple):
    """A reading that a sound block would not give: a level, or a time outside its window."""

    step: int
    output: str
    found: float
    expected: int | Window


@dataclass(frozen=True)
class Finding:
    """Steps are numbered from 1."""

    kind: Kind
    # Everything that fits all that was read.
    suspects: tuple[Suspect, ...]
    departures: tuple[Departure, ...]
    # Steps with a reading still to take. Any of them could contradict the finding.
    unread: tuple[int, ...]
    # The unread steps that would narrow it down, the most telling first, and then the mandatory ones.
    deciding: tuple[int, ...]


def timing(ms: float, window: Window) -> Timing:
    return "early" if ms < window[0] else "late" if ms > window[1] else "in_time"


class Bench:
    """One block and the steps that are applied to it."""

    def __init__(self, analysis: Analysis, steps: Sequence[Step] | None = None) -> None:
        """The diagnostic test, unless other steps are given."""
        self.analysis, self.block, test = analysis, analysis.block, analysis.diagnostic
        self.steps = test.steps if steps is None else tuple(steps)

        def readings(fault: Fault | None) -> Sequence[Reading]:
            return predict(self.block, fault, self.steps)

        table = test.table if self.steps == test.steps else [readings(c.faults[0]) for c in analysis.classes]
        self.suspects = (
            Suspect(0, (), readings(None)),
            *(Suspect(c.number, c.faults, row) for c, row in zip(analysis.classes, table, strict=True)),
            *(Suspect(None, (fault,), readings(fault)) for fault in analysis.uncertain),
        )

    def lead_up(self, number: int) -> range:
        """The steps that take the block from its start state to this one."""
        if not self.block.sequential:
            return range(0)
        return range(max((n for n in range(1, number + 1) if self.steps[n - 1].restart), default=1), number)

    def switched(self, number: int) -> list[str]:
        """The inputs that this step changes."""
        inputs = self.steps[number - 1].inputs
        before = self.steps[number - 2].inputs if self.lead_up(number) else {}
        return [name for name in inputs if inputs[name] != before.get(name, name in self.block.start)]

    def judge(self, seen: Mapping[int, Observation]) -> Finding:
        """`seen` is by step number."""
        fitting = tuple(
            suspect
            for suspect in self.suspects
            if all(_fits(self.steps[n - 1], suspect.readings[n - 1], each) for n, each in seen.items())
        )
        # A fault that no test is sure to show can never be ruled out, so it must not hold up the answer.
        rivals = [suspect for suspect in fitting if suspect.number is not None] or list(fitting)
        gaps = {n: _gaps(step, seen.get(n, Observation())) for n, step in enumerate(self.steps, 1)}
        unread = tuple(n for n, (levels, times) in gaps.items() if levels or times)
        left = {n: _most_left([each.readings[n - 1] for each in rivals], *gaps[n]) for n in unread}
        deciding = sorted((n for n in unread if left[n] < len(rivals)), key=left.__getitem__)
        if rivals and rivals[0].number == 0:
            deciding += [n for n in unread if self.steps[n - 1].mandatory and n not in deciding]
        kind: Kind = "undecided"
        if not rivals:
            kind = "no_single_fault"
        elif len(rivals) == 1 and not deciding:
            kind = "sound" if rivals[0].number == 0 else "fault"
        departures = [each for n in sorted(seen) for each in _departures(n, self.steps[n - 1], seen[n])]
        return Finding(kind, fitting, tuple(departures), unread, tuple(deciding))


def timeable(step: Step, outputs: Mapping[str, int]) -> list[str]:
    """An output's time means something only once it is known to have ended right."""
    return [name for name in step.timed if outputs.get(name) == step.expected[name]]


def _timings(step: Step, seen: Observation) -> dict[str, Timing]:
    return {n: timing(seen.ms[n], step.timed[n]) for n in timeable(step, seen.outputs) if n in seen.ms}


def _fits(step: Step, reading: Reading, seen: Observation) -> bool:
    return all(reading.outputs[name] in (None, level) for name, level in seen.outputs.items()) and all(
        result in reading.timings[name] for name, result in _timings(step, seen).items()
    )


def _gaps(step: Step, seen: Observation) -> tuple[list[str], list[str]]:
    """The outputs whose level, and those whose time, is still to be read."""
    untimed = [name for name in timeable(step, {**step.expected, **seen.outputs}) if name not in seen.ms]
    return [name for name in step.expected if name not in seen.outputs], untimed


def _most_left(readings: Sequence[Reading], levels: Sequence[str], times: Sequence[str]) -> int:
    """The size of the largest group that these readings would not split."""
    groups = Counter(
        (*(each.outputs[name] for name in levels), *(each.timings[name] for name in times))
        for each in readings
    )
    return max(groups.values(), default=0)


def _departures(number: int, step: Step, seen: Observation) -> list[Departure]:
    levels = [(name, level) for name, level in seen.outputs.items() if level != step.expected[name]]
    times = [name for name, result in _timings(step, seen).items() if result != "in_time"]
    return [Departure(number, name, level, step.expected[name]) for name, level in levels] + [
        Departure(number, name, seen.ms[name], step.timed[name]) for name in times
    ]
