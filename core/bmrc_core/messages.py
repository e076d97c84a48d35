"""Every payload on the wire. `topics` says where each one travels.

Times come in pairs. `at` is the sender's wall clock, for people; it may step or be wrong.
`mono` is the sender's monotonic clock in seconds, which with `boot` and `seq` decides order and durations.
"""

from typing import Annotated, Literal

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field

Id = Annotated[str, Field(min_length=1, max_length=200)]
Language = Literal["uk", "en"]
SensorFault = Literal["rail", "noisy", "adc", "drift"]
Band = Literal["low", "warn_low", "normal", "warn_high", "high"]


class Message(BaseModel):
    # Unknown fields are ignored, so that a newer sender can add some.
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Text(Message):
    """What railway staff read."""

    uk: str
    en: str

    def pick(self, language: str) -> str:
        return self.uk if language == "uk" else self.en


class Stamped(Message):
    """`seq` is the number of the sender's latest event in this boot."""

    source: Id
    boot: Id
    seq: Annotated[int, Field(ge=0, lt=2**62)]
    at: AwareDatetime
    mono: float


class Event(Stamped):
    """Takes the next `seq` (from 1), so a receiver can tell a gap or a repeat."""


# Any service


class Status(Message):
    source: Id
    online: bool
    # `lost` is the will; `stopped` is a clean exit.
    state: Literal["running", "stopped", "lost"]
    boot: Id
    version: str = ""


class Heartbeat(Stamped):
    fingerprint: str = ""
    counters: dict[str, float] = {}
    # The sender's own standing troubles, by a short key. Diagnosis reports a node's as monitor faults.
    problems: dict[str, Text] = {}


# From a node. `at` and `mono` are those of the first sample that showed the new level.


class Presence(Event):
    string: Id
    sensor: Id
    # Null is unknown, and `fault` says why. With `drift` alone the sensor may still be usable.
    present: bool | None
    amps: float | None
    fault: SensorFault | None = None


class ButtonState(Event):
    button: Id
    pressed: bool | None


class InputState(Event):
    input: Id
    active: bool | None


class BatteryState(Event):
    volts: float | None
    low: bool | None


class Measured(Event):
    """A slow channel has moved by its step, or changed its band."""

    model_config = ConfigDict(defer_build=True)

    measurement: Id
    # Null is unknown, and `fault` says why. With no fault, the thing measured is lawfully off.
    value: float | None
    unit: str
    # Null without a value, and while a value found beyond a limit at the start waits out its delay.
    band: Band | None
    fault: SensorFault | None = None


class GaugeReading(Message):
    """A slow channel's latest reading, taken at `mono`. The rest is as in `Measured`."""

    model_config = ConfigDict(defer_build=True)

    value: float | None
    unit: str
    band: Band | None
    fault: SensorFault | None = None
    mono: float


class SensorReading(Message):
    present: bool | None
    amps: float | None
    fault: SensorFault | None = None
    # `mono` of the latest published change.
    since: float
    zero_v: float | None = None
    noise_a: float | None = None
    # The output itself, and the threshold in force.
    volts: float | None = None
    present_a: float | None = None
    # The extremes that lasted for the debounce time since the latest read with `hold`. Null before one.
    lowest_v: float | None = None
    highest_v: float | None = None


class LevelReading(Message):
    on: bool | None
    since: float


class Readings(Stamped):
    """Levels at one moment: the answer to a `ReadRequest`, or the periodic live view (`id` is null)."""

    id: Id | None = None
    fingerprint: str
    sensors: dict[str, SensorReading] = {}
    buttons: dict[str, LevelReading] = {}
    inputs: dict[str, LevelReading] = {}
    battery_v: float | None = None
    battery_low: bool | None = None
    # Without those that have not been read yet.
    measurements: dict[str, GaugeReading] = {}
    # In words, for a request by hand.
    text: Text | None = None


class TapReading(Message):
    tap: Id
    # 1 where the tap is joined to that pole. `minus` is null without a pole pin.
    plus: Literal[0, 1]
    minus: Literal[0, 1] | None = None


class SelfTest(Message):
    """One tap multiplexer's scan path. `unproven`: nothing failed, but nothing was there to read a 1 from."""

    mux: Id
    result: Literal["passed", "unproven", "failed"]
    fault: Literal["stuck_high", "stuck_low", "address_line", "pole_line", "test_address"] | None = None
    pin: int | None = None


class ScanResult(Event):
    """The answer to a scan or a self-test. `id` is null for the self-test at start."""

    id: Id | None
    circuit: Id | None = None
    outcome: Literal["done", "expired", "busy", "refused", "error"]
    detail: str = ""
    readings: tuple[TapReading, ...] = ()
    self_tests: tuple[SelfTest, ...] = ()
    # False where a tap beside a break read differently the second time.
    stable: bool = True
    duration_ms: float = 0
    # In words, for a request by hand.
    text: Text | None = None


# Requests. `to` is the node or service, taken from the topic; so is `by_hand`.


class Request(Message):
    id: Id
    to: Id
    by_hand: bool = False
    # People give `expires_at`. Diagnosis gives the node's own `boot` and clock, so clocks need not agree.
    expires_at: AwareDatetime | None = None
    boot: Id | None = None
    expires_mono: float | None = None


class ScanRequest(Request):
    """Reads `taps` if given, else the taps of `circuit` on that node."""

    circuit: Id | None = None
    taps: Annotated[tuple[Id, ...], Field(max_length=400)] = ()


class SelfTestRequest(Request):
    pass


class ReadRequest(Request):
    """Samples the named channels and the battery anew, publishes any change, and only then answers.

    With no names it answers for every channel.
    """

    sensors: tuple[Id, ...] = ()
    buttons: tuple[Id, ...] = ()
    inputs: tuple[Id, ...] = ()
    # These are not sampled anew: the answer has their latest readings.
    measurements: tuple[Id, ...] = ()
    # Once they are answered, starts the sensors' `lowest_v` and `highest_v` afresh.
    hold: bool = False


class ZeroRequest(Request):
    """Takes the output of the named sensors, or of all, as their zero. `force` needs names."""

    sensors: tuple[Id, ...] = ()
    # Even while the node sees activity, and however far the zero moves.
    force: bool = False


class Zeroed(Message):
    """The answer to a `ZeroRequest` that was carried out: each sensor's new zero."""

    source: Id
    id: Id
    zero_v: dict[str, float]
    text: Text


class RouteRequest(Request):
    """A dispatching system says which route it has just ordered."""

    route: Id


class Reply(Message):
    """The answer to a request that has no result of its own, or that could not be taken."""

    source: Id
    id: Id | None
    ok: bool
    detail: str = ""
    # In words, for a request by hand.
    text: Text | None = None


class Unreadable(Message):
    """Never sent: stands for a request that was retained or malformed, so that it still gets a `Reply`."""

    to: Id
    id: Id | None = None
    detail: str
    text: Text | None = None


# From diagnosis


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

    model_config = ConfigDict(defer_build=True)

    point: Id
    to: Literal["plus", "minus"]
    # From the first movement of its own relays to detection.
    seconds: Annotated[float, Field(ge=0)]


class Sampled(Event):
    """Values that diagnosis has worked out, by the key of their series. Null ends a value that stood."""

    model_config = ConfigDict(defer_build=True)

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
