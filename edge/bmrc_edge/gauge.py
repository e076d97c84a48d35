"""Turning a slow channel's readings into a value and a band that can be published."""

import math

from bmrc_core.clock import Stamp
from bmrc_core.messages import Band, GaugeReading, Measured, SensorFault
from bmrc_core.station.measure_tables import RESEND_S, Limit, Measurement
from bmrc_edge.watch import SLACK_S

# Moves are published no closer than this. A change of band does not wait.
LEAST_GAP_S = 1.0
# Finer than this at the ADC is noise.
RESOLUTION_V = 0.001
GRAVEST_FIRST: tuple[Limit, ...] = ("low", "high", "warn_low", "warn_high")


class Bands:
    """Each limit has its own delay, so a value that wavers between two bands still enters the milder."""

    def __init__(self, spec: Measurement) -> None:
        self._spec = spec
        self._crossed: set[Limit] = set()
        self._changing_since: dict[Limit, float] = {}
        self._known = False

    def take(self, value: float, mono: float) -> Band | None:
        for key in self._spec.limits:
            already = key in self._crossed
            if self._spec.beyond(key, value, already=already) == already:
                self._changing_since.pop(key, None)
            elif mono - self._changing_since.setdefault(key, mono) + SLACK_S >= self._spec.delay_s:
                self._crossed ^= {key}
                del self._changing_since[key]
        # A node that starts during an alarm must not call the value normal meanwhile.
        self._known = self._known or bool(self._crossed) or not self._changing_since
        if not self._known:
            return None
        return next((key for key in GRAVEST_FIRST if key in self._crossed), "normal")

    def interrupt(self) -> None:
        """Time without a value counts toward no delay."""
        self._changing_since.clear()


class Gauge:
    """`take`, `miss` and `rest` each return whether there is something to publish."""

    def __init__(self, name: str, spec: Measurement) -> None:
        self.name, self.spec = name, spec
        self.reading: GaugeReading | None = None
        # One reading has failed. It may have been a spike, so the next decides.
        self.in_doubt = False
        self._published: GaugeReading | None = None
        self._bands = Bands(spec)
        self._digits = math.ceil(-math.log10(abs(spec.scale) * RESOLUTION_V) - SLACK_S)

    def take(self, volts: float, mono: float) -> bool:
        value = round(self.spec.value_at(volts), self._digits) + 0.0
        return self._note(mono, value, self._bands.take(value, mono))

    def miss(self, fault: SensorFault, mono: float) -> bool:
        if not self.in_doubt and not (self.reading and self.reading.fault):
            self.in_doubt = True
            return False
        self._bands.interrupt()
        return self._note(mono, fault=fault)

    def rest(self, mono: float) -> bool:
        """The thing measured is lawfully off."""
        self._bands.interrupt()
        return self._note(mono)

    def event(self, stamp: Stamp) -> Measured:
        self._published = reading = self.reading
        assert reading
        return Measured(**stamp, measurement=self.name, **reading.model_dump(exclude={"mono"}))

    def _note(
        self,
        mono: float,
        value: float | None = None,
        band: Band | None = None,
        fault: SensorFault | None = None,
    ) -> bool:
        self.in_doubt = False
        self.reading = GaugeReading(
            value=value, unit=self.spec.unit, band=band, fault=fault, mono=round(mono, 6)
        )
        old = self._published
        if old is None or (old.band, old.fault, old.value is None) != (band, fault, value is None):
            return True
        moved = value is not None and old.value is not None and abs(value - old.value) >= self.spec.least_move
        # Readings a second apart are not exactly so.
        return mono - old.mono >= (0.95 * LEAST_GAP_S if moved else RESEND_S)
