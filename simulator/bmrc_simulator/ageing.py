"""Weather and wear over months, hour by hour. Every figure is an assumption; none was measured.

Each model gives a quantity as a multiple of its usual value. With a `wear` of 1, in mild dry weather,
it stands at `limit`, which is such a multiple too.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from bmrc_simulator.circuits import PICK_UP

Array = NDArray[np.float64]

COPPER_PER_C = 0.00393
# Of a lead-acid charger that follows the temperature: 3 mV a degree on a cell's 2.2 V.
CHARGER_PER_C = -0.0014
RAIN_EVERY_H, DRYING_H = 120, 36
MAINS_CUT_EVERY_H = 1_500


@dataclass(frozen=True)
class Weather:
    outdoors_c: Array
    room_c: Array
    # From 0 to 1.
    wet: Array
    frost: Array
    mains_cut: NDArray[np.bool_]

    @property
    def hours(self) -> int:
        return len(self.wet)


def weather(chance: Generator, days: int, day_of_year: float) -> Weather:
    """A continental year, from that day."""
    hours = np.arange(24 * days)
    season = -np.cos(2 * np.pi * (hours / 24 + day_of_year - 20) / 365)
    daily = -np.cos(2 * np.pi * (hours - 3) / 24)
    outdoors = 8 + 13 * season + 5 * daily + 4 * wander(chance, len(hours), 96)
    showers = (chance.random(len(hours)) < 1 / RAIN_EVERY_H) * chance.exponential(0.8, len(hours))
    soaked = _fading(np.convolve(showers, np.full(6, 1 / 6))[: len(hours)], DRYING_H)
    frost = np.clip(-outdoors / 15, 0, 1)
    cuts = chance.random(len(hours)) < 1 / MAINS_CUT_EVERY_H
    return Weather(
        outdoors_c=outdoors,
        room_c=20 + 0.4 * (outdoors - 8),
        wet=-np.expm1(-soaked) * np.clip(outdoors / 4 + 0.5, 0, 1),
        frost=frost,
        mains_cut=cuts | np.roll(cuts, 1),
    )


def wander(chance: Generator, hours: int, memory_h: float) -> Array:
    """Noise of unit size that takes about `memory_h` to forget itself."""
    lead = int(5 * memory_h)
    return _fading(chance.normal(0, np.sqrt(2 / memory_h), hours + lead), memory_h)[lead:]


def wear(chance: Generator, hours: int, onset_day: float, days: float, power: float) -> Array:
    """0 until the onset, and 1 `days` later. It comes in fits and starts; a `power` over 1 speeds it up."""
    age = np.clip((np.arange(max(hours, int(24 * (onset_day + days)) + 1)) / 24 - onset_day) / days, 0, None)
    fits = np.exp(0.4 * wander(chance, len(age), max(days, 2)))
    worn = np.cumsum(np.diff(age**power, prepend=0) * fits)
    return np.asarray(worn[:hours] / worn[int(24 * (onset_day + days))])


def coil_resistance(sky: Weather) -> Array:
    return 1 + COPPER_PER_C * (sky.room_c - 20)


def contact_resistance(chance: Generator, sky: Weather, worn: Array, limit: float = PICK_UP) -> Array:
    """As a share of its circuit's. A corroded contact makes differently every time."""
    return worn * (1 / limit - 1) * np.exp(chance.normal(0, 0.08, sky.hours))


def current(chance: Generator, sky: Weather, worn: Array, limit: float = PICK_UP) -> Array:
    """At the usual battery voltage."""
    return 1 / (coil_resistance(sky) + contact_resistance(chance, sky, worn, limit))


def battery(chance: Generator, sky: Weather, worn: Array, limit: float) -> Array:
    """On float charge, until a failing charger or cell lets it sag."""
    charger = 1 + CHARGER_PER_C * (sky.room_c - 20) + 0.004 * wander(chance, sky.hours, 12)
    return charger - 0.35 * (1 - limit) * sky.mains_cut - worn * (1 - limit)


def throw_time(chance: Generator, sky: Weather, worn: Array, limit: float) -> Array:
    """Frost stiffens the grease and rain washes it off; dry slide chairs add to both."""
    usual = 1 + 0.25 * sky.frost + 0.06 * sky.wet + 0.03 * wander(chance, sky.hours, 240)
    return (usual + worn * (limit - 1)) * np.exp(chance.normal(0, 0.04, sky.hours))


def track_level(chance: Generator, sky: Weather, worn: Array, limit: float) -> Array:
    """A free track's receiver. Rain leaks the signal away, and more so once the ballast no longer drains."""
    leak = (1 / limit - 1) * (0.22 * sky.wet * (1 + worn) + worn)
    return (1 + 0.06 * sky.frost + 0.01 * wander(chance, sky.hours, 48)) / (1 + leak)


def _fading(kicks: Array, memory_h: float) -> Array:
    tail = np.exp(-np.arange(int(5 * memory_h)) / memory_h)
    return np.asarray(np.convolve(kicks, tail)[: len(kicks)], dtype=np.float64)
