"""A small station's relays, working by the circuits in its file."""

import math
from collections.abc import Callable, Iterable
from functools import partial

from bmrc_core.relays.expression import Expression, conducts, contacts
from bmrc_core.relays.network import Coil, ContactId, Network, StuckContact, StuckRelay, Welded
from bmrc_core.relays.network import Fault as CircuitFault
from bmrc_core.relays.run import Run
from bmrc_core.station import Station
from bmrc_core.station.model import Relay
from bmrc_simulator.agenda import Agenda
from bmrc_simulator.faults import RelayFault, SupplyBlown

# The room has stood this long when the simulation starts.
SETTLING_MS = 60_000.0


def rests_up(relay: Relay) -> bool:
    """Tracks start clear, and points detected."""
    follows_the_field = relay.circuit is None and relay.means in ("occupied", "no_detection")
    return relay.normal == "up" or (relay.normal == "either" and follows_the_field)


class RelayRoom:
    """A relay with no circuit, as each of a point's is, moves only by `feed`."""

    def __init__(self, station: Station, agenda: Agenda, changed: Callable[[str], None]) -> None:
        self._station, self._agenda, self._changed = station, agenda, changed
        # Each is told the name and the new state of every relay that moves, and may `feed` others.
        self.listeners: list[Callable[[str, bool], None]] = []
        coils = {
            name: Coil(relay.wiring, relay.pickup_ms, relay.release_ms)
            for name, relay in station.relays.items()
            if relay.wiring
        }
        named = (contact.relay for coil in coils.values() for contact in contacts(coil.circuit))
        watched = (name for name in station.contacts if name not in station.inputs)
        outside = [name for name in dict.fromkeys((*station.relays, *watched, *named)) if name not in coils]
        self.network = Network(tuple(outside), coils)
        self._run = Run(self.network, (name for name, relay in station.relays.items() if rests_up(relay)))
        self._run.advance(SETTLING_MS)
        self._origin = agenda.now - SETTLING_MS / 1000
        self._planned: set[float] = set()
        self._catch_up()

    def up(self, relay: str) -> bool:
        return self._run.up[relay]

    def conducts(self, expression: Expression) -> bool:
        """As sound contacts would."""
        return bool(conducts(expression, lambda contact: contact.closed(self.up(contact.relay))))

    def feed(self, relay: str, on: bool) -> None:
        if relay not in self.network.inputs:
            raise KeyError(relay)
        self._catch_up()
        self._run.feed(relay, on)
        self._catch_up()

    def set_faults(self, faults: Iterable[RelayFault]) -> None:
        """Replaces all the faults."""
        in_circuits: list[CircuitFault] = []
        unfed: list[CircuitFault] = []
        for fault in faults:
            if isinstance(fault, SupplyBlown):
                unfed += [StuckRelay(name, up=False) for name in fault.relays or self.network.coils]
            else:
                in_circuits.append(fault)
        self._catch_up()
        # The later fault wins, and a false feed comes from elsewhere than the blown supply.
        self._run.set_faults(unfed + in_circuits)
        self._catch_up()

    def has_place_for(self, fault: RelayFault) -> bool:
        if isinstance(fault, SupplyBlown):
            return bool(self.network.coils) and all(name in self._run.up for name in fault.relays)
        wired = {
            ContactId.of(owner, contact)
            for owner, circuit in self.network.circuits.items()
            for contact in contacts(circuit)
        }
        if isinstance(fault, StuckContact):
            return fault.contact in wired
        if isinstance(fault, Welded):
            return any((each.relay, each.group) == (fault.relay, fault.group) for each in wired)
        return fault.relay in self._run.up

    def _catch_up(self, due_ms: float = 0.0) -> None:
        """`due_ms` keeps rounding from leaving a relay just short of its time."""
        self._planned.discard(due_ms)
        for move in self._run.advance(max(due_ms, self._run.ms, (self._agenda.now - self._origin) * 1000)):
            if spare := self._station.contacts.get(move.relay):
                self._changed(spare.at)
            for listener in self.listeners:
                listener(move.relay, move.up)
        next_ms = self._run.next_ms()
        if next_ms < math.inf and next_ms not in self._planned:
            self._planned.add(next_ms)
            self._agenda.at(self._origin + next_ms / 1000, partial(self._catch_up, next_ms))
