"""The short way to read a multiplexer that has only just been tested."""

from bmrc_drivers.mux import PLUS
from bmrc_edge.selftest import Pattern, Probe, Reach, Steps


class BriefProbe(Probe):
    """Goes on from a self-test that found no fault. Needs a pole pin and test addresses."""

    def __init__(self, tested: Probe) -> None:
        super().__init__(tested._name, tested._spec, tested._mux, tested._assigned)
        self._moving = set(tested._moving)
        self._seen = dict(zip(self._tests, self._expected, strict=True))
        self._likely_pole = PLUS
        self._half_read: set[int] = set()

    def begin(self, reach: Reach) -> Steps[None]:
        yield from ()

    def read_tap(self, address: int) -> Steps[Pattern]:
        """Most taps are at their neighbour's pole, and one that is joined to it is not at the other."""
        bits, likely = [0, 0], self._likely_pole
        for pole in (likely, 1 - likely):
            bits[pole] = self._mux.read(address, pole)
            yield
            if bits[pole]:
                self._likely_pole = pole
                break
        if bits[likely]:
            self._half_read.add(address)
        self._seen[address] = tuple(bits)
        return tuple(bits)

    def confirm(self, address: int, bits: Pattern) -> Steps[bool]:
        """Beside a break nothing is taken for granted: a tap there may be halfway between the poles."""
        if address in self._half_read:
            return bits == (yield from self._measured(address))
        return (yield from super().confirm(address, bits))

    def _measured(self, address: int) -> Steps[Pattern]:
        if address in self._half_read:
            self._half_read.remove(address)
            self._seen[address] = yield from self.read(address)
        return (yield from super()._measured(address))

    def _close(self) -> Steps[None]:
        """One test address shows that the comparator and the pole line still work both ways."""
        plus, minus = self._tests
        if (pattern := (yield from self.read(minus))) != self._expected[1]:
            self._wrong = [(yield from self.read(plus)), pattern]
