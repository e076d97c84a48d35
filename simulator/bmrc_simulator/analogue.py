"""The true values behind a station's slow analogue channels."""

import random
from collections.abc import Callable

from bmrc_core.station import Station
from bmrc_core.station.measure_tables import Measurement

# In the measurement's unit: fixed, or a function of the simulation's clock.
Truth = float | Callable[[float], float]
NOISE_V = 0.001


def healthy(spec: Measurement) -> float:
    """A value well inside the limits."""
    floor = spec.low if spec.warn_low is None else spec.warn_low
    ceiling = spec.high if spec.warn_high is None else spec.warn_high
    bottom, top = sorted((spec.value_at(0.15), spec.value_at(3.0)))
    return ((bottom if floor is None else floor) + (top if ceiling is None else ceiling)) / 2


class Analogue:
    def __init__(self, station: Station, seed: int, active: Callable[[str], bool]) -> None:
        self._gauges, self._active = station.gauges, active
        self._random = random.Random(f"{seed}/analogue")
        self._truths: dict[str, Truth] = {}
        self._noise_v: dict[str, float] = {}

    def set(self, name: str, truth: Truth | None, noise: float | None = None) -> None:
        """None is a healthy value. `noise` is one sample's standard deviation, in the measurement's unit."""
        spec = self._gauges[name]
        self._noise_v[name] = NOISE_V if noise is None else noise / abs(spec.scale)
        if truth is None:
            self._truths.pop(name, None)
        else:
            self._truths[name] = truth

    def truth(self, name: str) -> Truth | None:
        return self._truths.get(name)

    def value(self, name: str, now: float) -> float:
        spec = self._gauges[name]
        if spec.gate and self._active(spec.gate.contact) != spec.gate.active:
            return 0.0
        truth = self._truths.get(name)
        if truth is None:
            return healthy(spec)
        return truth(now) if callable(truth) else truth

    def volts(self, name: str, now: float) -> float:
        noise = self._random.gauss(0, self._noise_v.get(name, NOISE_V))
        return self._gauges[name].volts_at(self.value(name, now)) + noise
