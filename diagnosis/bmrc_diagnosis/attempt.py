"""One attempt to set a route: which strings have worked, and which circuits are due now.

All of it follows from levels and their sample times, so nodes may be heard in any order.
"""

from collections.abc import Sequence
from math import inf
from typing import Literal

from bmrc_core.strings import AKN, KN, LOCK, PU_MU, SELECTION, Refusal
from bmrc_diagnosis.demand import Doubt, Timeline, Watched
from bmrc_diagnosis.graph import SET, Walk
from bmrc_diagnosis.layout import Layout, Plan, Stage
from bmrc_diagnosis.picture import Level, Mark, Picture
from bmrc_diagnosis.press import SKEW_S, Press

# A contact that opens again this soon after closing is bouncing.
BOUNCE_S = 0.02


class Attempt:
    def __init__(self, name: str, plan: Plan, entered: float, layout: Layout, picture: Picture) -> None:
        self.id, self.plan, self.route, self.entered = name, plan, plan.route, entered
        self.doubt: Doubt | None = None
        self.settled: set[str] = set()
        self.excused: set[str] = set()
        self.timeline = Timeline()
        # When each circuit first carried current, and the mark of its latest rise.
        self.carried: dict[str, float] = {}
        self.marks: dict[str, Mark] = {}
        # The last stage that has shown any current. It proves all before it.
        self.reached = 0
        # Circuits that have not carried: of that stage, and of those before it.
        self._missing = list(plan.setting[0].circuits)
        self._unshown: list[str] = []
        # Circuits that closed late or flickered.
        self.unsteady: dict[str, Literal["late", "flicker"]] = {}
        # Earlier attempts over the same ground, which lawfully hold this one back.
        self.blockers: list[Attempt] = []
        # Some changes may have been missed, so silence and timing prove nothing.
        self.interrupted = False
        self.requested = False
        self.presses: tuple[Press, ...] = ()
        # An earlier button showed no current, so the presses may not belong together.
        self.tentative = False
        self.rivals: tuple[str, ...] = ()
        # Until when it was taken for given up; `inf` while it is. Another route's currents may revive it.
        self.lapsed_until = -inf
        self.ended = False
        self.not_before = entered
        self._layout, self._picture = layout, picture
        self._locks, self._has_locked = plan.circuits_of(LOCK), False
        self._overdue: dict[str, float] = {}
        self._deadlines: dict[str, float] = {}

    def may_own(self, circuit: str) -> bool:
        """Whether the circuit's latest rise is new, and not from before this attempt."""
        level = self._picture.circuits[circuit]
        if level.rose == -inf or (circuit in self.carried and not level.on):
            return False
        return level.rose >= self.entered - SKEW_S or (bool(level.on) and self.plan.rank.get(circuit) == 0)

    def credit(self, circuit: str) -> bool:
        """Takes in the circuit's latest rise. True the first time."""
        level, stage = self._picture.circuits[circuit], self.plan.stage_of[circuit]
        if circuit not in self.carried:
            self.carry(circuit, level)
            if level.rose > self._overdue.get(circuit, inf) and not level.unseen:
                self.unsteady[circuit] = "late"
            return True
        if level.on and level.mark != self.marks[circuit]:
            self.marks[circuit] = level.mark
            if level.fell > self.carried[circuit] + BOUNCE_S and not level.unseen and not stage.rule.trigger:
                self.unsteady.setdefault(circuit, "flicker")
        return False

    def carry(self, circuit: str, level: Level) -> None:
        self.carried[circuit], self.marks[circuit] = level.rose, level.mark
        rank = self.plan.rank.get(circuit, 0)
        while self.reached < rank:
            self.reached += 1
            self._unshown += self._missing
            self._missing = list(self.plan.setting[self.reached].circuits)
        if circuit in self._missing:
            self._missing.remove(circuit)
        elif circuit in self._unshown:
            self._unshown.remove(circuit)
        if circuit in self._locks:
            self._has_locked = True

    @property
    def front(self) -> int:
        """The stage being waited for; past the last once the route is set."""
        if not self._missing:
            return self.reached + 1
        stage, picture = self.plan.setting[self.reached], self._picture
        # The buttons let go only when every part is up, which speaks for a part that cannot be seen.
        vouched = (
            stage.rule.id == PU_MU
            and picture.carrying(stage.holders) is False
            and all(picture.circuits[c].blind for c in self._missing)
        )
        return self.reached + vouched

    @property
    def string(self) -> str | None:
        front, stages = self.front, self.plan.setting
        return stages[front].rule.id if front < len(stages) else None

    @property
    def selecting(self) -> bool:
        """Whether its buttons still belong to it."""
        string = self.string
        if string != PU_MU and self.plan.setting[self.reached].rule.id == PU_MU:
            return bool(self._picture.carrying(self.plan.circuits_of(KN)))
        return string in (KN, AKN, PU_MU)

    @property
    def locked(self) -> bool | None:
        return self._has_locked and self._picture.carrying(self._locks)

    @property
    def held(self) -> bool | None:
        """Whether the interlocking still keeps this route. None where that cannot be seen."""
        front, stages, carrying = self.front, self.plan.setting, self._picture.carrying
        if front == 0:
            return False
        if holding := carrying(stages[front if front < len(stages) else -1].holders):
            return True
        if locked := self.locked:
            return True
        signs: list[bool | None] = [holding, locked]
        if front < len(stages) and front > 1 and stages[front - 1].rule.id in SELECTION:
            signs.append(carrying(stages[front - 1].holders))
        if front == len(stages) and stages[-1].rule.id not in SELECTION and not self._locks:
            signs += [carrying(stage.circuits) for stage in stages if stage.rule.id not in SELECTION]
        return True if any(signs) else None if None in signs else False

    def note_hold(self, now: float) -> None:
        """It holds, and did not just before. Only its own buttons' currents show that it is this route."""
        if self.lapsed_until == inf or not all(c in self.carried for c in self.plan.circuits_of(KN)):
            self.lapsed_until = now

    def silent(self) -> list[str]:
        """Circuits that a later string has proven, though their sensors showed nothing."""
        if not self._unshown or self.interrupted or self.doubt == "ambiguous":
            return []
        levels = {circuit: self._picture.circuits[circuit] for circuit in self._unshown}
        return [
            c
            for c, level in levels.items()
            if level.on is False and max(level.known_since, level.fell) < self.entered
        ]

    def deadlines(self) -> dict[str, float]:
        """The circuits that are due and dead, and when each is overdue."""
        found: dict[str, float] = {}
        if self.ended:
            return found
        picture = self._picture
        for stage, since in self._due_stages():
            times = [since, self.not_before, picture.battery_low.fell]
            for holder in stage.holders:
                times.append(picture.circuits[holder].rose)
            for _, name in stage.refusals:
                times.append(picture.inputs[name].fell)
            start = max(times)
            for circuit in stage.circuits:
                level = picture.circuits[circuit]
                if stage.rule.trigger and level.rose >= since - SKEW_S:
                    continue
                if not level.on or circuit not in self.carried:
                    found[circuit] = (level.fell if level.fell > start else start) + stage.deadline
        return found

    def expect(self, deadlines: dict[str, float], slack: float) -> None:
        """Remembers the deadlines, so that a current can be known as late however late it is heard of."""
        self._deadlines, self._overdue = deadlines, {}
        if not self._picture.battery_low.on:
            for circuit, at in deadlines.items():
                if not self.refusal(circuit):
                    self._overdue[circuit] = at + slack

    def pick_up_s(self, circuit: str) -> float | None:
        """From when a circuit that has just carried became due. None if that was not seen."""
        if pressed := [press.at for press in self.presses if press.circuit == circuit]:
            due = pressed[0]
        else:
            due = self._deadlines.get(circuit, inf) - self.plan.stage_of[circuit].deadline
        # Within one sweep, a current may be sampled before its cause.
        seconds = self.carried[circuit] - due
        return max(seconds, 0) if seconds > -BOUNCE_S else None

    def _due_stages(self) -> list[tuple[Stage, float]]:
        """Each with the time since when."""
        front, stages, picture, due = self.front, self.plan.setting, self._picture, []
        if 0 < front < len(stages):
            before, stage = stages[front - 1], stages[front]
            begun = self.reached == front
            if front > 1 and not begun and picture.carrying(before.circuits) is False:
                if picture.carrying(before.holders):
                    due.append((before, self._worked_at(before)))
            elif picture.carrying(stage.holders):
                since = self._worked_at(before)
                for circuit in before.circuits:
                    if (rose := picture.circuits[circuit].rose) > since:
                        since = rose
                due.append((stage, since))
        if self._has_locked:
            for stage in self.plan.unlocking:
                ordered = inf
                for name in stage.triggers:
                    if (order := picture.inputs[name]).on:
                        ordered = min(ordered, order.rose)
                if ordered < inf and self.locked:
                    due.append((stage, ordered))
        return due

    def _worked_at(self, stage: Stage) -> float:
        """When its last circuit first carried. The buttons' letting go speaks for one that was not seen."""
        latest, unseen = -inf, False
        for circuit in stage.circuits:
            if (at := self.carried.get(circuit)) is None:
                unseen = True
            elif at > latest:
                latest = at
        if unseen and stage.rule.id == PU_MU:
            return max([latest, *(self._picture.circuits[holder].fell for holder in stage.holders)])
        return latest

    def _refusal_inputs(self, stage: Stage) -> list[tuple[Refusal, str, Level]]:
        return [(reason, name, self._picture.inputs[name]) for reason, name in stage.refusals]

    def disturbed(self, circuit: str) -> bool:
        """Whether something besides its own contacts may have made this circuit falter."""
        stage = self.plan.stage_of[circuit]
        levels = [self._picture.battery_low, *(level for _, _, level in self._refusal_inputs(stage))]
        if self.unsteady[circuit] == "flicker":
            earlier = self.plan.setting[: self.plan.setting.index(stage)]
            if any(self.unsteady.get(c) == "flicker" for each in earlier for c in each.circuits):
                return True
        return any(level.on is not False or level.fell > self.entered for level in levels)

    def deadline(self, circuit: str) -> float | None:
        return self.deadlines().get(circuit)

    def watched(self, circuit: str) -> Watched:
        stage = self.plan.stage_of[circuit]
        circuits = [*stage.holders, *(c for each in self.plan.setting for c in each.circuits), circuit]
        return Watched(
            sensors=tuple(dict.fromkeys(map(self._layout.sensor, circuits))),
            buttons=self.plan.buttons,
            inputs=self.plan.inputs,
        )

    def refusal(self, circuit: str) -> tuple[Refusal | None, str] | None:
        stage, unknown = self.plan.stage_of[circuit], None
        for reason, name in stage.refusals:
            active = self._picture.inputs[name].on
            if active:
                return reason, name
            if active is None:
                unknown = unknown or (None, name)
        return ("hostile", self.blockers[0].route) if self.blockers and not stage.rule.trigger else unknown

    def siblings(self, circuit: str) -> tuple[str, ...]:
        return self.plan.stage_of[circuit].circuits

    def holders(self, circuit: str) -> tuple[str, ...]:
        return self.plan.stage_of[circuit].holders

    def feeders(self, circuit: str) -> tuple[str, ...]:
        return self.plan.stage_of[circuit].feeders

    def has_carried(self, circuit: str) -> bool:
        return circuit in self.carried

    def surely_ordered(self, circuit: str) -> bool:
        stage, stages = self.plan.stage_of[circuit], self.plan.setting
        earlier = stages if stage.rule.trigger else stages[: stages.index(stage)]
        shown = all(
            c in self.carried and not self._picture.circuits[c].blind
            for c in (*stage.holders, *stage.feeders)
        )
        steady = not any(self.unsteady.get(c) == "flicker" for each in earlier for c in each.circuits)
        # Buttons that still hold show that a relay of PU_MU has not picked up.
        stuck = stage.rule.id not in (AKN, PU_MU) and self.selecting
        foreign = self.selecting and any(press.foreign for press in self.presses)
        return shown and steady and not (stuck or foreign or self.doubt)

    def rival_opens(self, circuit: str, parts: Sequence[str]) -> bool:
        layout, string = self._layout, self.plan.stage_of[circuit].rule.id
        own = layout.passages(circuit)
        return any(
            not any(layout.passages(c).get(part) == own[part] for c in layout.plan(rival).circuits_of(string))
            for rival in self.rivals
            for part in parts
        )

    def stall_proves(self, circuit: str) -> bool:
        # Had it worked, this stage would have released its own holders.
        stage = self.plan.stage_of[circuit]
        releases = stage.rule.id == PU_MU or stage is self.plan.setting[-1] or bool(stage.rule.trigger)
        return releases and all(self._picture.circuits[c].on for c in stage.circuits if c != circuit)

    def walk_to(self, circuit: str) -> Walk:
        walk, rule = Walk(self._layout.edges), self.plan.stage_of[circuit].rule
        if rule.trigger and self.string:
            walk.take("locked", self.route)
        else:
            walk.take("pressed", self.route)
        while walk.vertex not in (rule.id, SET):
            walk.take("carried" if self.plan.circuits_of(walk.vertex) else "absent")
        return walk.take(rule.trigger) if rule.trigger else walk
