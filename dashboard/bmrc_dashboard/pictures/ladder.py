"""Where the contacts and wires of a relay's circuit go. A series that is too long folds onto further rows."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import Literal, NamedTuple

from bmrc_core.relays.expression import Contact, Expression, Series

# A symbol's cell reaches this far above its wire, for the name, and below it, for the state.
ABOVE, BELOW = 36, 40
RAIL, FOLD, ROW_GAP = 8, 8, 6
# Nets: all the wire that is joined without a contact.
PLUS, COIL, MINUS = 0, 1, 2

Element = Contact | Literal["plus", "coil", "minus"]


class Cell(NamedTuple):
    element: Element
    x: float
    y: float
    width: float
    nets: tuple[int, int]


class Wire(NamedTuple):
    net: int
    points: tuple[tuple[float, float], ...]


@dataclass
class Ladder:
    """It is entered at (0, 0) and left at (`width`, `exit`). `bottom` is its lowest edge."""

    width: float = 0
    exit: float = 0
    bottom: float = BELOW
    cells: list[Cell] = field(default_factory=list)
    wires: list[Wire] = field(default_factory=list)

    def put(self, part: "Ladder", x: float, y: float) -> None:
        self.cells += [cell._replace(x=cell.x + x, y=cell.y + y) for cell in part.cells]
        for wire in part.wires:
            self.join(wire.net, *((x + dx, y + dy) for dx, dy in wire.points))
        self.width, self.bottom = max(self.width, x + part.width), max(self.bottom, y + part.bottom)

    def join(self, net: int, *points: tuple[float, float]) -> None:
        self.wires.append(Wire(net, points))

    def live_nets(self, closed: Callable[[Contact], bool | None]) -> set[int]:
        """Those joined to plus, from either side."""
        joints = [
            set(each.nets)
            for each in self.cells
            if isinstance(each.element, Contact) and closed(each.element)
        ]
        live = {PLUS}
        while more := [joint for joint in joints if len(joint & live) == 1]:
            live.update(*more)
        return live


def lay_out(wiring: Expression, room: float, width_of: Callable[[Element], float]) -> Ladder:
    """From plus to minus. It is wider than `room` only where brackets nest too deep to fit."""
    return _Planner(width_of).whole(wiring, room)


class _Planner:
    def __init__(self, width_of: Callable[[Element], float]) -> None:
        self._width_of, self._nets = width_of, count(MINUS + 1)

    def whole(self, wiring: Expression, room: float) -> Ladder:
        plus, coil = self._cell("plus", PLUS, PLUS), self._cell("coil", COIL, MINUS)
        coil.put(self._cell("minus", MINUS, MINUS), coil.width, 0)
        parts = self._parts(wiring, room - plus.width, PLUS, COIL)
        # A pole never stands alone on a row.
        first = _folded([(PLUS, plus), parts[0]], float("inf"), PLUS)
        return _folded([(PLUS, first), *parts[1:], (COIL, coil)], room, None)

    def _cell(self, element: Element, left: int, right: int) -> Ladder:
        width = self._width_of(element)
        return Ladder(width, cells=[Cell(element, 0, 0, width, (left, right))])

    def _parts(self, wiring: Expression, room: float, left: int, right: int) -> list[tuple[int, Ladder]]:
        """What stands in series, each with the net that enters it."""
        parts = wiring.parts if isinstance(wiring, Series) else (wiring,)
        nets = [left, *(next(self._nets) for _ in parts[1:]), right]
        found: list[tuple[int, Ladder]] = []
        for part, before, after in zip(parts, nets, nets[1:], strict=False):
            if isinstance(part, Contact):
                found.append((before, self._cell(part, before, after)))
            elif isinstance(part, Series):
                found += self._parts(part, room, before, after)
            else:
                found.append((before, self._parallel(part.parts, room - 3 * FOLD, before, after)))
        return found

    def _parallel(self, branches: Iterable[Expression], room: float, left: int, right: int) -> Ladder:
        room -= 2 * RAIL
        laid = [_folded(self._parts(branch, room, left, right), room, right) for branch in branches]
        rail = RAIL + max(branch.width for branch in laid)
        whole, y = Ladder(rail + RAIL, laid[0].exit), 0.0
        for branch in laid:
            whole.put(branch, RAIL, y)
            whole.join(left, (0, 0), (RAIL, 0), (RAIL, y))
            end = y + branch.exit
            whole.join(
                right, (RAIL + branch.width, end), (rail, end), (rail, whole.exit), (rail + RAIL, whole.exit)
            )
            y = whole.bottom + ABOVE
        return whole


def _folded(parts: Sequence[tuple[int, Ladder]], room: float, leaves_by: int | None) -> Ladder:
    whole, x, y = Ladder(), 0.0, 0.0
    folds = sum(part.width for _, part in parts) > room
    for number, (net, part) in enumerate(parts):
        if number and folds and x + part.width + FOLD > room:
            back, below = whole.bottom + ROW_GAP, whole.bottom + 2 * ROW_GAP + ABOVE
            turn = ((x + FOLD / 2, y), (x + FOLD / 2, back), (FOLD, back), (FOLD, below))
            whole.join(net, (x, y), *turn, (2 * FOLD, below))
            whole.width = max(whole.width, x + FOLD)
            x, y = 2 * FOLD, below
        whole.put(part, x, y)
        x, y = x + part.width, y + part.exit
    if leaves_by is not None and x < whole.width:
        whole.join(leaves_by, (x, y), (whole.width, y))
    whole.exit = y
    return whole
