"""From diagnosis: verdicts, their evidence, and how routes and points have worked."""

from typing import Annotated, Literal

from pydantic import AwareDatetime, Field

from bmrc_core.messages.base import (
    Event,
    Id,
    Message,
    Text,
)
from bmrc_core.messages.nodes import (
    TapReading,
)


class Step(Message):
    """A vertex of the graph, the edge that left it, and what was looked at there."""

    vertex: str
    outcome: str
    subject: str | None = None


class NamedPart(Message):
    name: str
    type: str
    place: str


class Suspect(Message):
    """Inference, not measurement: one part of a group, with its share of the suspicion."""

    part: str
    share: float
    # A route that lately worked through this part.
    cleared_by: str | None = None


class Check(Message):
    """One voltmeter reading to minus, at the terminal that follows a part.

    `dead` and `live` give what comes next: the number of another check, from 1, or the faulty part.
    """

    after: str
    place: str
    dead: int | str
    live: int | str


class Moment(Message):
    """One change during an attempt, in ms from its first press."""

    ms: float
    what: Literal["button", "circuit", "due", "scan"]
    name: str
    on: bool


class RelayCircuit(Message):
    """One link in the chain from a relay that failed to move back to the first cause."""

    relay: str
    # Null is unknown, here and in `relays`.
    up: bool | None
    # As in the station file. Null for a relay that is worked from outside.
    circuit: str | None = None
    relays: dict[str, bool | None] = {}
    # The contacts that decide the matter, by their place in `circuit`, from 1.
    marked: tuple[int, ...] = ()
    # The lawful reason for which it stands so, where the search ended at one.
    because: Text | None = None


class PointStep(Message):
    """One step of a throw. `ms` counts from the first step, and is null for one that was not seen."""

    relay: str
    up: bool
    ms: float | None = None
    state: Literal["done", "stalled", "waiting", "unwatched"]


class Trend(Message):
    """The evidence that a series is drifting toward its limit. Values are in the finding's `unit`."""

    since: AwareDatetime
    days: int
    start: float
    per_day: float
    # When the limit should be reached, in days from the finding. Null is that it may never be.
    soonest_days: float
    latest_days: float | None


Kind = Literal[
    "open_circuit",
    "intermittent",
    "stray_current",
    "refused",
    "low_battery",
    "monitor_fault",
    "undetermined",
    "out_of_limits",
    "track_circuit",
    "warning",
]


class Finding(Message):
    """What a verdict says, and an incident repeats."""

    kind: Kind
    # Why, as a short key; the `reasons` table of the docs lists them.
    reason: str
    # Equal for verdicts that one repair would end.
    cause: str
    route: str | None = None
    string: str | None = None
    circuit: str | None = None
    breaks: tuple[tuple[str, ...], ...] = ()
    summary: Text
    advice: Text
    attempt: str | None = None
    # Which part of its string the circuit is, from 1, and of how many.
    part: tuple[int, int] | None = None
    parts: tuple[NamedPart, ...] = ()
    unproven: tuple[str, ...] = ()
    suspects: tuple[Suspect, ...] = ()
    # Where no single part is named: the quickest order of hand checks, and its expected time.
    checks: tuple[Check, ...] = ()
    checks_s: float | None = None
    monitor_part: str | None = None
    notes: tuple[Text, ...] = ()
    # The circuit as in the station file, so that the verdict can be drawn without it.
    chain: tuple[str, ...] = ()
    readings: tuple[TapReading, ...] = ()
    amps: float | None = None
    battery_v: float | None = None
    path: tuple[Step, ...] = ()
    timeline: tuple[Moment, ...] = ()
    # At a small station: the relay at which the search ended, and the circuits that led to it.
    relay: str | None = None
    trail: tuple[RelayCircuit, ...] = ()
    point: str | None = None
    steps: tuple[PointStep, ...] = ()
    # Where to find that point's relays, or else that relay. It blames nothing.
    place: str | None = None
    # For a measurement or a trend: the series that can be plotted, its value, and the limit at issue.
    series: str | None = None
    value: float | None = None
    limit: float | None = None
    unit: str | None = None
    trend: Trend | None = None
    track: str | None = None
    # From the end of the deadline to the verdict.
    search_ms: float | None = None


class Verdict(Finding, Event):
    id: Id


class Recovery(Event):
    """Evidence that what a verdict reported is over. Contractually not a verdict."""

    cause: str
    circuit: str | None = None
    # The contact closed by itself within the attempt that failed, so it is intermittent, not repaired.
    late: bool = False


class Throw(Event):
    """A point has gone from one detected position to the other, with no stall or reversal on the way."""

    point: Id
    to: Literal["plus", "minus"]
    # From the first movement of its own relays to detection.
    seconds: Annotated[float, Field(ge=0)]


class Sampled(Event):
    """Values that diagnosis has worked out, by the key of their series. Null ends a value that stood."""

    values: Annotated[dict[Annotated[str, Field(max_length=250)], float | None], Field(max_length=2_000)]
    # The battery's voltage, by which the currents among them have been corrected.
    battery_v: float | None = None


class Progress(Event):
    """Where a route attempt stands."""

    attempt: Id
    route: Id
    state: Literal["setting", "failed", "set", "ended"]
    string: str | None = None
    carried: tuple[str, ...] = ()
