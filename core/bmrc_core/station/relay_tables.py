"""The tables of watched relays, their routes, and points."""

from functools import cached_property
from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from bmrc_core.relays.expression import Expression, parse
from bmrc_core.relays.network import PICKUP_MS, RELEASE_MS
from bmrc_core.station.fields import At, Contacts, Milliseconds, Name, Table
from bmrc_core.strings import Refusal


class Relay(Table):
    """A relay of a small station. One with no `circuit` is worked from outside, as a button or a track is."""

    # A spare contact, and its level while the relay is up. Without one the relay is not watched.
    at: At | None = None
    active: Literal[0, 1] = 1
    circuit: Contacts | None = None
    # How it stands at rest; `either` is for a relay that follows a point or a train.
    normal: Literal["up", "down", "either"] = "down"
    pickup_ms: Milliseconds = PICKUP_MS
    release_ms: Milliseconds = RELEASE_MS
    # Why it may lawfully hold another relay's circuit open.
    means: Refusal | None = None
    type: Name = "relay"
    place: Annotated[str, Field(max_length=200)] = ""

    @cached_property
    def wiring(self) -> Expression | None:
        return parse(self.circuit) if self.circuit else None


class Cascade(Table):
    """One step in setting a route: it is done when these contacts conduct."""

    done: Contacts
    deadline_ms: Milliseconds = 1_000


class RelayRoute(Table):
    # It is being set from when `ordered` conducts, and for as long as `wanted` (or else `ordered`) does.
    ordered: Contacts
    wanted: Contacts | None = None
    cascades: Annotated[tuple[Cascade, ...], Field(min_length=1, max_length=40)]
    name: Name | None = None
    name_en: Name | None = None


class SchemeStep(Table):
    """One step of a throw to minus. The throw to plus differs by `plus`, and where a relay goes `over`."""

    relays: Annotated[tuple[Name, ...], Field(min_length=1, max_length=4)]
    plus: Annotated[tuple[Name, ...], Field(min_length=1, max_length=4)] | None = None
    # `over` is a polarised armature, which counts as up at minus and as down at plus.
    moves: Literal["up", "down", "over"] = "up"
    needs: Literal["all", "any"] = "all"
    # `order`: may lawfully lead to nothing. `group`: serves other points too. `blades`: ends the motor's run.
    # `late`: may come after detection.
    role: Literal["order", "group", "blades", "late"] | None = None
    deadline_ms: Milliseconds | None = None
    # What must work, once the step before is done, for this one to come.
    between: Annotated[str, Field(max_length=300)] = ""
    between_en: Annotated[str, Field(max_length=300)] = ""


class Scheme(Table):
    """A point control circuit. Its last step is the detection of the new position."""

    steps: Annotated[tuple[SchemeStep, ...], Field(min_length=1, max_length=20)]
    throw_ms: Milliseconds = 7_000


class PointOrder(Table):
    plus: Contacts
    minus: Contacts


class Point(Table):
    """A point's control circuit: its `scheme`, and those of the scheme's relays that are watched."""

    scheme: Name
    relays: Annotated[dict[Name, At], Field(max_length=40)] = {}
    # Relays that are watched as entries of `[relays]`, since routes or other points use them too.
    tied: Annotated[dict[Name, Name], Field(max_length=40)] = {}
    active: Literal[0, 1] = 1
    # Watched contacts that conduct while a throw is ordered and allowed.
    ordered: PointOrder | None = None
    # The entry of `[inputs]` by which BMRC routes are refused while this point has no detection.
    input: Name | None = None
    throw_ms: Milliseconds | None = None
    deadlines_ms: Annotated[dict[Name, Milliseconds], Field(max_length=40)] = {}
    place: Annotated[str, Field(max_length=200)] = ""


class Contact(NamedTuple):
    """A spare contact that a node samples and publishes as an input."""

    at: str
    active: int


def point_relay(point: str, relay: str) -> str:
    return f"{point}{relay}"
