"""From presses to route attempts, also where some of the presses were missed."""

from functools import partial
from math import inf

from bmrc_diagnosis.attempt import Attempt
from bmrc_diagnosis.attempts import UNSEEN_S, Attempts
from bmrc_diagnosis.press import SILENT_PRESS_S, SKEW_S, Press
from bmrc_diagnosis.recognition import recognise
from bmrc_diagnosis.room import Room
from bmrc_diagnosis.searches import Searches

# Too short a gap for a route to be cancelled and another entered.
BLINK_S = 1.0


class Routes:
    def __init__(self, room: Room) -> None:
        self._room = room
        self.searches = Searches(room, self._searched)
        self.attempts = Attempts(room, self.searches)

    def button(self, name: str) -> None:
        room, key = self._room, self._room.picture.buttons[name]
        press = room.presses.get(name)
        if key.on:
            # Neither a bounce nor a second push on a relay that holds is a new press.
            same = press and (
                min(key.rose - key.fell, abs(key.rose - press.at)) < SKEW_S
                or (press.holds_at(key.rose) and press.current.rose < key.rose - SKEW_S)
            )
            press = press if same else self._press(name, key.rose)
        elif press and key.on is False:
            for timeline in (press.timeline, *(a.timeline for a in self.attempts.using(name))):
                timeline.add(key.fell, "button", name, False)
        if press:
            self._review_press(press)

    def sensor(self, name: str) -> None:
        room, level = self._room, self._room.picture.sensors[name]
        for button in room.layout.buttons_on.get(name, ()):
            if press := room.presses.get(button):
                if level.on:
                    room.reporter.worked(press.circuit, press)
                    press.timeline.add(level.rose, "circuit", press.circuit)
                self._review_press(press)
        self.attempts.sensor(name)

    def review_all(self) -> None:
        for press in list(self._room.presses.values()):
            self._review_press(press)
        for attempt in list(self._room.attempts.values()):
            self.attempts.review(attempt)

    def resume(self, node: str, blind_s: float) -> None:
        """After changes of this node may have been missed: keeps the attempts that are provably the same."""
        room = self._room
        # A gap on a node with no button and no button's sensor casts no doubt on what was pressed.
        sees_presses = any(
            node in (room.picture.buttons[name].node, room.picture.sensors[sensor].node)
            for name, sensor in room.layout.sensor_of_button.items()
        )
        missed = (key for key in room.picture.buttons.values() if key.node == node and key.unseen)
        key_missed_at = max((max(key.rose, key.fell, key.known_since) for key in missed), default=-inf)
        for attempt in list(room.attempts.values()):
            levels = {c: v for c in attempt.plan.stage_of if (v := room.picture.circuits[c]).node == node}
            attempt.interrupted |= bool(levels)
            unproven = attempt.front == 0 and blind_s > BLINK_S and not attempt.requested
            lapsed = attempt.lapsed_until > room.now - blind_s and key_missed_at > attempt.entered
            if sees_presses and (unproven or attempt.tentative or lapsed):
                # Not seen to hold throughout: the currents may be of a route whose presses were missed.
                self.attempts.end(attempt)
            for circuit, level in levels.items():
                before = attempt.marks.get(circuit)
                if level.on and before and before != level.mark and before[0] == level.mark[0]:
                    self.attempts.end(attempt)
                elif level.on and before != level.mark:
                    if blind_s > BLINK_S:
                        attempt.doubt = attempt.doubt or "interrupted"
                    attempt.carry(circuit, level)
        if sees_presses:
            brief = blind_s <= BLINK_S
            room.presses = {name: press for name, press in room.presses.items() if press.outlives_gap(brief)}
            self._adopt_presses()
        self.review_all()

    def _adopt_presses(self) -> None:
        """Button relays that hold tell who was pressed, and their times tell in what order."""
        room, picture = self._room, self._room.picture
        holding = sorted(
            (current.rose, name)
            for name, button in room.layout.station.buttons.items()
            if (current := picture.circuits[button.circuit]).on
            and (key := picture.buttons[name]).on is not None
            and (key.on or key.fell > current.rose + SKEW_S / 5)
        )
        times = [rose for rose, _ in holding]
        for rose, name in holding:
            known = room.presses.get(name)
            if known or sum(abs(rose - other) < SKEW_S for other in times) == 1:
                at = known.at if known else rose
                if not any(attempt.held for attempt in self.attempts.using(name)):
                    self._press(name, at, adopted=True)
                elif not known:
                    room.presses[name] = Press(room.post.new_id("p"), name, at, room.layout, picture)

    def _press(self, name: str, at: float, adopted: bool = False) -> Press:
        room = self._room
        for attempt in self.attempts.using(name):
            over = attempt.held is False or attempt.entered < at < attempt.lapsed_until
            if over or attempt.selecting or (attempt.tentative and not attempt.locked):
                self.attempts.end(attempt)
        press = room.presses[name] = Press(room.post.new_id("p"), name, at, room.layout, room.picture)
        free = {other: each for other, each in room.presses.items() if not self._claimed(other)}
        found = recognise(press, free, room.layout)
        buttons = {button for each in found for button in each.plan.buttons}
        for earlier in [attempt for button in sorted(buttons) for attempt in self.attempts.using(button)]:
            if earlier.reached == 0:
                self.attempts.end(earlier)
        for each in found:
            attempt = self.attempts.open(room.post.new_id("a"), each.plan, at)
            attempt.doubt, attempt.presses, attempt.interrupted = each.doubt, each.presses, adopted
            attempt.rivals = each.rivals
            for pressed in each.presses:
                attempt.timeline.moments.extend(pressed.timeline.moments)
                if pressed.has_carried(pressed.circuit):
                    attempt.carry(pressed.circuit, pressed.current)
            attempt.tentative = not all(pressed.holds_at(at) for pressed in each.presses[:-1])
            if len(found) == 1 and not attempt.tentative:
                press.route, press.timeline = each.plan.route, attempt.timeline
            self.attempts.begin(attempt)
        return press

    def _claimed(self, button: str) -> bool:
        """A route that is entered keeps its buttons, unless they may be the start of a longer one."""
        return any(
            a.selecting and a.held and (a.reached > 0 or a.doubt != "half_entered")
            for a in self.attempts.using(button)
        )

    def _review_press(self, press: Press) -> None:
        room = self._room
        if room.presses.get(press.button) is not press:
            return
        press.note_drop()
        wake = self.searches.watch(press, press.circuit, press.deadline(press.circuit))
        if not press.key.on and not press.holds_at(room.now):
            # Kept a little, as a press on a slower node may yet be dated before this one let go.
            over = press.has_carried(press.circuit) and press.current.on is not None
            forget = press.current.fell + 1 if over else press.at + SILENT_PRESS_S
            if press.current.on is None and press.current.fault is None:
                forget = press.at + UNSEEN_S
            if room.now >= forget:
                del room.presses[press.button]
                return
            wake = min(wake, forget)
        room.post.agenda.set(("press", press.button), wake, partial(self._review_press, press))

    def _searched(self, demand: Attempt | Press) -> None:
        if isinstance(demand, Attempt):
            self.attempts.review(demand)
        else:
            self._review_press(demand)
