"""Turns a search into a verdict, and says when what it reported is over."""

from collections.abc import Sequence
from math import inf
from typing import Any

from bmrc_core.messages import NamedPart, Recovery, RelayCircuit, Step, Suspect, Text
from bmrc_core.points.plan import point_cause
from bmrc_core.relays.expression import Contact, conducts, contacts
from bmrc_core.station.model import Part
from bmrc_diagnosis.checks import checks_along
from bmrc_diagnosis.memory import OpenRelay
from bmrc_diagnosis.relays.blame import SUPPLY, Blame
from bmrc_diagnosis.relays.following import Setting
from bmrc_diagnosis.relays.plant import Plant
from bmrc_diagnosis.relays.reasons import AT_REST, INPUTS, KINDS, THEN
from bmrc_diagnosis.relays.scene import Scene
from bmrc_diagnosis.relays.trace import End, Why
from bmrc_diagnosis.reporter import BY_ITSELF_S
from bmrc_diagnosis.room import Room
from bmrc_diagnosis.wording import Words, say

# Assumed: a relay's coil and plug fail this many times as often as one working contact.
OWN_WEIGHT = 4.0
MOST_NAMED = 12
UNTOLD = {
    End.UNKNOWN: "relay_unknown",
    End.BRANCHES: "relay_branches",
    End.LOOP: "relay_loop",
    End.MOVING: "relay_unsteady",
}


