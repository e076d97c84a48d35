"""What the analysis of a block gives: classes of faults, and tests that tell them apart."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from bmrc_core.relays.network import Fault
from bmrc_workshop.blocks.model import Block, Inputs, Window

Timing = Literal["early", "in_time", "late"]


@dataclass(frozen=True)
class Step:
    """One check: switch the inputs together, let the block settle, and read every output."""

    inputs: Inputs
    # What a sound block shows, by output.
    expected: Mapping[str, int]
    # Bring the block back to its start state first. Never set on a test's first step.
    restart: bool = False
    # The outputs to time, from the switching to their last change, with what a sound block takes.
    timed: Mapping[str, Window] = field(default_factory=dict)
    # The names of the mandatory checks that this step belongs to.
    mandatory: tuple[str, ...] = ()


@dataclass(frozen=True)
class Reading:
    """What a block may show at one step."""

    # None where it races or oscillates, so that anything may be read.
    outputs: Mapping[str, int | None]
    # For the step's timed outputs, each result that is possible. An output that ends wrong is not timed:
    # it is given as `in_time`.
    timings: Mapping[str, frozenset[Timing]]


@dataclass(frozen=True)
class FaultClass:
    """Faults that behave alike under every allowed sequence of inputs."""

    # From 1.
    number: int
    faults: tuple[Fault, ...]


@dataclass(frozen=True)
class Test:
    steps: tuple[Step, ...]
    # The fault table: for each class, in order, a reading for each step.
    table: tuple[tuple[Reading, ...], ...]
    # No test that keeps the mandatory checks has a smaller `length`.
    bound: int

    @property
    def length(self) -> int:
        """A restart counts as a step."""
        return len(self.steps) + sum(step.restart for step in self.steps)

    @property
    def shortest(self) -> bool:
        return self.length == self.bound


@dataclass(frozen=True)
class Analysis:
    block: Block
    # Of the faults that a test is sure to show.
    classes: tuple[FaultClass, ...]
    # These never change what is read.
    undetectable: tuple[Fault, ...]
    # These may change what is read, but that depends on a race or on delays: no test is sure to show them.
    uncertain: tuple[Fault, ...]
    # Pairs of classes, by number, that differ only in such ways: no test is sure to tell them apart.
    confusable: tuple[tuple[int, int], ...]
    checking: Test
    diagnostic: Test
    # Pairs of a state and inputs that tests avoid, since the sound block may not settle in one known state.
    avoided: int
