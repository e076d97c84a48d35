"""When to look at a small station's relays: at a cascade's deadline, and after anything has moved."""

from functools import partial
from math import inf

from bmrc_core.messages import Readings
from bmrc_diagnosis.demand import Watched
from bmrc_diagnosis.memory import Memory
from bmrc_diagnosis.questions import FreshLook
from bmrc_diagnosis.relays.blame import Blame, blames
from bmrc_diagnosis.relays.following import Following, Setting
from bmrc_diagnosis.relays.plant import Plant
from bmrc_diagnosis.relays.scene import Scene
from bmrc_diagnosis.relays.telling import Teller
from bmrc_diagnosis.relays.trace import End, Tracer, Why
from bmrc_diagnosis.room import Room

# The relays are checked this soon after a move, and so at most this often.
CHECK_S = 0.25
# A route's verdict says more, so a relay found astray waits this long for a cascade's deadline.
YIELD_S = 3.0
# A route waits this long past its deadline for relays that keep moving.
RESTLESS_S = 30.0
# Time for an operator to finish or cancel a selection.
NORMAL_S = 60.0


class RelayWatch:
    def __init__(self, room: Room, memory: Memory) -> None:
        station = room.layout.station
        self._room, self._plant = room, Plant(station, room.picture)
        same = memory.fingerprint == station.fingerprint
        self._following = Following(room, self._plant, memory.settings if same else [])
        self._teller = Teller(room, self._plant, memory.relays)
        self._look: FreshLook | None = None
        self._asked_at, self._check_at = -inf, inf

    def request(self, route: str) -> None:
        self._following.request(route)
        self._soon()

    def input(self, name: str) -> None:
        if name in self._plant.levels:
            self._plant.moved(name, self._room.now)
            self._teller.review(None, name)
            self._following.moved(name)
            self._soon()

    def resync(self, node: str) -> None:
        for name, level in self._plant.levels.items():
            if level.node == node:
                self._plant.found(name, self._room.now)
        self._look = None
        self._following.resync(node)
        self._soon()

    def hear(self, answer: Readings) -> None:
        if self._look:
            self._look.hear(answer)
            if not self._look.waiting:
                self._check()

    def save(self, memory: Memory) -> None:
        memory.relays = {cause: each.model_copy(deep=True) for cause, each in self._teller.open.items()}
        memory.settings = self._following.saved()

    def _soon(self) -> None:
        due = (each.overdue_at for each in self._following.settings.values() if not each.failed)
        self._wake(min(self._check_at, self._room.now + CHECK_S, *(at for at in due if at > self._room.now)))

    def _wake(self, at: float) -> None:
        self._check_at = at
        self._room.post.agenda.set("relays", at, self._check)

    def _check(self) -> None:
        """Anything worth saying is worked out twice: to decide on a fresh look, and from that look."""
        room, look = self._room, self._look
        if look and not look.answered() and not look.timed_out:
            self._wake(look.wake_at)
            return
        self._look = None
        scene = self._scene(look)
        self._teller.review(scene)
        if self._teller.supplied_at == room.now:
            scene = self._scene(look)
        self._following.infer(scene)
        if self._judge(scene, speak=look is not None) and not look:
            self._look = FreshLook(room, Watched((), (), tuple(self._plant.levels)))
            self._asked_at = room.now
            self._check()

    def _scene(self, look: FreshLook | None) -> Scene:
        room, plant = self._room, self._plant
        since = max(room.picture.battery_low.fell, self._teller.supplied_at)
        if look is None:
            return Scene(plant, room.now, since)
        unsure = {
            name for answer in look.answers for name, level in answer.inputs.items() if level.on is None
        }
        battery = room.layout.station.battery
        if battery and (look.battery_v or inf) < battery.low_v and not room.picture.battery_low.on:
            # The node has yet to declare it low.
            since = room.now
        unsure = {name for name in unsure if plant.read(name) is not None}
        unsure |= {name for name, level in plant.levels.items() if level.node in look.waiting}
        return Scene(plant, self._asked_at, since, unsure)

    def _judge(self, scene: Scene, *, speak: bool) -> bool:
        """Returns whether there is anything to say, and sets the time of the next check."""
        teller, settings = self._teller, list(self._following.settings.values())
        # A low battery explains any relay, and has a verdict of its own.
        low = bool(self._room.picture.battery_low.on)
        found = [] if low else blames(scene, set(teller.open))
        unfit = self._room.picture.battery_low.on is not False
        wakes = [scene.next_settling(), scene.now + 1 if unfit and scene.disagreeing else inf]
        news = False
        for setting in settings:
            if scene.now < setting.overdue_at:
                wakes.append(setting.overdue_at)
                continue
            tracer = Tracer(scene, partial(self._following.holder, setting.plan))
            why = tracer.circuit(setting.awaited)
            blame = next((b for b in found if why.end == End.ASTRAY and why.relay in b.explains), None)
            if (wait := self._wait(scene, setting, why, blame)) > scene.now:
                wakes.append(wait)
            elif self._is_news(scene, setting, blame):
                news = True
                if speak:
                    self._tell(scene, setting, why, blame)
        pending = min((each.overdue_at for each in settings if not each.failed), default=inf)
        for blame in found:
            if not teller.is_news(scene, blame):
                wakes.append(inf if teller.open[blame.cause].named else blame.heard_at)
                continue
            found_at = scene.now if blame.cause in teller.open else blame.ready_at
            yields = scene.now < pending < found_at + YIELD_S
            if scene.now < blame.ready_at or yields:
                wakes.append(pending if yields else blame.ready_at)
            else:
                news = True
                if speak:
                    teller.fault(scene, blame)
        if not (
            self._following.busy() or low or scene.disagreeing or teller.open.keys() - self._abnormal_causes()
        ):
            why_not, wake = self._not_normal(scene)
            wakes.append(wake)
            news |= why_not is not None
            if why_not and speak:
                teller.not_normal(scene, why_not)
        # After a look, once more: something may have moved while it was answered.
        self._wake(max(min(*wakes, scene.now + CHECK_S if speak else inf), self._room.now + 0.001))
        return news

    def _is_news(self, scene: Scene, setting: Setting, blame: Blame | None) -> bool:
        if blame is None:
            return not setting.failed
        teller = self._teller
        return blame.cause not in setting.told or (
            blame.cause in teller.open and teller.is_news(scene, blame)
        )

    @staticmethod
    def _wait(scene: Scene, setting: Setting, why: Why, blame: Blame | None) -> float:
        if blame:
            return blame.ready_at
        if why.end != End.MOVING:
            return -inf
        settles = scene.settles_at(why.relay)
        restless = scene.stirred_at(why.relay) > setting.overdue_at + RESTLESS_S
        return -inf if restless else settles

    def _tell(self, scene: Scene, setting: Setting, why: Why, blame: Blame | None) -> None:
        if blame:
            self._teller.fault(scene, blame, setting, why)
        else:
            self._teller.stall(scene, setting, why, self._following.settings.get(why.route or ""))
        # With the monitor at fault the route itself goes on.
        setting.failed = not (blame and blame.reason == "relay_input")
        self._following.announce(setting)
        if setting.requested:
            self._following.end(setting)

    def _abnormal_causes(self) -> set[str]:
        return {cause for cause in self._teller.open if cause.startswith("normal:")}

    def _not_normal(self, scene: Scene) -> tuple[Why | None, float]:
        """A first cause, not yet reported, of relays that agree with their circuits but stand wrong."""
        plant, wake = self._plant, inf
        reported = {self._teller.open[cause].relay for cause in self._abnormal_causes()}
        wrong = [name for name, up in scene.read.items() if up is not None and plant.abnormal(name, up)]
        for name in sorted(wrong, key=plant.changed_at):
            why = Tracer(scene).relay(name)
            if why.end not in (End.LOOP, End.IDLE, End.OUTSIDE):
                continue
            if why.end != End.OUTSIDE:
                # Relays that hold each other are one matter, and the first to move stands for it.
                if reported:
                    continue
                why = Why(End.LOOP, name, why.trail[:1])
            if why.relay in reported:
                continue
            moved = max(plant.changed_at(each) for each in (name, *plant.feeders.get(name, ())))
            if scene.now >= moved + NORMAL_S:
                return why, wake
            wake = min(wake, moved + NORMAL_S)
        return None, wake
