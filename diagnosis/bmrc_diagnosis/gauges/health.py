"""Reports slow channels that cannot be read, as faults of the monitor."""

from collections import defaultdict

from bmrc_core.gauge_words import title
from bmrc_core.series import key_of
from bmrc_core.station import Channel
from bmrc_diagnosis.room import Room

# More than this on one ADC input are one fault: a front end may serve 128.
NAMED_SINGLY = 3


def _cause(name: str) -> str:
    return f"monitor:measurement/{name}"


class Health:
    def __init__(self, room: Room) -> None:
        self._room, self._station = room, room.layout.station
        self._end = {name: self._station.lead(spec.at).end for name, spec in self._station.gauges.items()}
        self._behind: dict[Channel, list[str]] = defaultdict(list)
        for name, end in self._end.items():
            self._behind[end].append(name)

    def gauge(self, name: str) -> None:
        gauge, reporter, end = self._room.picture.gauges[name], self._room.reporter, self._end[name]
        adc, shared = f"{end.node}/adc/{end.device}", f"measurements/{end}"
        if gauge.fault == "adc":
            reporter.monitor_fault(adc, "adc", f"{end.node}/{end.device}", series=key_of("measurement", name))
            return
        if (gauge.fault or gauge.value is not None) and f"monitor:{adc}" in reporter.standing:
            self._clear_adc(end, f"monitor:{adc}")
        if gauge.fault:
            self._off_scale(name, end, shared)
        elif gauge.value is not None and reporter.standing:
            reporter.clear(_cause(name))
            if f"monitor:{shared}" in reporter.standing and all(map(self._accounted, self._behind[end])):
                reporter.clear(f"monitor:{shared}")

    def _off_scale(self, name: str, end: Channel, shared: str) -> None:
        reporter, spec = self._room.reporter, self._station.gauges[name]
        series = key_of("measurement", name)
        if _cause(name) in reporter.standing:
            return
        if sum(_cause(other) in reporter.standing for other in self._behind[end]) >= NAMED_SINGLY:
            reporter.monitor_fault(shared, "measurements_rail", str(end), series=series)
            return
        reporter.stand(
            _cause(name),
            "monitor_fault",
            "measurement_rail",
            {"subject": title(name, spec), "detail": spec.at},
            monitor_part=f"measurement/{name}",
            series=series,
        )

    def _accounted(self, name: str) -> bool:
        gauge = self._room.picture.gauges[name]
        off = self._station.gauges[name].gate is not None and not gauge.fault
        return gauge.value is not None or off or _cause(name) in self._room.reporter.standing

    def _clear_adc(self, end: Channel, cause: str) -> None:
        """A slow channel's reading may be older than what the ADC's other channels say."""
        station, picture = self._station, self._room.picture
        failing = [spec.at for name, spec in station.gauges.items() if picture.gauges[name].fault == "adc"]
        failing += [spec.at for name, spec in station.sensors.items() if picture.sensors[name].fault == "adc"]
        if station.battery and picture.battery_v is None:
            failing.append(station.battery.at)
        if all(station.lead(at).end[:2] != end[:2] for at in failing):
            self._room.reporter.clear(cause)
