"""Reports the band that a node has found for each measurement."""

from bmrc_core.amounts import amount
from bmrc_core.gauge_words import title
from bmrc_core.messages import Recovery
from bmrc_core.series import key_of
from bmrc_core.station.measure_tables import Limit
from bmrc_diagnosis.memory import Memory
from bmrc_diagnosis.room import Room
from bmrc_diagnosis.wording import Words

BATTERY = "battery"


class Limits:
    def __init__(self, room: Room, memory: Memory) -> None:
        self._room, self._station = room, room.layout.station
        self.reported = {
            name: band for name, band in memory.bands.items() if name in self._station.measurements
        }

    def gauge(self, name: str) -> None:
        spec, gauge = self._station.measurements.get(name), self._room.picture.gauges[name]
        band, value, reported = gauge.band, gauge.value, self.reported.get(name)
        if spec is None or band is None or value is None or band == (reported or "normal"):
            return
        if name == self._station.battery_gauge and BATTERY in self._room.reporter.standing:
            return
        # A band lags by its delay, and one that the value has left already is no news.
        if band != "normal" and band in spec.limits and not spec.beyond(band, value, already=True):
            return
        # A node that has restarted no longer knows that the value has yet to come back by the hysteresis.
        worse = reported == f"warn_{band}"
        if reported and not worse and reported in spec.limits and spec.beyond(reported, value, already=True):
            return
        if band == "normal":
            del self.reported[name]
            self._room.post.send(Recovery(**self._room.post.stamp(), cause=self._cause(name)))
        else:
            self.reported[name] = band
            self._report(name, band, value)

    def battery_is_low(self) -> None:
        """That verdict has the same cause, and its recovery will end this one's too."""
        self.reported.pop(self._station.battery_gauge or "", None)

    def _cause(self, name: str) -> str:
        return BATTERY if name == self._station.battery_gauge else key_of("measurement", name)

    def _report(self, name: str, band: Limit, value: float) -> None:
        spec = self._station.measurements[name]
        # The node's copy of the file may have limits that ours lacks.
        limit = spec.limits.get(band)
        words: Words = {
            "subject": title(name, spec),
            "value": amount(value, spec.unit),
            "limit": "?" if limit is None else amount(limit, spec.unit),
            "place": spec.place and f" ({spec.place})",
        }
        self._room.reporter.publish(
            "warning" if band.startswith("warn") else "out_of_limits",
            f"measured_{band}",
            self._cause(name),
            words,
            series=key_of("measurement", name),
            value=value,
            limit=limit,
            unit=spec.unit,
        )
