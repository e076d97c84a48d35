"""Relays whose circuits are made of each other's contacts, and what can go wrong with them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from bmrc_core.relays.expression import Contact, Expression, contacts

# Assumed, for a relay that is given no delays of its own.
PICKUP_MS, RELEASE_MS = 50.0, 30.0


@dataclass(frozen=True, slots=True)
class Coil:
    circuit: Expression
    pickup_ms: float = PICKUP_MS
    release_ms: float = RELEASE_MS


class ContactId(NamedTuple):
    """One physical contact: a side of a named set, or else a place in the circuit of `owner`."""

    relay: str
    back: bool
    group: int | None
    owner: str | None
    number: int | None

    @staticmethod
    def of(owner: str, contact: Contact) -> "ContactId":
        if contact.group is None:
            return ContactId(contact.relay, contact.back, None, owner, contact.number)
        return ContactId(contact.relay, contact.back, contact.group, None, None)


@dataclass(frozen=True, slots=True)
class StuckContact:
    contact: ContactId
    closed: bool


@dataclass(frozen=True, slots=True)
class StuckRelay:
    """An open coil or a lost plug contact keeps a relay down; a false feed keeps it up."""

    relay: str
    up: bool


@dataclass(frozen=True, slots=True)
class Welded:
    """The common, front and back contacts of one set are joined."""

    relay: str
    group: int


@dataclass(frozen=True, slots=True)
class WrongDelay:
    relay: str
    pickup: bool
    ms: float


Fault = StuckContact | StuckRelay | Welded | WrongDelay


@dataclass(frozen=True)
class Network:
    """`inputs` are relays worked from outside. `paths` join plug terminals and have no coil."""

    inputs: tuple[str, ...]
    coils: Mapping[str, Coil]
    paths: Mapping[str, Expression] = field(default_factory=dict)

    @cached_property
    def circuits(self) -> dict[str, Expression]:
        return {name: coil.circuit for name, coil in self.coils.items()} | dict(self.paths)

    @cached_property
    def fed_through(self) -> dict[str, tuple[str, ...]]:
        """For each relay, the coils that have one of its contacts in their circuit."""
        users: dict[str, dict[str, None]] = {name: {} for name in (*self.inputs, *self.coils)}
        for name, coil in self.coils.items():
            for contact in contacts(coil.circuit):
                users[contact.relay][name] = None
        return {name: tuple(coils) for name, coils in users.items()}
