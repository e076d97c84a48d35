"""What the monitor can answer for the person. Whatever is stale or unknown answers nothing."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Generic, NamedTuple, TypeVar

from bmrc_core.amounts import amount
from bmrc_core.incidents import Incident
from bmrc_core.messages import Progress, Readings, Text
from bmrc_core.station.model import Channel, Station
from bmrc_core.strings import LOCK, RULES

# Three periods of a node's live view; and about as long as one search takes.
READINGS_FRESH_S, ATTEMPT_FRESH_S = 6.0, 900.0
CARRIED = "carried:"
INPUT_FACTS = {
    "section_occupied": "occupied",
    "point_without_detection": "no_detection",
    "hostile_route": "hostile",
}

M = TypeVar("M")


class Aged(NamedTuple, Generic[M]):
    message: M
    age_s: float


class Filled(NamedTuple):
    holds: bool
    evidence: Text
    age_s: float

    @property
    def answer(self) -> str:
        return "yes" if self.holds else "no"


def aged_incident(incident: Incident, now: datetime) -> Aged[Incident]:
    """By wall clocks, which may differ a little. One from far in the future keeps a negative age."""
    age = (now - incident.last_at).total_seconds()
    return Aged(incident, max(age, 0.0) if age > -READINGS_FRESH_S else age)


def fact_names(station: Station | None) -> list[str]:
    strings = dict.fromkeys((*RULES, *(station.cascade if station else ())))
    return ["battery_low", *INPUT_FACTS, "route_locked", *(CARRIED + string for string in strings)]


@dataclass(frozen=True)
class Evidence:
    """`incident` is the one being searched, aged from its latest verdict."""

    station: Station | None = None
    readings: Sequence[Aged[Readings]] = ()
    attempts: Sequence[Aged[Progress]] = ()
    incident: Aged[Incident] | None = None

    def fill(self, fact: str | None) -> Filled | None:
        if fact is None or self.station is None:
            return None
        if fact == "battery_low":
            return self._battery(self.station)
        route = self._route()
        if route is None or route not in self.station.routes:
            return None
        if fact in INPUT_FACTS:
            found = self._inputs(self.station, route, INPUT_FACTS[fact])
        elif fact == "route_locked":
            found = self._locked(self.station, route)
        else:
            found = self._carried(self.station, route, fact.removeprefix(CARRIED))
        if found is None:
            return None
        spec = self.station.routes[route]
        uk, en = spec.name or route, spec.name_en or spec.name or route
        return found._replace(evidence=Text(uk=f"{uk}: {found.evidence.uk}", en=f"{en}: {found.evidence.en}"))

    def _route(self) -> str | None:
        """The incident's, or else the only one that has lately failed. Between two, it does not guess."""
        if self.incident:
            return self.incident.message.route
        failed = {attempt.route for attempt, _ in self._recent_attempts() if attempt.state == "failed"}
        return failed.pop() if len(failed) == 1 else None

    def _recent_attempts(self) -> list[Aged[Progress]]:
        return [each for each in self.attempts if 0 <= each.age_s <= ATTEMPT_FRESH_S]

    def _recent_incident(self) -> Aged[Incident] | None:
        found = self.incident
        return found if found and found.message.active and 0 <= found.age_s <= ATTEMPT_FRESH_S else None

    def _view(self, station: Station, channel: str) -> Aged[Readings] | None:
        """The live view of the node that reads a channel, if it is fresh and made from the same wiring."""
        wanted = Channel.parse(channel).node, station.fingerprint
        for view in self.readings:
            if (
                view.message.source,
                view.message.fingerprint,
            ) == wanted and 0 <= view.age_s <= READINGS_FRESH_S:
                return view
        return None

    def _battery(self, station: Station) -> Filled | None:
        view = self._view(station, station.battery.at) if station.battery else None
        if (
            not station.battery
            or not view
            or view.message.battery_low is None
            or view.message.battery_v is None
        ):
            return None
        volts, limit = (
            amount(each, "V", places=1) for each in (view.message.battery_v, station.battery.low_v)
        )
        evidence = Text(
            uk=f"На батареї {volts.uk}, нижня межа {limit.uk}",
            en=f"The battery reads {volts.en}; its lower limit is {limit.en}",
        )
        return Filled(view.message.battery_low, evidence, view.age_s)

    def _inputs(self, station: Station, route: str, meaning: str) -> Filled | None:
        names = [name for name in station.routes[route].inputs if station.inputs[name].means == meaning]
        known: dict[str, Aged[bool]] = {}
        for name in names:
            view = self._view(station, station.inputs[name].at)
            if view and (level := view.message.inputs.get(name)) and level.on is not None:
                known[name] = Aged(level.on, view.age_s)
        active = [name for name, level in known.items() if level.message]
        if not active and (not names or len(known) < len(names)):
            return None
        listed = ", ".join(active or names)
        uk, en = (
            ("активні входи", "active inputs")
            if active
            else ("усі ці входи неактивні", "these inputs are all off")
        )
        age = max(known[name].age_s for name in active or names)
        return Filled(bool(active), Text(uk=f"{uk} — {listed}", en=f"{en} — {listed}"), age)

    def _locked(self, station: Station, route: str) -> Filled | None:
        present, age = set(), 0.0
        for circuit in station.stages(route).get(LOCK, ()):
            sensor = station.circuits[circuit].sensor
            view = self._view(station, station.sensors[sensor].at)
            reading = view.message.sensors.get(sensor) if view else None
            if not view or not reading or reading.fault:
                return None
            present.add(reading.present)
            age = max(age, view.age_s)
        if present == {False}:
            return Filled(
                False, Text(uk="у колі замикання немає струму", en="no current in the locking circuit"), age
            )
        # Routes share sensors, so the current is this route's only if its own attempt brought it.
        if present == {True} and (own := self._carried(station, route, LOCK)) and own.holds:
            return Filled(
                True, Text(uk="у колі замикання є струм", en="the locking circuit carries current"), age
            )
        return None

    def _carried(self, station: Station, route: str, string: str) -> Filled | None:
        circuits, rule = set(station.stages(route).get(string, ())), station.rule(string)
        tries = [each for each in self._recent_attempts() if each.message.route == route]
        latest, incident = min(tries, key=lambda each: each.age_s, default=None), self._recent_incident()
        if incident and latest and latest.message.attempt != incident.message.attempt:
            incident, latest = (None, latest) if latest.age_s < incident.age_s else (incident, None)
        # Silence may be a blind sensor's, so only a break that diagnosis has proven says no.
        if incident and incident.message.kind == "open_circuit" and incident.message.circuit in circuits:
            if _risen(incident.message) >= circuits:
                return None
            uk, en = (
                f"у струні «{rule.name_uk}» знайдено обрив",
                f"a break was found in the {rule.name_en} string",
            )
            return Filled(False, Text(uk=uk, en=en), incident.age_s)
        records = [Aged(set(latest.message.carried), latest.age_s)] if latest else []
        records += [Aged(_risen(incident.message), incident.age_s)] if incident else []
        for carried, age in records:
            if circuits and circuits <= carried:
                uk = f"у цій спробі струна «{rule.name_uk}» була під струмом"
                return Filled(
                    True, Text(uk=uk, en=f"the {rule.name_en} string carried current in this attempt"), age
                )
        return None


def _risen(incident: Incident) -> set[str]:
    return {moment.name for moment in incident.timeline if moment.what == "circuit" and moment.on}
