"""A relay block as the workshop sees it: inputs to feed, outputs to read, and relays between."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from graphlib import CycleError, TopologicalSorter

from bmrc_core.relays.expression import Expression, contacts
from bmrc_core.relays.network import Network

# Assumed for a delay that is given no tolerance: it lies within this share of its rated value.
SPREAD = 0.2

# The least and the most, in milliseconds.
Window = tuple[float, float]
# Every input, as 0 or 1.
Inputs = Mapping[str, int]


@dataclass(frozen=True)
class Block:
    name: str
    network: Network
    # Relays and paths.
    outputs: tuple[str, ...]
    note: str = ""
    # The inputs that are fed, and the relays that are up, when the supply is switched on.
    start: frozenset[str] = frozenset()
    # By relay, and True for its pick-up or False for its release. Only these delays are tested.
    tolerances: Mapping[tuple[str, bool], float] = field(default_factory=dict)
    # By name. With memory, each is a sequence from the start state.
    mandatory: Mapping[str, tuple[Inputs, ...]] = field(default_factory=dict)
    # Inputs that make one of these conduct are never applied.
    never: tuple[Expression, ...] = ()
    # The file, for messages.
    origin: str = "block"

    @property
    def inputs(self) -> tuple[str, ...]:
        return self.network.inputs

    @cached_property
    def order(self) -> tuple[str, ...] | None:
        """The relays, each after those in its circuit; None where there is feedback."""
        coils = self.network.coils
        feeders = {name: [each.relay for each in contacts(coil.circuit)] for name, coil in coils.items()}
        try:
            return tuple(name for name in TopologicalSorter(feeders).static_order() if name in coils)
        except CycleError:
            return None

    @property
    def sequential(self) -> bool:
        """Whether the order of checks matters: it does with feedback, and where times are measured."""
        return self.order is None or bool(self.tolerances)

    def window(self, relay: str, pickup: bool) -> Window:
        coil = self.network.coils[relay]
        rated = coil.pickup_ms if pickup else coil.release_ms
        tolerance = self.tolerances.get((relay, pickup), rated * SPREAD)
        return rated - tolerance, rated + tolerance

    def vector(self, inputs: Inputs) -> int:
        """The inputs as one number, in which the first input is the lowest bit."""
        return sum(inputs[name] << place for place, name in enumerate(self.inputs))

    def levels(self, vector: int) -> dict[str, int]:
        return {name: vector >> place & 1 for place, name in enumerate(self.inputs)}