class Teller:
    def __init__(self, room: Room, plant: Plant, saved: dict[str, OpenRelay]) -> None:
        self._room, self._plant = room, plant
        self.open = {
            cause: failure.model_copy(deep=True)
            for cause, failure in saved.items()
            if failure.relay in plant.levels
        }
        self._opened: dict[str, float] = {}
        self.supplied_at = -inf
        plant.blind.update(each.relay for cause, each in self.open.items() if cause.startswith("monitor:"))

    def fault(
        self, scene: Scene, blame: Blame, setting: Setting | None = None, why: Why | None = None
    ) -> None:
        plant, reason, fields = self._plant, blame.reason, dict[str, Any]()
        if self._room.picture.battery_low.on is None and not any(map(scene.read.get, blame.explains)):
            reason = "relay_battery"
        near = {*blame.inputs, *plant.feeders[blame.owner or blame.relay]}
        others = (failure for cause, failure in self.open.items() if cause != blame.cause)
        if blame.suspects and any(near.intersection(failure.inputs) for failure in others):
            # One input that reads wrong is likelier than a second relay that has failed.
            reason = "relay_or_input" if blame.cause not in self.open and blame.cause != SUPPLY else reason
        kind = KINDS[reason]
        if reason == "relay_contact" and any(map(scene.read.get, blame.explains)):
            kind = "stray_current"
        if kind in ("open_circuit", "stray_current"):
            fields = self._group(blame, measurable=kind == "open_circuit")
        elif kind == "monitor_fault":
            fields = {"monitor_part": f"input/{blame.relay}"}
        way = dict(why.trail if why else ())
        way[blame.owner or blame.relay] = tuple(blame.contacts)
        way.setdefault(blame.relay, ())
        rest = ", ".join(map(self._placed, blame.suspects[1:]))
        words: Words = {
            "astray": ", ".join([name for name in blame.explains if name != blame.relay] or blame.explains),
            "then": say(THEN, {"names": rest}) if rest else "",
        }
        self._remember(scene, blame, reason)
        self._publish(
            scene,
            setting,
            reason,
            blame.cause,
            Why(End.ASTRAY, blame.relay, tuple(way.items()), others=(*blame.suspects, *blame.inputs)),
            words,
            overdue=scene.settles_at(blame.explains[0]),
            kind=kind,
            **fields,
        )
        if kind == "monitor_fault":
            plant.blind.add(blame.relay)

    def stall(self, scene: Scene, setting: Setting, why: Why) -> None:
        """A route that has stopped with no relay to blame."""
        room = self._room
        if room.picture.battery_low.on and why.end != End.LAWFUL:
            self._publish(
                scene,
                setting,
                "battery_low",
                "battery",
                why,
                {"subject": f"{room.picture.battery_v or 0:.1f}"},
            )
        elif (point := self._point_awaited(setting, why)) is not None:
            # The point's own verdict says more, so one that stands is not written over.
            cause = point_cause(point)
            reason = "no_detection" if cause in room.reporter.standing else "point_awaited"
            room.reporter.standing.add(cause)
            words = {"subject": why.relay, "point": point}
            self._publish(scene, setting, reason, cause, why, words, point=point)
        elif why.end == End.LAWFUL and why.refusal:
            subject = self._route_name(why.route) if why.route else ", ".join((why.relay, *why.others))
            self._publish(
                scene, setting, why.refusal, f"refused:{why.route or why.relay}", why, {"subject": subject}
            )
        else:
            reason = "not_started" if setting.requested else UNTOLD.get(why.end, "relay_outside")
            self._publish(scene, setting, reason, setting.stall, why, {})

    def _point_awaited(self, setting: Setting, why: Why) -> str | None:
        """The watched point whose relay the search ended at."""
        if setting.requested or why.end not in (End.FREE, End.LAWFUL) or why.route:
            return None
        points = self._room.layout.station.points
        return next((name for name, point in points.items() if why.relay in point.tied.values()), None)

    def not_normal(self, scene: Scene, why: Why) -> None:
        cause = f"normal:{why.relay}"
        self.open[cause] = OpenRelay(relay=why.relay, up=bool(scene.read[why.relay]))
        self._publish(scene, None, "not_normal", cause, why, {})

    def _remember(self, scene: Scene, blame: Blame, reason: str) -> None:
        if reason == "relay_input":
            # What was reported of these relays before the proof came was the input's doing.
            for cause in [cause for cause, failure in self.open.items() if blame.relay in failure.inputs]:
                if cause != blame.cause:
                    self._close(cause)
        name = blame.relay if reason == "relay_input" else blame.explains[0]
        self._opened.setdefault(blame.cause, self._room.now)
        self.open[blame.cause] = OpenRelay(
            relay=name,
            up=bool(scene.read[name]),
            contacts=blame.contacts if name == blame.owner else [],
            inputs=list(blame.inputs),
        )

    def review(self, scene: Scene | None, moved: str | None = None) -> None:
        """A cause is over when its relay has left the wrong state through each contact that was suspect."""
        plant = self._plant
        for cause, failure in list(self.open.items()):
            name = failure.relay
            if cause == SUPPLY:
                over = scene is not None and self._supplied(scene)
                self.supplied_at = self._room.now if over else self.supplied_at
            elif plant.levels[name].on in (None, failure.up):
                continue
            elif cause.startswith("relay:") and name in plant.circuits:
                if name != moved and not (scene and scene.settled(name)):
                    continue
                failure.contacts = [
                    n for n in failure.contacts if not self._proven(failure, n, name == moved)
                ]
                over = not failure.contacts
            else:
                over = True
                plant.blind.discard(name)
            if over:
                self._close(cause, by_itself=cause.startswith("relay:"))

    def _supplied(self, scene: Scene) -> bool:
        """A relay that held itself stays down when the supply returns, so it is not waited for."""
        plant, opened = self._plant, self._opened.get(SUPPLY, -inf)
        risen = any(scene.read[name] and plant.changed_at(name) > opened for name in plant.circuits)
        known = all(level.on is not None for level in plant.levels.values())
        return risen and known and all(map(scene.has_let_go, scene.disagreeing))

    def _proven(self, failure: OpenRelay, number: int, just_moved: bool) -> bool:
        """Whether the relay could not stand as it does now if this contact had still failed."""

        def closed(contact: Contact) -> bool | None:
            if contact.number == number:
                return failure.up
            if contact.relay == failure.relay and just_moved:
                return contact.closed(failure.up)
            return contact.closed(self._plant.read(contact.relay))

        return conducts(self._plant.circuits[failure.relay], closed) in (None, failure.up)

    def _close(self, cause: str, *, by_itself: bool = False) -> None:
        room, opened = self._room, self._opened.pop(cause, None)
        if self.open.pop(cause, None):
            late = by_itself and opened is not None and room.now - opened < BY_ITSELF_S
            room.post.send(Recovery(**room.post.stamp(), cause=cause, late=late))

    def _group(self, blame: Blame, *, measurable: bool) -> dict[str, Any]:
        relays, names = self._plant.relays, blame.suspects
        weights = {name: OWN_WEIGHT if name == blame.relay else 1.0 for name in names}
        fields: dict[str, Any] = {
            "breaks": (names,),
            "parts": [NamedPart(name=n, type=relays[n].type, place=relays[n].place) for n in names],
            "notes": [say(INPUTS, {"names": ", ".join(blame.inputs)})] if blame.inputs else [],
        }
        if len(names) > 1:
            total = sum(weights.values())
            fields["suspects"] = [Suspect(part=n, share=round(weights[n] / total, 3)) for n in names]
        if len(names) > 1 and measurable:
            # Contacts that can each open the circuit alone are in series, and the coil comes last.
            wired = (
                c.relay for c in contacts(self._plant.circuits[blame.owner]) if c.number in blame.contacts
            )
            row = [*dict.fromkeys(n for n in wired if n != blame.relay), blame.relay]
            parts = {n: Part(type=relays[n].type, place=relays[n].place) for n in row}
            seconds, checks = checks_along(parts, row, [weights[n] for n in row])
            fields |= {"checks": checks, "checks_s": round(seconds) if checks else None}
        return fields

    def _publish(
        self,
        scene: Scene,
        setting: Setting | None,
        reason: str,
        cause: str,
        why: Why,
        words: Words,
        **fields: Any,
    ) -> None:
        room = self._room
        trail = [scene.link(name, marked) for name, marked in why.trail]
        overdue, kind = fields.pop("overdue", room.now), fields.pop("kind", KINDS[reason])
        if setting:
            overdue = setting.overdue_at
            setting.told.add(cause)
            setting.timeline.add(overdue, "due", str(setting.awaited))
            fields |= {
                "route": setting.plan.route,
                "attempt": setting.id,
                "timeline": setting.timeline.published(),
            }
        named = list(dict.fromkeys((why.relay, *why.others)))
        words = {
            "where": self._route_name(setting.plan.route) if setting else AT_REST,
            "relay": why.relay,
            "placed": self._placed(why.relay),
            "names": ", ".join(map(self._placed, named[:MOST_NAMED])) + ", …" * (len(named) > MOST_NAMED),
            **words,
        }
        if cause == "battery" or cause.startswith("cascade:"):
            room.reporter.standing.add(cause)
        room.reporter.publish(
            kind,
            reason,
            cause,
            words,
            relay=None if cause in (SUPPLY, "battery") else why.relay,
            trail=trail,
            path=_path(setting, trail, reason, kind),
            battery_v=room.picture.battery_v,
            search_ms=round(max(room.now - overdue, 0) * 1000, 1),
            **fields,
        )

    def _placed(self, name: str) -> str:
        place = self._plant.relays[name].place
        return f"{name} ({place})" if place else name

    def _route_name(self, route: str) -> Text:
        spec = self._room.layout.station.relay_routes[route]
        return Text(uk=spec.name or f"Маршрут {route}", en=spec.name_en or f"Route {route}")


def _path(setting: Setting | None, trail: Sequence[RelayCircuit], reason: str, kind: str) -> list[Step]:
    steps = [Step(vertex="wait", outcome="ordered" if setting else "at_rest")]
    if setting:
        done = setting.plan.spec.cascades[: setting.front]
        steps += [Step(vertex="cascade", outcome="done", subject=cascade.done) for cascade in done]
        steps.append(Step(vertex="cascade", outcome="overdue", subject=str(setting.awaited)))
    states = {True: "up", False: "down", None: "unknown"}
    steps += [Step(vertex="relay", outcome=states[link.up], subject=link.relay) for link in trail]
    return [*steps, Step(vertex=kind, outcome="reported", subject=reason)]
