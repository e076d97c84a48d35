"""Each circuit's working current and pick-up time, from attempts in which nothing was amiss."""

from dataclasses import dataclass, field
from functools import partial
from itertools import count
from math import inf

from bmrc_core.messages import Readings, ReadRequest, Sampled
from bmrc_core.series import at_rated_voltage, key_of
from bmrc_diagnosis.attempt import Attempt
from bmrc_diagnosis.room import Room

# A sensor's event has the first samples of a rising current, so it is read again after this long.
SETTLE_S = 0.15
# Currents that settle this close together are read together.
GATHER_S = 0.03
ANSWER_S = 0.5
# Wear takes weeks, so a route that is set again this soon tells nothing new.
REST_S = 300.0


@dataclass(slots=True)
class _Notes:
    attempt: Attempt
    seen: int = 0
    values: dict[str, float | None] = field(default_factory=dict)
    battery_v: float | None = None
    rising: list[str] = field(default_factory=list)
    # By request: the circuits that it reads.
    asked: dict[str, list[str]] = field(default_factory=dict)


class Working:
    def __init__(self, room: Room) -> None:
        self._room = room
        self._notes: dict[str, _Notes] = {}
        self._noted_at: dict[str, float] = {}
        self._numbers = count(1)

    def begin(self, attempt: Attempt) -> None:
        if self._room.now >= self._noted_at.get(attempt.route, -inf) + REST_S:
            self._notes[attempt.id] = _Notes(attempt)

    def review(self, attempt: Attempt) -> None:
        """Before the attempt's deadlines are worked out anew, for they tell when a circuit became due."""
        notes = self._notes.get(attempt.id)
        if notes is None or notes.seen == len(attempt.carried):
            return
        fresh, notes.seen = list(attempt.carried)[notes.seen :], len(attempt.carried)
        for circuit in fresh:
            seconds = attempt.pick_up_s(circuit)
            if seconds is not None and self._alone(attempt, circuit):
                notes.values[key_of("pickup", circuit)] = round(seconds * 1000, 1)
        idle = not notes.rising
        notes.rising += fresh
        if idle:
            self._plan(notes)

    def hear(self, answer: Readings) -> None:
        for notes in self._notes.values():
            if answer.id in notes.asked:
                self._take(notes, notes.asked.pop(answer.id), answer)
                if not notes.rising and not notes.asked:
                    self._publish(notes)
                return

    def end(self, attempt: Attempt) -> None:
        if notes := self._notes.pop(attempt.id, None):
            self._room.post.agenda.cancel(("working", attempt.id))
            self._publish(notes)

    def _plan(self, notes: _Notes) -> None:
        room, attempt = self._room, notes.attempt
        if notes.rising:
            settled = min(attempt.carried[circuit] for circuit in notes.rising) + SETTLE_S
            at, task = max(settled, room.now) + GATHER_S, partial(self._ask, notes)
        else:
            at, task = room.now + ANSWER_S, partial(self._publish, notes)
        room.post.agenda.set(("working", attempt.id), at, task)

    def _ask(self, notes: _Notes) -> None:
        room, attempt = self._room, notes.attempt
        by_node: dict[str, list[str]] = {}
        waiting, notes.rising = notes.rising, []
        for circuit in waiting:
            level = room.picture.circuits[circuit]
            if room.now < attempt.carried[circuit] + SETTLE_S:
                notes.rising.append(circuit)
            elif level.on and level.node:
                by_node.setdefault(level.node, []).append(circuit)
        for node, circuits in by_node.items():
            name = f"{room.post.stamper.boot}-w{next(self._numbers)}"
            notes.asked[name] = circuits
            room.post.send(ReadRequest(id=name, to=node, sensors=tuple(map(room.layout.sensor, circuits))))
        self._plan(notes)

    def _take(self, notes: _Notes, circuits: list[str], answer: Readings) -> None:
        room, attempt = self._room, notes.attempt
        volts = answer.battery_v or room.picture.battery_v
        if room.layout.station.battery and not volts:
            return
        for circuit in circuits:
            level, reading = room.picture.circuits[circuit], answer.sensors.get(room.layout.sensor(circuit))
            unbroken = level.on and level.mark == attempt.marks[circuit] and room.now >= level.rose + SETTLE_S
            amps = reading.amps if reading and reading.present and not reading.fault else None
            if amps and unbroken and self._alone(attempt, circuit):
                notes.values[key_of("amps", circuit)] = round(at_rated_voltage(abs(amps), volts), 5)
                notes.battery_v = volts

    def _alone(self, attempt: Attempt, circuit: str) -> bool:
        """Whether no other circuit's current can be on its sensor."""
        room, sensor = self._room, self._room.layout.sensor(circuit)
        if any(other != circuit and other in attempt.carried for other in attempt.plan.shown_on[sensor]):
            return False
        presses = (room.presses.get(button) for button in room.layout.buttons_on.get(sensor, ()))
        if any(press and press.circuit != circuit for press in presses):
            return False
        # The sensor was at rest before, so a route that was already set adds nothing, unless it unlocks.
        unlocking = attempt.plan.stage_of[circuit].rule.trigger
        return not any(other is not attempt and (other.string or unlocking) for other in room.behind[sensor])

    def _publish(self, notes: _Notes) -> None:
        room, attempt = self._room, notes.attempt
        amiss = attempt.string or attempt.unsteady or attempt.settled or attempt.interrupted
        low = room.picture.battery_low
        doubt = attempt.doubt not in (None, "half_entered") or low.on or low.fell > attempt.entered
        if notes.values and not amiss and not doubt:
            room.post.send(Sampled(**room.post.stamp(), values=notes.values, battery_v=notes.battery_v))
            notes.values, self._noted_at[attempt.route] = {}, room.now
