"""The route attempts under way: which current is whose, which is overdue, and when each is over."""

from functools import partial
from math import inf

from bmrc_core.strings import KN
from bmrc_diagnosis.attempt import Attempt
from bmrc_diagnosis.layout import Plan
from bmrc_diagnosis.memory import SavedAttempt
from bmrc_diagnosis.picture import Level
from bmrc_diagnosis.progress import Announcer
from bmrc_diagnosis.reporter import Lead
from bmrc_diagnosis.room import Room
from bmrc_diagnosis.searches import Searches
from bmrc_diagnosis.working import Working

# How long a given-up attempt is kept past its next deadline, in case a later string proves a sensor deaf.
LINGER_S = 0.5
# How long an attempt is kept while its node is away.
UNSEEN_S = 120.0
# How long a dispatching system may take to pick up the button relays.
REQUEST_S = 5.0


class Attempts:
    def __init__(self, room: Room, searches: Searches) -> None:
        self._room, self._searches, self._progress = room, searches, Announcer(room)
        self._lapsed: dict[str, float] = {}
        self.working = Working(room)

    def sensor(self, name: str) -> None:
        room, level = self._room, self._room.picture.sensors[name]
        for attempt in room.behind[name].copy():
            if name not in attempt.plan.watched_by:
                continue
            for circuit in attempt.plan.watched_by[name]:
                if attempt.may_own(circuit):
                    self._credit(attempt, circuit)
                if level.on is not None and circuit in attempt.carried:
                    attempt.timeline.add(level.rose if level.on else level.fell, "circuit", circuit, level.on)
            self.review(attempt)

    def input(self, name: str) -> None:
        for attempt in list(self._room.attempts.values()):
            if name in attempt.plan.inputs:
                self.review(attempt)

    def request(self, route: str) -> None:
        plan = self._room.layout.plan(route)
        if not any(attempt.route == route and attempt.held for attempt in self.using(plan.buttons[0])):
            attempt = self.open(self._room.post.new_id("a"), plan, self._room.now)
            attempt.requested = True
            self.begin(attempt)

    def restore(self, saved: SavedAttempt) -> None:
        attempt = self.open(saved.id, self._room.layout.plan(saved.route), self._room.now)
        for circuit, mark in saved.marks.items():
            attempt.carry(circuit, Level(None, mark=mark))
        attempt.settled, attempt.doubt = set(saved.settled), saved.doubt
        attempt.rivals = saved.rivals

    def using(self, button: str) -> list[Attempt]:
        behind = self._room.behind[self._room.layout.sensor_of_button[button]]
        return [attempt for attempt in behind if button in attempt.plan.buttons]

    def open(self, name: str, plan: Plan, entered: float) -> Attempt:
        room = self._room
        attempt = room.attempts[name] = Attempt(name, plan, entered, room.layout, room.picture)
        for sensor in plan.shown_on:
            room.behind[sensor].append(attempt)
        return attempt

    def begin(self, attempt: Attempt) -> None:
        ground = attempt.plan.ground
        for other in [each for each in self._room.attempts.values() if each.plan.ground & ground]:
            rivals = attempt.doubt == other.doubt == "ambiguous" and attempt.entered == other.entered
            if other is attempt or rivals:
                continue
            if other.held is False:
                self.end(other)
            else:
                attempt.blockers.append(other)
                if other.string:
                    # Their currents may now show on each other's sensors.
                    other.interrupted, other.doubt = True, other.doubt or "interrupted"
                    attempt.interrupted, attempt.doubt = True, attempt.doubt or "interrupted"
        self.working.begin(attempt)
        for circuit in attempt.plan.stage_of:
            if attempt.may_own(circuit):
                self._credit(attempt, circuit)
        self.review(attempt)

    def _credit(self, attempt: Attempt, circuit: str) -> None:
        room = self._room
        if attempt.plan.stage_of[circuit].rule.id == KN:
            if not self._pressed_for(attempt, circuit):
                return
        elif self._shares(attempt, circuit) and (
            attempt.blockers or attempt.settled or circuit in attempt.carried or not attempt.held
        ):
            return
        if attempt.credit(circuit) and attempt.doubt != "ambiguous":
            room.reporter.worked(circuit, attempt)
            for feeder in attempt.feeders(circuit):
                if (level := room.picture.circuits[feeder]).on and level.amps > room.usual_a.get(feeder, 0):
                    room.usual_a[feeder] = level.amps

    def _shares(self, attempt: Attempt, circuit: str) -> bool:
        """Whether another route that holds may show its current on this circuit's sensor."""
        behind = self._room.behind[self._room.layout.sensor(circuit)]
        return behind != [attempt] and any(other is not attempt and other.held for other in behind)

    def _pressed_for(self, attempt: Attempt, circuit: str) -> bool:
        """Whether a button's current belongs to this attempt, and not to the next one or to a false feed."""
        presses = (self._room.presses.get(name) for name in attempt.plan.buttons)
        own = all(press.has_carried(circuit) for press in presses if press and press.circuit == circuit)
        return own and (attempt.selecting or circuit not in attempt.carried)

    def review(self, attempt: Attempt) -> None:
        room = self._room
        if attempt.ended:
            return
        held, wake = attempt.held, inf
        if held:
            if self._lapsed.pop(attempt.id, None) is not None:
                attempt.note_hold(room.now)
        elif attempt.id not in self._lapsed:
            self._lapsed[attempt.id] = room.now
            if held is False:
                if attempt.front > 0:
                    attempt.lapsed_until = inf
                self._unblock(attempt)
        if room.presses and not attempt.selecting:
            self._free_buttons(attempt)
        self.working.review(attempt)
        deadlines = attempt.deadlines()
        attempt.expect(deadlines, room.slack)
        for circuit, overdue in deadlines.items():
            if (start := self._searches.watch(attempt, circuit, overdue)) < wake:
                wake = start
        for circuit in (*attempt.silent(), *attempt.unsteady):
            self._searches.recheck(attempt, circuit)
        self._progress.tell(attempt, held)
        if not held and not self._searches.busy_with(attempt):
            end = self._lapsed[attempt.id] + self._linger(attempt)
            if room.now >= end:
                self._report_unstarted(attempt)
                self.end(attempt)
                return
            wake = min(wake, end)
        if wake == inf:
            room.post.agenda.cancel(attempt.id)
        else:
            room.post.agenda.set(attempt.id, wake, partial(self.review, attempt))

    def _linger(self, attempt: Attempt) -> float:
        stages, front = attempt.plan.setting, attempt.front
        if attempt.held is None and len(self._room.online) < len(self._room.streams):
            return UNSEEN_S
        if front == len(stages):
            return 0
        if attempt.requested and front == 0:
            return REQUEST_S
        return LINGER_S + max((stage.deadline for stage in stages[front : front + 2]), default=0)

    def _free_buttons(self, attempt: Attempt) -> None:
        for name in attempt.plan.buttons:
            press = self._room.presses.get(name)
            if press and press.at <= attempt.entered:
                press.settled.add(press.circuit)
                del self._room.presses[name]

    def _report_unstarted(self, attempt: Attempt) -> None:
        silent = [c for c in attempt.plan.circuits_of(KN) if c not in attempt.carried]
        if attempt.requested and attempt.front == 0 and not attempt.interrupted:
            walk = attempt.walk_to(silent[0]).take("not_ordered", silent[0])
            overdue = attempt.entered + REQUEST_S
            self._room.reporter.report("undetermined", Lead(attempt, silent[0], walk, overdue, "not_started"))

    def _unblock(self, blocker: Attempt) -> None:
        for other in self._room.attempts.values():
            if blocker in other.blockers:
                other.blockers.remove(blocker)
                other.not_before = self._room.now
                self._room.post.agenda.set(other.id, self._room.now, partial(self.review, other))

    def end(self, attempt: Attempt) -> None:
        room = self._room
        if attempt.ended:
            return
        attempt.ended = True
        self._progress.tell(attempt, held=False)
        self.working.end(attempt)
        del room.attempts[attempt.id]
        self._lapsed.pop(attempt.id, None)
        room.post.agenda.cancel(attempt.id)
        for sensor in attempt.plan.shown_on:
            room.behind[sensor].remove(attempt)
        self._unblock(attempt)
