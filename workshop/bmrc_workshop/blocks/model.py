"""A relay block as the workshop sees it: inputs to feed, outputs to read, and relays between."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from bmrc_core.relays.expression import Expression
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
    # Relays, inputs among them, and paths.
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
    def followers(self) -> tuple[str, ...]:
        """The relays that feed no loop, each after those in its circuit. Their past cannot matter."""
        last_first: list[str] = []
        while ends := [
            name
            for name in self.network.coils
            if name not in last_first and set(self.network.fed_through[name]) <= set(last_first)
        ]:
            last_first += ends
        return tuple(reversed(last_first))

    @property
    def feedback(self) -> bool:
        return len(self.followers) < len(self.network.coils)

    @property
    def sequential(self) -> bool:
        """Whether the order of checks matters: it does with feedback, and where times are measured."""
        return self.feedback or bool(self.tolerances)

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
