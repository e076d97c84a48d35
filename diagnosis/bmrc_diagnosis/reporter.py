"""Turns what a search has found into verdicts, and says when what they reported is over."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from bmrc_core.amounts import amount
from bmrc_core.messages import Check, Kind, NamedPart, Recovery, Suspect, TapReading, Text, Verdict
from bmrc_core.points.plan import point_cause
from bmrc_diagnosis.checks import voltmeter_checks
from bmrc_diagnosis.demand import Demand
from bmrc_diagnosis.graph import Walk
from bmrc_diagnosis.inference import Experience
from bmrc_diagnosis.layout import Layout
from bmrc_diagnosis.localise import Location
from bmrc_diagnosis.memory import Memory, OpenCause
from bmrc_diagnosis.post import Post
from bmrc_diagnosis.wording import MEASURED_BY_HAND, NOTES, REASONS, Words, say

# A contact that closes this soon after its verdict closed by itself: nobody swaps a block so fast.
BY_ITSELF_S = 20.0


@dataclass(slots=True)
class Lead:
    """What a search has learnt of one circuit."""

    demand: Demand
    circuit: str
    walk: Walk
    overdue: float
    reason: str = ""
    subject: str = ""
    monitor_part: str | None = None
    location: Location | None = None
    readings: tuple[TapReading, ...] = ()
    amps: float | None = None
    battery_v: float | None = None
    notes: list[str] = field(default_factory=list)


class Reporter:
    def __init__(self, layout: Layout, post: Post, memory: Memory) -> None:
        self._layout, self._station, self._post = layout, layout.station, post
        self._experience = Experience(layout)
        self.standing = set(memory.standing)
        self.causes = {
            cause: saved.model_copy(deep=True)
            for cause, saved in memory.causes.items()
            if all(circuit in layout.station.circuits for circuit in saved.circuits)
        }
        self._opened: dict[str, float] = {}

    def stand(self, cause: str, kind: Kind, reason: str, words: Words, **fields: Any) -> None:
        """Reports a condition once, however often it is found, until `clear`."""
        if cause not in self.standing:
            self.standing.add(cause)
            self.publish(kind, reason, cause, words, **fields)

    def monitor_fault(
        self, part: str, reason: str, subject: str, detail: str | Text = "", **fields: Any
    ) -> None:
        words = {"subject": subject, "detail": detail}
        self.stand(f"monitor:{part}", "monitor_fault", reason, words, monitor_part=part, **fields)

    def clear(self, cause: str) -> None:
        if cause in self.standing:
            self.standing.remove(cause)
            self._post.send(Recovery(**self._post.stamp(), cause=cause))

    def worked(self, circuit: str, demand: Demand) -> None:
        now = self._post.now.mono
        self._experience.worked(circuit, demand.route, now)
        for cause, failure in list(self.causes.items()):
            if circuit in failure.circuits or self._proves(circuit, failure, demand):
                opened = self._opened.pop(cause, None)
                late = failure.attempt == demand.id and opened is not None and now - opened < BY_ITSELF_S
                del self.causes[cause]
                self._post.send(Recovery(**self._post.stamp(), cause=cause, circuit=circuit, late=late))

    def _proves(self, circuit: str, failure: OpenCause, demand: Demand) -> bool:
        """Whether this other circuit has just worked through the very contacts that had failed."""
        if not failure.common or failure.attempt == demand.id:
            return False
        own = self._layout.passages(circuit)
        if failure.circuits and failure.common[0] not in own:
            return False
        failed = [self._layout.passages(other) for other in failure.circuits]
        return all(part in own and own[part] == each.get(part) for each in failed for part in failure.common)

    def report(self, kind: Kind, lead: Lead) -> None:
        station, demand, circuit, location = self._station, lead.demand, lead.circuit, lead.location
        breaks = location.breaks if location else ()
        cause = self._cause(kind, lead)
        suspects = self._suspects(circuit, cause, breaks)
        named = [suspect.part for suspect in suspects] or [part for group in breaks for part in group]
        siblings = demand.siblings(circuit)
        unproven = location.unproven if location else ()
        notes = [*lead.notes, *(["unproven"] if unproven else [])]
        checks_s, checks = self._checks(lead, suspects)
        flat = lead.reason == "battery_low"
        words: Words = {
            "first": self._placed(checks[0].after if checks else station.circuits[circuit].parts[0]),
            "where": self._where(demand.route, circuit, siblings),
            "names": "; ".join(", ".join(group) for group in breaks),
            "placed": ", ".join(map(self._placed, named)),
            "chain": " → ".join(station.circuits[circuit].parts),
            "subject": amount(lead.battery_v or 0, places=1) if flat else lead.subject,
        }
        self.publish(
            kind,
            lead.reason,
            cause,
            words,
            route=demand.route,
            string=station.string_of(circuit),
            circuit=circuit,
            breaks=breaks,
            attempt=demand.id,
            part=(siblings.index(circuit) + 1, len(siblings)),
            parts=[
                NamedPart(name=p, type=station.parts[p].type, place=station.parts[p].place) for p in named
            ],
            unproven=unproven,
            suspects=suspects,
            checks=checks,
            checks_s=round(checks_s) if checks else None,
            monitor_part=lead.monitor_part,
            notes=[say(NOTES[note], {"names": ", ".join(unproven)}) for note in notes],
            chain=station.circuits[circuit].path,
            readings=lead.readings,
            amps=lead.amps,
            battery_v=lead.battery_v,
            path=lead.walk.path(),
            timeline=demand.timeline.published(),
            search_ms=round(max(self._post.now.mono - lead.overdue, 0) * 1000, 1),
        )

    def _cause(self, kind: Kind, lead: Lead) -> str:
        if kind == "low_battery":
            self.standing.add("battery")
            return "battery"
        if kind == "refused":
            stopped_by = (name for name, point in self._station.points.items() if point.input == lead.subject)
            return next(map(point_cause, stopped_by), f"refused:{lead.subject}")
        breaks = lead.location.breaks if lead.location else ()
        parts = [part for group in breaks for part in group]
        cause = "part:" + "|".join(sorted(parts)) if parts else f"circuit:{lead.circuit}"
        fuses = set(filter(self._layout.is_fuse, parts)) if len(breaks) == 1 else set()
        # Where its tap is missing, one blown fuse shows in a different group on each route.
        cause = next((key for key, other in self.causes.items() if fuses.intersection(other.common)), cause)
        failure = self.causes.setdefault(cause, OpenCause(circuits=[], common=parts, attempt=""))
        failure.common = [part for part in failure.common if part in parts]
        failure.circuits = list(dict.fromkeys((*failure.circuits, lead.circuit)))
        failure.attempt = lead.demand.id
        self._opened.setdefault(cause, self._post.now.mono)
        return cause

    def _suspects(self, circuit: str, cause: str, breaks: Sequence[Sequence[str]]) -> list[Suspect]:
        if all(len(group) == 1 for group in breaks):
            return []
        string = self._station.string_of(circuit)
        shared = {
            part
            for failure in self.causes.values()
            if any(
                other != circuit and self._station.string_of(other) == string for other in failure.circuits
            )
            for part in failure.common
        }
        rank, failed_at = self._experience.rank, self._opened[cause]
        return [suspect for group in breaks for suspect in rank(circuit, group, failed_at, shared)]

    def _checks(self, lead: Lead, suspects: Sequence[Suspect]) -> tuple[float, list[Check]]:
        """A reading to minus shows only the first break, so that is the group to search."""
        if lead.location:
            parts = lead.location.breaks[0]
        elif lead.reason in MEASURED_BY_HAND:
            parts = self._station.circuits[lead.circuit].parts
        else:
            return 0.0, []
        shares = {suspect.part: max(suspect.share, 0.001) for suspect in suspects}
        weights = [shares.get(part) or self._station.failure_rate(part) for part in parts]
        return voltmeter_checks(self._station, parts, weights)

    def _placed(self, part: str) -> str:
        place = self._station.parts[part].place
        return f"{part} ({place})" if place else part

    def _where(self, route: str | None, circuit: str, siblings: Sequence[str]) -> Text:
        rule = self._station.rule(self._station.string_of(circuit))
        uk, en = f"струна {rule.name_uk}", f"string {rule.name_en}"
        if len(siblings) > 1:
            number = siblings.index(circuit) + 1
            uk, en = f"{uk}, частина {number} з {len(siblings)}", f"{en}, part {number} of {len(siblings)}"
        if route is None:
            button = ", ".join(self._layout.buttons_on[self._layout.sensor(circuit)])
            return Text(uk=f"Кнопка {button}, {uk}", en=f"Button {button}, {en}")
        spec = self._station.routes[route]
        buttons = "–".join(spec.buttons)
        name_uk, name_en = spec.name or f"Маршрут {buttons}", spec.name_en or f"Route {buttons}"
        return Text(uk=f"{name_uk}, {uk}", en=f"{name_en}, {en}")

    def publish(self, kind: Kind, reason: str, cause: str, words: Words, **fields: Any) -> None:
        stamp, (summary, advice) = self._post.stamp(), REASONS[reason]
        self._post.send(
            Verdict(
                **stamp,
                id=f"{stamp['boot']}-{stamp['seq']}",
                kind=kind,
                reason=reason,
                cause=cause,
                summary=say(summary, words),
                advice=say(advice, words),
                **fields,
            )
        )
