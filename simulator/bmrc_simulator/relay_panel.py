"""A small station's operator and trains. Which relays they work is read from the file's circuits."""

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial

from bmrc_core.relays.expression import Contact, Expression, Series, contacts, parse
from bmrc_core.station import Station
from bmrc_simulator.agenda import Agenda
from bmrc_simulator.relay_room import RelayRoom, rests_up

# Buttons go down one after another, and are then held together.
NEXT_BUTTON_S, HOLD_S, CANCEL_S = 0.15, 1.0, 0.3


class RelayPanel:
    """There is one operator, so an action on the buttons waits for the one before it."""

    def __init__(self, station: Station, room: RelayRoom, agenda: Agenda) -> None:
        self._station, self._room, self._agenda = station, room, agenda
        self._hands_free = agenda.now
        outside = {name: relay for name, relay in station.relays.items() if relay.circuit is None}
        self.sections = [name for name, relay in outside.items() if relay.means == "occupied"]
        self._buttons = [name for name, relay in outside.items() if relay.means is None]
        self.orders = {
            name: list(dict.fromkeys(self._to_close(parse(route.ordered), frozenset()) or ()))
            for name, route in station.relay_routes.items()
        }
        ordering = {name for order in self.orders.values() for name in order}
        self._spare = [
            name for name in self._buttons if name not in ordering and outside[name].normal != "either"
        ]
        self._marks = self._own_cascades()

    def set_route(self, route: str, hold_s: float | None = None) -> float:
        return self._press(self.orders[route], HOLD_S if hold_s is None else hold_s, NEXT_BUTTON_S)

    def cancel(self, route: str | None) -> float:
        """Works the buttons that order nothing: all, or those that break a circuit of the route."""
        if route is None:
            return self._press(self._spare, CANCEL_S, 0)
        breaking = (each.relay for each in self._contacts(route) if each.closed(self._rests_up(each.relay)))
        return self._press([name for name in dict.fromkeys(breaking) if name in self._spare], CANCEL_S, 0)

    def pass_train(self, route: str, seconds: float) -> None:
        """The train covers each section before it leaves the last, and is gone after `seconds`."""
        if self.state(route) == "set":
            way = self.way(route)
            step = seconds / (len(way) + 0.5)
            for index, section in enumerate(way):
                self._agenda.after(index * step, partial(self.work, section, True))
                self._agenda.after((index + 1.5) * step, partial(self.work, section, False))

    def work(self, relay: str, worked: bool) -> None:
        """Takes an outside relay from its rest, as a finger or a train does, or lets it back."""
        self._room.feed(relay, worked != self._rests_up(relay))

    def way(self, route: str) -> list[str]:
        """A route's sections: as drawn, or else as its circuits name them."""
        drawing = self._station.drawing
        drawn = [drawing.items[item].occupied for item in drawing.routes.get(route, ())] if drawing else []
        named = [name for name in drawn if name] or [contact.relay for contact in self._contacts(route)]
        return [name for name in dict.fromkeys(named) if name in self.sections]

    def state(self, route: str) -> str:
        spec = self._station.relay_routes[route]
        marks = [self._room.conducts(mark) for mark in self._marks[route]]
        # Routes may share their last relays, and the first ones drop once the route is set.
        if self._room.conducts(parse(spec.cascades[-1].done)) and all(marks[-1:]):
            return "set"
        if self._room.conducts(parse(spec.wanted or spec.ordered)):
            return "setting"
        return "ending" if any(marks) else "idle"

    def relays(self, route: str) -> set[str]:
        """Those that its cascades name, and those in their circuits."""
        steps = (parse(cascade.done) for cascade in self._station.relay_routes[route].cascades)
        return {contact.relay for each in (*steps, *self._contacts(route)) for contact in contacts(each)}

    def _own_cascades(self) -> dict[str, list[Expression]]:
        """For each route, the cascades that tell of it alone: no other route has them, nor does rest."""
        routes, relays = self._station.relay_routes, self._station.relays
        uses = Counter(done for route in routes.values() for done in {step.done for step in route.cascades})

        def tells(done: Expression) -> bool:
            steady = all(c.relay in relays and relays[c.relay].normal != "either" for c in contacts(done))
            return steady and not self._room.conducts(done)

        return {
            name: list(filter(tells, (parse(step.done) for step in route.cascades if uses[step.done] == 1)))
            for name, route in routes.items()
        }

    def _press(self, buttons: list[str], hold_s: float, apart_s: float) -> float:
        """Returns the seconds until they are let go."""
        start = max(self._agenda.now, self._hands_free)
        end = start + apart_s * max(0, len(buttons) - 1) + hold_s
        for index, button in enumerate(buttons):
            self._agenda.at(start + index * apart_s, partial(self.work, button, True))
            self._agenda.at(end, partial(self.work, button, False))
        self._hands_free = end + NEXT_BUTTON_S
        return end - self._agenda.now

    def _rests_up(self, relay: str) -> bool:
        return relay in self._station.relays and rests_up(self._station.relays[relay])

    def _contacts(self, route: str) -> Iterator[Contact]:
        """Those in the circuits of the relays that the route's cascades name."""
        for cascade in self._station.relay_routes[route].cascades:
            for step in contacts(parse(cascade.done)):
                if coil := self._room.network.coils.get(step.relay):
                    yield from contacts(coil.circuit)

    def _to_close(self, circuit: Expression, via: frozenset[str]) -> Iterable[str] | None:
        """The buttons that make a circuit conduct from rest, or None where none do."""
        if self._room.conducts(circuit):
            return ()
        if isinstance(circuit, Contact):
            if circuit.relay in self._buttons:
                return (circuit.relay,)
            coil = self._room.network.coils.get(circuit.relay)
            if coil is None or circuit.back or circuit.relay in via:
                return None
            return self._to_close(coil.circuit, via | {circuit.relay})
        parts = (self._to_close(part, via) for part in circuit.parts)
        if isinstance(circuit, Series):
            return [name for part in parts for name in part or ()] or None
        return next((part for part in parts if part is not None), None)
