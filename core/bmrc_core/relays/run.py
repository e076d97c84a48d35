"""A network in handed time: a relay follows its circuit after a delay, unless the circuit changes back."""

from collections.abc import Iterable
from math import inf
from typing import NamedTuple

from bmrc_core.relays.expression import Contact, conducts
from bmrc_core.relays.network import ContactId, Fault, Network, StuckContact, StuckRelay, Welded, WrongDelay


class Move(NamedTuple):
    ms: float
    relay: str
    up: bool


class Run:
    def __init__(self, network: Network, up: Iterable[str] = (), faults: Iterable[Fault] = ()) -> None:
        """`up` names the inputs that are fed, and the relays that are up, at 0 ms."""
        self.network, self.ms = network, 0.0
        raised = set(up)
        self.up = {name: name in raised for name in (*network.inputs, *network.coils)}
        self._fed = {name: name in raised for name in network.inputs}
        # When each relay that is on the move will arrive.
        self.moving: dict[str, float] = {}
        self.set_faults(faults)

    def set_faults(self, faults: Iterable[Fault]) -> None:
        """Replaces all the faults."""
        self._contacts: dict[ContactId, bool] = {}
        self._stuck: dict[str, bool] = {}
        self._delays: dict[tuple[str, bool], float] = {}
        for fault in faults:
            match fault:
                case StuckContact(contact, closed):
                    self._contacts[contact] = closed
                case Welded(relay, group):
                    self._contacts |= {
                        ContactId(relay, back, group, None, None): True for back in (False, True)
                    }
                case StuckRelay(relay, up):
                    self._stuck[relay] = up
                case WrongDelay(relay, pickup, ms):
                    self._delays[relay, pickup] = ms
        for name in self.up:
            self._review(name)

    def feed(self, name: str, on: bool) -> None:
        """An input moves at the next `advance`, with no delay."""
        self._fed[name] = on
        self._review(name)

    def conducts(self, owner: str) -> bool:
        """The circuit of a coil, or a path."""

        def closed(contact: Contact) -> bool | None:
            stuck = self._contacts.get(ContactId.of(owner, contact)) if self._contacts else None
            return contact.closed(self.up[contact.relay]) if stuck is None else stuck

        return bool(conducts(self.network.circuits[owner], closed))

    def next_ms(self) -> float:
        return min(self.moving.values(), default=inf)

    def advance(self, ms: float) -> list[Move]:
        """`ms` must be finite, since a network may oscillate. Relays that are due together move together."""
        moves: list[Move] = []
        while (due := self.next_ms()) <= ms:
            self.ms = due
            arrived = [name for name, at in self.moving.items() if at == due]
            for name in arrived:
                del self.moving[name]
                self.up[name] = not self.up[name]
                moves.append(Move(due, name, self.up[name]))
            for name in dict.fromkeys(user for each in arrived for user in self.network.fed_through[each]):
                self._review(name)
        self.ms = max(self.ms, ms)
        return moves

    def _review(self, name: str) -> None:
        coil, fed = self.network.coils.get(name), self._stuck.get(name)
        if fed is None:
            fed = self.conducts(name) if coil else self._fed[name]
        if fed == self.up[name]:
            self.moving.pop(name, None)
        elif name not in self.moving:
            rated = 0.0 if coil is None else coil.pickup_ms if fed else coil.release_ms
            self.moving[name] = self.ms + self._delays.get((name, fed), rated)
