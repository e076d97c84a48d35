"""The relays at one moment, held against their circuits."""

from collections.abc import Collection
from functools import cached_property
from math import inf
from typing import NamedTuple

from bmrc_core.messages import RelayCircuit
from bmrc_core.relays.expression import Contact, Expression, conducts
from bmrc_core.relays.network import ContactId, StuckContact, StuckRelay, Welded
from bmrc_diagnosis.relays.plant import MARGIN_S, Plant


class Misread(NamedTuple):
    """The monitor's optocoupler or spare contact shows the relay where it is not."""

    relay: str


Fault = StuckRelay | StuckContact | Welded | Misread
States = dict[str, bool | None]


class Scene:
    """`unsure` inputs did not answer or were caught changing. Nothing counts before `not_before`."""

    def __init__(self, plant: Plant, now: float, not_before: float, unsure: Collection[str] = ()) -> None:
        self.plant, self.now, self._not_before, self._unsure = plant, now, not_before, unsure
        self.read: States = {name: plant.read(name) for name in plant.relays}
        self._hidden = [name for name in plant.circuits if self.read[name] is None]
        self._stirred: dict[str, float] = {}
        self._let_go = {
            name for name in plant.circuits if plant.changed_at(name) > not_before and plant.let_go(name)
        }
        self.up = self.suppose(None)

    def suppose(self, fault: Fault | None) -> States:
        """Adds the relays that are not read, where their circuits leave no doubt and they have had time."""
        up = dict(self.read)
        if isinstance(fault, Misread):
            up[fault.relay] = not up[fault.relay]
        waiting = [name for name in self._hidden if self.settled(name)]
        while waiting:
            name = waiting.pop()
            if up[name] is None and (fed := self.fed(name, up, fault)) is not None:
                up[name] = fed
                waiting += [u for u in self.plant.users[name] if up[u] is None and self.settled(u)]
        return up

    def fed(self, name: str, up: States, fault: Fault | None = None) -> bool | None:
        if isinstance(fault, StuckRelay) and fault.relay == name:
            return fault.up

        def closed(contact: Contact) -> bool | None:
            if isinstance(fault, StuckContact) and fault.contact == ContactId.of(name, contact):
                return fault.closed
            if isinstance(fault, Welded) and (fault.relay, fault.group) == (contact.relay, contact.group):
                return True
            return contact.closed(self.seen_by(name, contact.relay, up))

        return conducts(self.plant.circuits[name], closed)

    def seen_by(self, name: str, relay: str, up: States) -> bool | None:
        """A relay that let go is judged as it stood before, or its own fall would excuse it."""
        return (relay == name and name in self._let_go) or up[relay]

    def has_let_go(self, name: str) -> bool:
        return name in self._let_go

    def disagrees(self, name: str, up: States, fault: Fault | None = None) -> bool:
        return self.read[name] is not None and self.fed(name, up, fault) == (not up[name])

    def conducts(self, expression: Expression) -> bool | None:
        return conducts(expression, lambda contact: contact.closed(self.up[contact.relay]))

    @cached_property
    def disagreeing(self) -> list[str]:
        return [name for name in self.plant.circuits if self.disagrees(name, self.up)]

    @cached_property
    def astray(self) -> list[str]:
        """Relays that have had time to follow their circuits, and have not."""
        return [name for name in self.disagreeing if self.settled(name)]

    def hidden_behind(self, name: str) -> list[str]:
        """The relay itself, and the unread ones through which it is fed."""
        found = [name]
        for each in found:
            found += [
                feeder
                for feeder in self.plant.feeders[each]
                if self.read[feeder] is None and feeder in self.plant.circuits and feeder not in found
            ]
        return found

    def stirred_at(self, name: str) -> float:
        """The latest moment at which it, or anything in its circuit, may have moved."""
        if name not in self._stirred:
            plant, behind = self.plant, self.hidden_behind(name)
            near = {name, *(feeder for each in behind for feeder in plant.feeders[each])}
            last = max(self.now if each in self._unsure else plant.changed_at(each) for each in near)
            lag = sum(plant.patience(each, None) for each in behind[1:])
            self._stirred[name] = max(last, self._not_before) + lag
        return self._stirred[name]

    def settles_at(self, name: str) -> float:
        return self.stirred_at(name) + self.plant.patience(name, self.read[name]) + MARGIN_S

    def settled(self, name: str) -> bool:
        return self.now >= self.settles_at(name)

    def next_settling(self) -> float:
        times = map(self.settles_at, (*self.disagreeing, *self._hidden))
        return min((at for at in times if at > self.now), default=inf)

    def link(self, name: str, marked: Collection[int]) -> RelayCircuit:
        return RelayCircuit(
            relay=name,
            up=self.up[name],
            circuit=self.plant.relays[name].circuit,
            relays={feeder: self.up[feeder] for feeder in self.plant.feeders.get(name, ())},
            marked=tuple(sorted(marked)),
        )
