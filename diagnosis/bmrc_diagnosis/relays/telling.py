"""Turns a search into a verdict, and says when what it reported is over."""

from collections.abc import Sequence
from math import inf
from typing import Any

from bmrc_core.amounts import amount
from bmrc_core.messages import Recovery, RelayCircuit, Step, Text
from bmrc_core.points.plan import point_cause
from bmrc_core.relays.expression import Contact, conducts
from bmrc_diagnosis.memory import OpenRelay
from bmrc_diagnosis.relays.blame import SUPPLY, Blame
from bmrc_diagnosis.relays.following import Setting
from bmrc_diagnosis.relays.plant import Plant
from bmrc_diagnosis.relays.reasons import ANSWERS, AT_REST, HELD, KINDS, LOOKS, THEN
from bmrc_diagnosis.relays.scene import Scene
from bmrc_diagnosis.relays.suspects import checks, group
from bmrc_diagnosis.relays.trace import End, Tracer, Why
from bmrc_diagnosis.reporter import BY_ITSELF_S
from bmrc_diagnosis.room import Room
from bmrc_diagnosis.wording import Words, say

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
        plant, reason, fields = self._plant, self._reason(scene, blame), dict[str, Any]()
        kind = KINDS[reason]
        if reason == "relay_contact" and any(map(scene.read.get, blame.explains)):
            kind = "stray_current"
        if kind in ("open_circuit", "stray_current"):
            fields = group(plant, blame)
        elif kind == "monitor_fault":
            fields = {"monitor_part": f"input/{blame.relay}"}
        if kind == "open_circuit" or (reason == "relay_or_input" and scene.read.get(blame.owner) is False):
            fields |= checks(plant, blame)
        way = dict(why.trail if why else ())
        way[blame.owner or blame.relay] = tuple(blame.contacts)
        way.setdefault(blame.relay, ())
        rest = ", ".join(map(self._placed, blame.suspects[1:]))
        words: Words = {
            "astray": ", ".join([name for name in blame.explains if name != blame.relay] or blame.explains),
            "then": say(THEN, {"names": rest}) if rest else "",
            **self._looks(scene, blame),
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

    def is_news(self, scene: Scene, blame: Blame) -> bool:
        """Whether it is not yet reported, or can now be named where it could not."""
        known = self.open.get(blame.cause)
        return known is None or (not known.named and KINDS[self._reason(scene, blame)] != "undetermined")

    def _reason(self, scene: Scene, blame: Blame) -> str:
        known = self.open.get(blame.cause)
        if blame.suspects and blame.cause != SUPPLY and not (known and known.named) and self._doubted(blame):
            # One input that reads wrong is likelier than a second relay that has failed.
            return "relay_or_input"
        if self._room.picture.battery_low.on is None and not any(map(scene.read.get, blame.explains)):
            return "relay_battery"
        return blame.reason

    def _doubted(self, blame: Blame) -> list[str]:
        """The inputs near it that other open causes have put in doubt."""
        near = {*blame.inputs, *self._plant.feeders[blame.owner or blame.relay]}
        others = (failure for cause, failure in self.open.items() if cause != blame.cause)
        return [name for failure in others for name in failure.inputs if name in near]

    def _looks(self, scene: Scene, blame: Blame) -> Words:
        """The questions that decide between a relay and the monitor: one for each way that inputs read."""
        names = list(dict.fromkeys((*blame.inputs, *self._doubted(blame)))) or list(blame.explains)
        looks = [
            say(question, {"names": self._listed(asked, placed=reading in ("up", "down"))})
            for reading, question in LOOKS.items()
            if (asked := [name for name in names if self._reading(scene, name) == reading])
        ]
        return {
            "looks": Text(uk=" ".join(each.uk for each in looks), en=" ".join(each.en for each in looks)),
            "owner": blame.relay if blame.relay in names else self._placed(blame.relay),
            **ANSWERS[len(names) > 1],
        }

    def _reading(self, scene: Scene, name: str) -> str:
        spec = self._plant.relays[name]
        if name not in self._plant.circuits and spec.normal == "down" and not spec.means:
            return "pressed" if scene.read[name] else "released"
        return "up" if scene.read[name] else "down"

    def stall(self, scene: Scene, setting: Setting, why: Why, holder: Setting | None) -> None:
        """A route that has stopped with no relay to blame. `holder` is the hostile one, if any."""
        room = self._room
        if room.picture.battery_low.on and why.end != End.LAWFUL:
            self._publish(
                scene,
                setting,
                "battery_low",
                "battery",
                why,
                {"subject": amount(room.picture.battery_v or 0, places=1)},
            )
        elif (point := self._point_awaited(setting, why)) is not None:
            # The point's own verdict says more, so one that stands is not written over.
            cause = point_cause(point)
            reason = "no_detection" if cause in room.reporter.standing else "point_awaited"
            room.reporter.standing.add(cause)
            words = {"subject": why.relay, "point": point}
            self._publish(scene, setting, reason, cause, why, words, point=point)
        elif unlawful := self._unlawful(scene, why):
            self.not_normal(scene, unlawful, setting)
        elif why.end == End.LAWFUL and why.refusal:
            subject = self._route_name(why.route) if why.route else ", ".join((why.relay, *why.others))
            because = say(HELD[holder.is_set], {"route": subject}) if holder else None
            cause = f"refused:{why.route or why.relay}"
            self._publish(scene, setting, why.refusal, cause, why, {"subject": subject}, because=because)
        else:
            reason = "not_started" if setting.requested else UNTOLD.get(why.end, "relay_outside")
            self._publish(scene, setting, reason, setting.stall, why, {})

    def _unlawful(self, scene: Scene, why: Why) -> Why | None:
        """A relay may mean a hostile route, yet be up by itself or for a cause that is already reported."""
        if why.refusal != "hostile" or why.route or why.end != End.LAWFUL:
            return None
        behind = Tracer(scene).relay(why.relay)
        for at, (name, _) in enumerate(behind.trail):
            if f"normal:{name}" in self.open or self._plant.rose_unprovoked(name):
                return Why(End.LOOP, name, (*why.trail[:-1], *behind.trail[: at + 1]))
        return None

    def _point_awaited(self, setting: Setting, why: Why) -> str | None:
        """The watched point whose relay the search ended at."""
        if setting.requested or why.end not in (End.FREE, End.LAWFUL) or why.route:
            return None
        points = self._room.layout.station.points
        return next((name for name, point in points.items() if why.relay in point.tied.values()), None)

    def not_normal(self, scene: Scene, why: Why, setting: Setting | None = None) -> None:
        cause = f"normal:{why.relay}"
        self.open[cause] = OpenRelay(relay=why.relay, up=bool(scene.read[why.relay]))
        self._publish(scene, setting, "not_normal", cause, why, {})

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
            named=KINDS[reason] != "undetermined",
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
        if because := fields.pop("because", None):
            trail[-1] = trail[-1].model_copy(update={"because": because})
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
        words = {
            "where": self._route_name(setting.plan.route) if setting else AT_REST,
            "relay": why.relay,
            "placed": self._placed(why.relay),
            "names": self._listed(list(dict.fromkeys((why.relay, *why.others)))),
            **words,
        }
        if cause == "battery" or cause.startswith("cascade:"):
            room.reporter.standing.add(cause)
        relay = None if cause in (SUPPLY, "battery") else why.relay
        point = room.layout.station.points.get(fields.get("point", ""))
        place = point.place if point else relay and self._plant.relays[relay].place
        room.reporter.publish(
            kind,
            reason,
            cause,
            words,
            relay=relay,
            place=place or None,
            trail=trail,
            path=_path(setting, trail, reason, kind),
            battery_v=room.picture.battery_v,
            search_ms=round(max(room.now - overdue, 0) * 1000, 1),
            **fields,
        )

    def _listed(self, names: list[str], *, placed: bool = True) -> str:
        shown = (self._placed(name) if placed else name for name in names[:MOST_NAMED])
        return ", ".join(shown) + ", …" * (len(names) > MOST_NAMED)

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
