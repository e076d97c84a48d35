"""From a node. `at` and `mono` are those of the first sample that showed the new level."""

from typing import Literal

from bmrc_core.messages.base import (
    Band,
    Event,
    Id,
    Message,
    SensorFault,
    Stamped,
    Text,
)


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

    measurement: Id
    # Null is unknown, and `fault` says why. With no fault, the thing measured is lawfully off.
    value: float | None
    unit: str
    # Null without a value, and while a value found beyond a limit at the start waits out its delay.
    band: Band | None
    fault: SensorFault | None = None


class GaugeReading(Message):
    """A slow channel's latest reading, taken at `mono`. The rest is as in `Measured`."""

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
