"""Address lines, latches, and the multiplexer that joins one tap at a time to the comparator."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache, lru_cache
from typing import NamedTuple

from bmrc_drivers.ports import Board, Gpio

ON, OFF = 0, 1
PLUS, MINUS = 0, 1
HOLD, FOLLOW = 0, 1

# Pins, each with its new level.
Moves = tuple[tuple[int, int], ...]


class Selection(NamedTuple):
    """Some pins and their levels. Bit n of each number stands for GPIO n."""

    pins: int
    levels: int

    @staticmethod
    @cache
    def of(pins: tuple[int, ...], address: int) -> "Selection":
        if not 0 <= address < 1 << len(pins):
            raise ValueError(f"address {address} does not fit {len(pins)} address lines")
        levels = sum((address >> bit & 1) << pin for bit, pin in enumerate(pins))
        return Selection(sum(1 << pin for pin in pins), levels)


@lru_cache(maxsize=1024)
def moves_of(pins: int, levels: int) -> Moves:
    return tuple((pin, levels >> pin & 1) for pin in range(pins.bit_length()) if pins >> pin & 1)


class Tour(NamedTuple):
    """Selections in turn, with the writes between them worked out beforehand."""

    start: Selection
    moves: list[Moves]
    end: Selection

    @staticmethod
    def of(selections: Iterable[Selection]) -> "Tour":
        used = first = latest = 0
        moves = []
        for pins, levels in selections:
            # A pin is at its first level from the start.
            first |= levels & ~used
            changing = (latest ^ levels) & pins & used
            moves.append(moves_of(changing, levels & changing))
            used, latest = used | pins, latest & ~pins | levels
        return Tour(Selection(used, first), moves, Selection(used, latest))


def gray_rank(address: int) -> int:
    """Sorted by this, neighbouring addresses of a full multiplexer differ in one line."""
    rank = 0
    while address:
        rank ^= address
        address >>= 1
    return rank


class AddressBus:
    """All of a node's address and pole lines. Multiplexers may share any of them, in any order."""

    def __init__(self, gpio: Gpio, pins: Sequence[int]) -> None:
        self._write = gpio.write
        # A pin is unsure while it may be moving, and stays so after an error.
        self._levels = self._unsure = 0
        for pin in dict.fromkeys(pins):
            gpio.claim_output(pin, 0)

    def select(self, selection: Selection) -> None:
        """Writes only the pins that change."""
        pins, levels = selection
        changing = (self._levels ^ levels | self._unsure) & pins
        self._unsure |= changing
        for pin, level in moves_of(changing, levels & changing):
            self._write(pin, level)
        self.reach(selection)

    def set_out(self, tour: Tour) -> Callable[[int, int], None]:
        """The caller makes the tour's moves with this function, and then calls `reach` with its end."""
        self.select(tour.start)
        self._unsure |= tour.start.pins
        return self._write

    def reach(self, selection: Selection) -> None:
        pins, levels = selection
        self._levels = self._levels & ~pins | levels
        self._unsure &= ~pins


class Latches:
    """A node's transparent latches. They follow their contacts except while they are being read."""

    def __init__(self, gpio: Gpio, pins: Sequence[int]) -> None:
        self._write, self._pins = gpio.write, tuple(dict.fromkeys(pins))
        for pin in self._pins:
            gpio.claim_output(pin, FOLLOW)

    def hold(self) -> None:
        for pin in self._pins:
            self._write(pin, HOLD)

    def follow(self) -> None:
        for pin in self._pins:
            self._write(pin, FOLLOW)


class TapMux:
    """Is on only inside `read`, so address and pole change only while it is off."""

    def __init__(
        self,
        board: Board,
        bus: AddressBus,
        *,
        address_pins: Sequence[int],
        enable_pin: int,
        pole_pin: int | None,
        comparator: Callable[[], int],
        settle_s: float,
    ) -> None:
        self._board, self._bus, self._comparator, self._settle_s = board, bus, comparator, settle_s
        self._enable_pin = enable_pin
        # The pole is one more address line, above the others.
        self._lines = tuple(address_pins) if pole_pin is None else (*address_pins, pole_pin)
        self._pole_weight = 1 << len(address_pins)
        self.poles = (PLUS,) if pole_pin is None else (PLUS, MINUS)

    def read(self, address: int, pole: int) -> int:
        """1 where the tap is joined to that pole."""
        if address >= self._pole_weight:
            raise ValueError(f"address {address} does not fit the address lines")
        self._bus.select(Selection.of(self._lines, address + pole * self._pole_weight))
        try:
            self._board.gpio.write(self._enable_pin, ON)
            self._board.settle(self._settle_s)
            return self._comparator()
        finally:
            self.switch_off()

    def read_while_off(self) -> int:
        """A sound comparator gives 0."""
        self._board.settle(self._settle_s)
        return self._comparator()

    def switch_off(self) -> None:
        self._board.gpio.write(self._enable_pin, OFF)
