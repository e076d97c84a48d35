"""Current that nothing has ordered."""

from functools import partial

from bmrc_core.messages import Text
from bmrc_core.strings import AKN, KN, SELECTION
from bmrc_diagnosis.room import Room
from bmrc_diagnosis.wording import Words

# A selection current that may belong to a route whose entry we missed is given this long.
INHERITED_S = 600.0
# An executive current may rightly last for hours, and is looked at again this seldom.
LASTING_S = 30.0


class Strays:
    def __init__(self, room: Room) -> None:
        self._room, self._station = room, room.layout.station
        self._inherited: set[str] = set()
        self._blind_until = 0.0
        self._wait_s = self._station.stray_ms / 1000

    def missed_something(self) -> None:
        self._blind_until = self._room.now + 2

    def sensor(self, name: str) -> None:
        room, level = self._room, self._room.picture.sensors[name]
        if not level.on:
            self._inherited.discard(name)
            room.post.agenda.cancel(("stray", name))
            if level.on is False and room.reporter.standing:
                room.reporter.clear(f"stray:{name}")
            return
        wait = self._wait_s
        if level.unseen or self._route_may_be_unknown():
            if self._station.sensors[name].string not in SELECTION:
                return
            if not self._ordered(name):
                self._inherited.add(name)
                wait = max(wait, INHERITED_S)
        room.post.agenda.set(
            ("stray", name), room.now + wait / 2, partial(self._check, name, wait / 2, False)
        )

    def _route_may_be_unknown(self) -> bool:
        room = self._room
        if self._inherited or room.now < self._blind_until or len(room.online) < len(room.streams):
            return True
        for press in room.presses.values():
            if not room.behind[press.sensor] and press.holds_at(room.now):
                return True
        return False

    def _check(self, name: str, wait: float, unordered_before: bool) -> None:
        room = self._room
        if not room.picture.sensors[name].on:
            return
        unordered = not self._ordered(name)
        if not (unordered and unordered_before):
            lasting = not unordered and self._station.sensors[name].string not in SELECTION
            again = room.now + (max(wait, LASTING_S) if lasting else wait)
            room.post.agenda.set(("stray", name), again, partial(self._check, name, wait, unordered))
            return
        self._inherited.discard(name)
        rule = self._station.rule(self._station.sensors[name].string)
        words: Words = {"subject": name, "string": Text(uk=rule.name_uk, en=rule.name_en)}
        circuits = [circuit for circuit, spec in self._station.circuits.items() if spec.sensor == name]
        only = circuits[0] if len(circuits) == 1 else None
        room.reporter.stand(f"stray:{name}", "stray_current", "stray", words, string=rule.id, circuit=only)

    def _ordered(self, name: str) -> bool:
        room, station = self._room, self._station
        string = station.sensors[name].string
        for button in room.layout.buttons_on.get(name, ()):
            # AKN picks up the buttons on the way, and a dispatching system those that have no contact read.
            pressed = button in room.presses and room.presses[button].holds_at(room.now)
            if pressed or room.picture.buttons[button].on is not False:
                return True
            blocks = station.circuits[station.buttons[button].circuit].parts
            if any(not a.plan.parts.isdisjoint(blocks) and a.selecting for a in room.attempts.values()):
                return True
        return any(string not in (KN, AKN) or attempt.selecting for attempt in room.behind[name])
