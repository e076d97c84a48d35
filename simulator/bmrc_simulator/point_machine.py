"""A point machine and its control relays, which move in the order of its scheme."""

from collections.abc import Callable, Iterable
from functools import partial

from bmrc_core.points.plan import POSITIONS, Move, PointPlan, Position
from bmrc_simulator.agenda import Agenda
from bmrc_simulator.faults import LostDetection, Obstruction, PointFault, PointStall, SlowThrow
from bmrc_simulator.relay_room import RelayRoom

STEP_S = 0.08
# A sound throw takes this share of its scheme's limit.
USUAL_SHARE = 0.35


class PointMachine:
    """It starts detected at plus. `detected` is told whenever detection comes or goes."""

    def __init__(
        self, plan: PointPlan, room: RelayRoom, agenda: Agenda, detected: Callable[[bool], None]
    ) -> None:
        self._plan, self._room, self._agenda, self._detected = plan, room, agenda, detected
        self._faults: list[PointFault] = []
        # Where the blades lie; None between the two ends.
        self.position: Position | None = "plus"
        self._to: Position | None = None
        self._asked: Position | None = None
        # The steps still to come, by their place in the scheme.
        self._ahead: list[int] = []
        self._stuck = False
        # Counts orders, so that the timers of an overtaken one do nothing.
        self._run = 0
        self._ordering = plan.order_inputs | {
            name for to in POSITIONS for name in self._order_relays(to) if name in room.network.coils
        }
        self._show_detection("plus")
        room.listeners.append(self._relay_moved)

    def throw(self, to: Position) -> None:
        """As from the point's own handle. An order to where it is going starts the steps again."""
        if to == self.position:
            self._withdraw()
            return
        self._release()
        moves = self._plan.moves[to]
        self._to, self._run = to, self._run + 1
        self._ahead = sorted(range(len(moves)), key=lambda index: moves[index].spec.role == "late")
        self._plan_step()

    def set_faults(self, faults: Iterable[PointFault]) -> None:
        self._faults = [fault for fault in faults if fault.point == self._plan.name]
        if self._stuck:
            self._plan_step()
        elif self._to is None:
            self._show_detection(self.position)

    def has_place_for(self, fault: PointFault) -> bool:
        return not isinstance(fault, PointStall) or 1 <= fault.step <= len(self._plan.scheme.steps)

    def _order_relays(self, to: Position) -> list[str]:
        return [name for move in self._plan.moves[to] if move.spec.role == "order" for name in move.names]

    def _relay_moved(self, relay: str, up: bool) -> None:
        if relay in self._ordering:
            self._agenda.after(0, self._obey)

    def _obey(self) -> None:
        room, orders = self._room, self._plan.orders
        asked = [
            to
            for to in POSITIONS
            if (
                room.conducts(orders[to])
                if orders
                else any(map(room.up, self._ordering & {*self._order_relays(to)}))
            )
        ]
        before, self._asked = self._asked, asked[0] if len(asked) == 1 else None
        if self._asked and self._asked != before:
            self.throw(self._asked)
        elif not self._asked and self._stuck:
            self._withdraw()

    def _withdraw(self) -> None:
        """A running motor holds its relays, so only a throw that has not moved the blades is undone."""
        if self.position and self._to != self.position:
            self._to, self._run, self._stuck = None, self._run + 1, False
            self._release()
            self._show_detection(self.position)

    def _plan_step(self) -> None:
        self._stuck, seconds = False, STEP_S
        if self._ahead[0] == self._plan.blades:
            slow = [fault.seconds for fault in self._faults if isinstance(fault, SlowThrow)]
            whole = max(slow, default=USUAL_SHARE * self._plan.scheme.throw_ms / 1000)
            others = sum(step.role not in ("order", "late") for step in self._plan.scheme.steps) - 2
            self.position, seconds = None, max(whole - STEP_S * others, STEP_S)
            self._show_detection(None)
        self._agenda.after(seconds, partial(self._step, self._run))

    def _step(self, run: int) -> None:
        to = self._to
        if run != self._run or to is None:
            return
        index = self._ahead[0]
        if any(self._stops(fault, index, to) for fault in self._faults):
            self._stuck = True
            return
        move = self._plan.moves[to][self._ahead.pop(0)]
        if index < self._plan.blades and move.spec.role not in ("order", "late"):
            self._show_detection(None)
        if move.spec.moves == "over":
            self.position = None
        if index == self._plan.blades:
            self.position = to
            self._release(keep_late=True)
        if move is self._plan.detection(to):
            self._show_detection(to)
        else:
            self._work(move, to)
        if self._ahead:
            self._plan_step()
        else:
            self._to = None

    def _stops(self, fault: PointFault, index: int, to: Position) -> bool:
        if isinstance(fault, PointStall):
            return fault.step == index + 1 and fault.to in (None, to)
        return isinstance(fault, Obstruction) and index == self._plan.blades and fault.to in (None, to)

    def _work(self, move: Move, to: Position) -> None:
        """Of alternatives, the first serves minus and the last plus."""
        one = move.names[:1] if to == "minus" else move.names[-1:]
        self._feed(one if move.spec.needs == "any" else move.names, move.up)

    def _release(self, *, keep_late: bool = False) -> None:
        for moves in self._plan.moves.values():
            late = {name for move in moves if move.spec.role == "late" and keep_late for name in move.names}
            for move in moves[: self._plan.blades]:
                if move.spec.moves == "up":
                    self._feed([name for name in move.names if name not in late], False)

    def _show_detection(self, position: Position | None) -> None:
        if any(isinstance(fault, LostDetection) for fault in self._faults):
            position = None
        plan = self._plan
        shown = plan.moves[position][plan.blades :] if position else ()
        for moves in plan.moves.values():
            for move in moves[plan.blades :]:
                if move.spec.moves == "up":
                    self._feed(sorted(set(move.names).difference(*(each.names for each in shown))), False)
        for move in shown:
            if position and move is plan.detection(position):
                self._feed(move.names, True)
            elif position:
                self._work(move, position)
        self._detected(position is not None)

    def _feed(self, names: Iterable[str], on: bool) -> None:
        """A relay that nobody watches or uses is not in the room, and one with a circuit obeys that."""
        for name in names:
            if name in self._room.network.inputs:
                self._room.feed(name, on)
