"""Turning one channel's samples into a level that can be published."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from statistics import fmean, median
from typing import Literal

from bmrc_core.clock import Stamp
from bmrc_core.messages import BatteryState, ButtonState, Event, InputState, LevelReading
from bmrc_core.station.model import RAIL_MARGIN_V, Battery
from bmrc_edge.wiring import Source

# `reverse` is a current against the sensor's sign; `adc` is no sample at all.
Level = Literal["unknown", "off", "on", "reverse", "rail", "noisy", "adc"]
TRUTH: dict[Level, bool] = {"off": False, "on": True, "reverse": True}

# However late the re-reads come, two spikes do not make a level.
FEWEST_SAMPLES = 3
# Sums of times are not exact.
SLACK_S = 1e-7

BATTERY_DEBOUNCE_S = 0.04
BATTERY_HYSTERESIS_V = 0.3
BATTERY_STEP_V = 0.3
# The divider multiplies the ADC's noise, so a move is looked for in a running mean.
BATTERY_WEIGHT = 1 / 8


@dataclass(slots=True)
class Changes:
    """Shared by a node's watches, so that a quiet sweep has nothing to collect."""

    debounce_s: float
    # To be re-read until one level holds, each with the time of its latest sample.
    unsettled: dict["Watch", float] = field(default_factory=dict)
    confirmed: list["Watch"] = field(default_factory=list)


class Watch(ABC):
    """A level is confirmed when every sample over the debounce time shows it."""

    def __init__(self, name: str, source: Source, changes: Changes) -> None:
        self.name, self.source, self._changes = name, source, changes
        self.level: Level = "unknown"
        self.since = 0.0
        # The latest sample, or the mean of those that confirmed a level.
        self.value: float | None = None
        # Samples outside these may mean a dead ADC. For a contact they are normal.
        self.floor, self.ceiling = -math.inf, math.inf
        # A sample that would change nothing, so that a sweep need not hand it over.
        self.steady: float | None = None
        self._candidate: Level | None = None
        self._candidate_since = 0.0
        self._run: list[float] = []

    @abstractmethod
    def take(self, value: float, mono: float) -> None:
        """One sample."""

    @abstractmethod
    def event(self, stamp: Stamp) -> Event:
        """The confirmed level."""

    @property
    def on(self) -> bool | None:
        return TRUTH.get(self.level)

    @property
    def in_doubt(self) -> bool:
        """The latest samples do not all bear out the confirmed level."""
        return self._candidate is not None

    def miss(self, mono: float) -> None:
        """The ADC gave no sample."""
        self.value = None
        if self.level != "adc" or self._candidate:
            self._weigh("adc", 0.0, mono)

    def _mind_rails(self) -> None:
        self.floor, self.ceiling = RAIL_MARGIN_V, self.source.full_scale - RAIL_MARGIN_V

    def _weigh(self, level: Level, value: float, mono: float) -> None:
        self.steady = None
        if level != self._candidate:
            self._candidate, self._candidate_since, self._run = level, mono, []
        self._changes.unsettled[self] = mono
        self._run.append(value)
        if len(self._run) >= FEWEST_SAMPLES and mono - self._candidate_since + SLACK_S >= self._hold_s(level):
            self._candidate = None
            del self._changes.unsettled[self]
            self._settle(level)

    def _hold_s(self, level: Level) -> float:
        return self._changes.debounce_s

    def _settle(self, level: Level) -> None:
        if level != self.level:
            self.level, self.since = level, self._candidate_since
            self.value = None if level == "adc" else fmean(self._run)
            self._changes.confirmed.append(self)


class ContactWatch(Watch):
    def __init__(self, name: str, source: Source, changes: Changes, active: int = 1) -> None:
        super().__init__(name, source, changes)
        self._middle, self._active_high = source.full_scale / 2, bool(active)

    def take(self, value: float, mono: float) -> None:
        level: Level = "on" if (value > self._middle) is self._active_high else "off"
        if level != self.level or self._candidate:
            self._weigh(level, value, mono)
        else:
            self.steady = value

    def reading(self, sure: bool = True) -> LevelReading:
        return LevelReading(on=self.on if sure else None, since=round(self.since, 6))


class ButtonWatch(ContactWatch):
    def event(self, stamp: Stamp) -> Event:
        return ButtonState(**stamp, button=self.name, pressed=self.on)


class InputWatch(ContactWatch):
    def event(self, stamp: Stamp) -> Event:
        return InputState(**stamp, input=self.name, active=self.on)


class BatteryWatch(Watch):
    """`on` is a low battery. A move of the voltage is confirmed like a level, and published too."""

    def __init__(self, spec: Battery, source: Source, changes: Changes) -> None:
        super().__init__("battery", source, changes)
        self._mind_rails()
        self._spec = spec
        self._published_v = self._mean_v = 0.0
        self._moved = False

    def take(self, value: float, mono: float) -> None:
        self.value = value
        volts = value * self._spec.scale
        # Hysteresis covers a fall being confirmed too, or ripple at the limit would restart it for ever.
        limit = self._spec.low_v + (BATTERY_HYSTERESIS_V if "on" in (self.level, self._candidate) else 0)
        level: Level = "on" if volts < limit else "off"
        self._mean_v += (volts - self._mean_v) * BATTERY_WEIGHT
        self._moved = self._moved or abs(self._mean_v - self._published_v) >= BATTERY_STEP_V
        if level != self.level or self._moved or self._candidate:
            self._weigh(level, value, mono)

    @property
    def in_doubt(self) -> bool:
        return self._candidate not in (None, self.level)

    def volts(self, value: float | None) -> float | None:
        return None if value is None else round(value * self._spec.scale, 2)

    def _hold_s(self, level: Level) -> float:
        brief = level == "adc" or self.level in ("unknown", "adc")
        if brief or (level == self.level and not self._moved):
            return self._changes.debounce_s
        return BATTERY_DEBOUNCE_S

    def _settle(self, level: Level) -> None:
        moved, self._moved = self._moved, False
        if level == "adc":
            super()._settle(level)
            return
        value = median(self._run)
        volts = self._mean_v = value * self._spec.scale
        if level == "on" and self.level != "on" and volts >= self._spec.low_v:
            level = "off"
        if level != self.level or (moved and abs(volts - self._published_v) >= BATTERY_STEP_V):
            self.level, self.since, self.value, self._published_v = level, self._candidate_since, value, volts
            self._changes.confirmed.append(self)

    def event(self, stamp: Stamp) -> Event:
        volts = None if self.on is None else round(self._published_v, 2)
        return BatteryState(**stamp, volts=volts, low=self.on)
