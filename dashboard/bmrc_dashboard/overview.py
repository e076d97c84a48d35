"""What comes first on a page: the worst station, the gravest incident, the troubled sensor."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Generic, NamedTuple, TypeVar

from bmrc_core.incidents import Incident
from bmrc_core.messages import Progress, SensorReading
from bmrc_core.station.model import Station
from bmrc_dashboard.live_view import StationSummary, StationView
from bmrc_journal.trends.visit import next_visit

CARDS = 3
TONES = ("high", "unknown", "medium", "low", "ok")

Row = TypeVar("Row")


@dataclass(frozen=True)
class Paged(Generic[Row]):
    rows: Sequence[Row]
    number: int
    pages: int


def paged(rows: Sequence[Row], number: int, size: int) -> Paged[Row]:
    """A number out of range gives the nearest page, since a live list may shrink."""
    pages = max(1, -(-len(rows) // size))
    number = min(max(number, 1), pages)
    return Paged(rows[(number - 1) * size : number * size], number, pages)


def stands(incident: Incident) -> bool:
    return incident.state in ("unacknowledged", "acknowledged") and not incident.hidden_by


def cards(incidents: Iterable[Incident]) -> list[Incident]:
    """`incidents` come most urgent first."""
    return [each for each in incidents if stands(each) and each.kind != "warning"][:CARDS]


def warnings(incidents: Iterable[Incident]) -> list[Incident]:
    """Early warnings have cards of their own, so that they take no room from a failure."""
    standing = [each for each in incidents if stands(each) and each.kind == "warning"]
    return [item.incident for item in next_visit(standing, datetime.now(UTC))[:CARDS]]


def tone(station: StationSummary) -> str:
    """Only a station that is fully heard and has nothing open is `ok`."""
    tones = [each.severity if stands(each) else "low" for each in station.incidents]
    return min(["ok" if station.state == "live" else "unknown", *tones], key=TONES.index)


def worst_first(stations: Iterable[StationSummary]) -> list[StationSummary]:
    return sorted(stations, key=lambda s: (TONES.index(tone(s)), not s.unacknowledged, s.name.casefold()))


def matching(stations: Iterable[StationSummary], query: str) -> list[StationSummary]:
    words = query.casefold().split()
    return [each for each in stations if all(word in f"{each.name} {each.id}".casefold() for word in words)]


def cascade(station: Station | None, attempt: Progress) -> dict[str, str]:
    """An attempt's strings or cascades in working order, each `carried`, `due`, `dead` or `later`."""
    strings: list[str] = []
    if station and attempt.route in station.routes:
        stages = station.stages(attempt.route)
        strings = [string for string in station.cascade if string in stages]
    elif station and attempt.route in station.relay_routes:
        strings = [each.done for each in station.relay_routes[attempt.route].cascades]
    steps = dict.fromkeys(strings, "later") | dict.fromkeys(attempt.carried, "carried")
    if attempt.string:
        steps[attempt.string] = "dead" if attempt.state == "failed" else "due"
    return steps


class Gauge(NamedTuple):
    sensor: str
    string: str | None
    threshold_a: float | None
    reading: SensorReading | None

    @property
    def troubled(self) -> bool:
        return self.reading is not None and (self.reading.present is None or self.reading.fault is not None)

    @property
    def percent(self) -> int:
        """Of a scale that has the threshold at a quarter."""
        if not (self.reading and self.reading.amps and self.threshold_a):
            return 0
        return round(min(abs(self.reading.amps) / self.threshold_a * 25, 100))


def gauges(view: StationView) -> list[Gauge]:
    if view.station is None:
        return [Gauge(name, None, None, reading) for name, reading in view.sensors.items()]
    specs = view.station.sensors.items()
    return [Gauge(name, spec.string, spec.present_a, view.sensors.get(name)) for name, spec in specs]
