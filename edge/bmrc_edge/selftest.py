"""Reading one tap multiplexer, and proving that what it reads can be believed.

Each step is a generator that yields after every reading, when the multiplexer is off again.
"""

from collections.abc import Generator, Iterator
from itertools import islice
from typing import Literal, TypeVar

from bmrc_core.messages import SelfTest
from bmrc_core.station.model import Mux
from bmrc_drivers.mux import TapMux

T = TypeVar("T")
Steps = Generator[None, None, T]
# What an address reads against plus and, with a pole pin, against minus.
Pattern = tuple[int, ...]
# Which addresses may be read to prove the address lines.
Reach = Literal["test_addresses", "unassigned", "taps"]
Fault = Literal["stuck_high", "stuck_low", "address_line", "pole_line", "test_address"]

# Pairs tried for one address line beyond those that hold an address already read.
FURTHER_PAIRS = 32


class Probe:
    """One multiplexer during one scan."""

    def __init__(self, name: str, spec: Mux, mux: TapMux, assigned: frozenset[int]) -> None:
        self._name, self._spec, self._mux, self._assigned = name, spec, mux, assigned
        wired = spec.test_addresses
        self._tests: tuple[int, ...] = (wired.plus, wired.minus) if wired else ()
        self._expected = [pattern[: len(mux.poles)] for pattern in ((1, 0), (0, 1))] if wired else []
        self._seen: dict[int, Pattern] = {}
        self._high_while_off = False
        self._wrong: list[Pattern] = []
        self._moving: set[int] = set()

    def read(self, address: int) -> Steps[Pattern]:
        bits = []
        for pole in self._mux.poles:
            bits.append(self._mux.read(address, pole))
            yield
        self._seen.setdefault(address, tuple(bits))
        return tuple(bits)

    def read_tap(self, address: int) -> Steps[Pattern]:
        return self.read(address)

    def confirm(self, address: int, bits: Pattern) -> Steps[bool]:
        """Whether a tap still reads the same. One that was at a pole need only show that pole again."""
        if sum(bits) != 1:
            return bits == (yield from self.read(address))
        bit = self._mux.read(address, bits.index(1))
        yield
        return bool(bit)

    def begin(self, reach: Reach) -> Steps[None]:
        """All that connects no tap."""
        self._high_while_off = bool(self._mux.read_while_off())
        yield
        yield from self._read_test_addresses()
        if reach == "taps" and not self._high_while_off and not self._wrong:
            yield from self._prove_lines("unassigned")

    def finish(self, reach: Reach) -> Steps[SelfTest]:
        still: list[int] = []
        proven = bool(self._tests)
        if reach != "test_addresses" and not self._high_while_off and not self._wrong:
            still, proven = yield from self._prove_lines(reach)
        yield from self._close()
        if failure := self._failure():
            return failure
        # With no test addresses, every pair that was tried may truly lie at one pole.
        if still and self._tests:
            # One stuck line can hide the proof of another, and then neither is named.
            return self._failed("address_line", still[0] if len(still) == 1 else None)
        return SelfTest(mux=self._name, result="passed" if proven else "unproven")

    def _close(self) -> Steps[None]:
        return self._read_test_addresses()

    def _read_test_addresses(self) -> Steps[None]:
        patterns = []
        for address in self._tests:
            patterns.append((yield from self.read(address)))
        if patterns != self._expected and not self._wrong:
            self._wrong = patterns

    def _failed(self, fault: Fault, pin: int | None = None) -> SelfTest:
        return SelfTest(mux=self._name, result="failed", fault=fault, pin=pin)

    def _failure(self) -> SelfTest | None:
        if self._high_while_off:
            return self._failed("stuck_high")
        if not self._wrong:
            # Against a pole line that never moves, every tap reads the same twice.
            patterns = list(self._seen.values())
            if patterns.count((1, 1)) > 1 and set(patterns) <= {(0, 0), (1, 1)}:
                return self._failed("pole_line", self._spec.pole_pin)
            return None
        plus, minus = self._wrong
        if not any(plus + minus):
            taps_read_high = any(any(bits) for at, bits in self._seen.items() if at not in self._tests)
            return self._failed("test_address" if taps_read_high else "stuck_low")
        if plus + minus == (1, 1, 1, 1):
            return self._failed("stuck_high")
        if {plus, minus} == {(0, 0), (1, 1)}:
            return self._failed("pole_line", self._spec.pole_pin)
        apart = self._tests[0] ^ self._tests[1]
        if plus == minus and apart.bit_count() == 1:
            return self._failed("address_line", self._spec.address_pins[apart.bit_length() - 1])
        return self._failed("test_address")

    def _prove_lines(self, reach: Reach) -> Steps[tuple[list[int], bool]]:
        """The pins of the lines that were tried and did not move, and whether all were shown to."""
        anchors = [address for address, bits in self._seen.items() if any(bits)]
        foreign = self._assigned - self._seen.keys()
        still, proven = [], True
        for line, pin in enumerate(self._spec.address_pins):
            if pin in self._moving:
                continue
            tried = False
            for address, partner in self._pairs(anchors, foreign, 1 << line, reach):
                if (yield from self._differ(address, partner)):
                    self._moving.add(pin)
                    break
                tried = True
            else:
                if tried:
                    still.append(pin)
                proven = False
        return still, proven

    def _pairs(
        self, anchors: list[int], foreign: frozenset[int], line: int, reach: Reach
    ) -> Iterator[tuple[int, int]]:
        """Addresses that differ in one line. Test addresses lead: no relay can change them midway."""
        pairs = [(anchor, anchor ^ line) for anchor in anchors]
        yield from (pair for pair in pairs if pair[1] not in foreign)
        if reach == "taps" and anchors:
            yield from (pair for pair in pairs if pair[1] in foreign)
            # On a crowded multiplexer every partner so far may truly be at the same pole.
            others = sorted(foreign, key=lambda tap: (tap ^ line in self._assigned, tap))
            yield from islice(((tap, tap ^ line) for tap in others), FURTHER_PAIRS)

    def _differ(self, address: int, partner: int) -> Steps[bool]:
        bits = self._seen.get(address) or (yield from self.read(address))
        if partner not in self._seen and partner not in self._assigned:
            # Nothing is wired there, so only a pole that gave a 1 can tell the two apart.
            if not any(bits):
                return False
            bit = self._mux.read(partner, bits.index(1))
            yield
            return not bit
        return (yield from self._measured(address)) != (yield from self._measured(partner))

    def _measured(self, address: int) -> Steps[Pattern]:
        return self._seen.get(address) or (yield from self.read(address))
