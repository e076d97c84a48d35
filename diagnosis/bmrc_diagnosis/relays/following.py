"""The relay routes under way, cascade by cascade."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from math import inf
from typing import Literal

from bmrc_core.messages import Progress
from bmrc_core.relays.expression import Expression, conducts, parse
from bmrc_core.station.model import RelayRoute
from bmrc_core.station.relay_rules import relays_in
from bmrc_diagnosis.attempts import REQUEST_S
from bmrc_diagnosis.demand import Timeline
from bmrc_diagnosis.memory import SavedSetting
from bmrc_diagnosis.relays.plant import Plant
from bmrc_diagnosis.relays.scene import Scene
from bmrc_diagnosis.relays.trace import demands
from bmrc_diagnosis.room import Room

State = Literal["setting", "failed", "set", "ended"]
Conducts = Callable[[Expression], bool | None]


class Plan:
    def __init__(self, route: str, spec: RelayRoute, uses: Counter[str]) -> None:
        self.route, self.spec = route, spec
        self.ordered, self.wanted = parse(spec.ordered), parse(spec.wanted or spec.ordered)
        self.done = [parse(cascade.done) for cascade in spec.cascades]
        # Routes may share their last relays, such as a signal's. This is the last cascade that is its own.
        own = [done for done, each in zip(self.done, spec.cascades, strict=True) if uses[each.done] == 1]
        self.telltale = own[-1] if own else self.ordered
        everything = (self.ordered, self.wanted, *self.done)
        self.relays = {relay for each in everything for relay in relays_in(each)}
        self.demands = {demand for each in everything for demand in demands(each)}


@dataclass(slots=True)
class Setting:
    """One attempt at a route."""

    id: str
    plan: Plan
    # When the cascade in front became due.
    since: float
    front: int = 0
    # Named by a dispatching system, and not yet seen in the relays.
    requested: bool = False
    # Whether its last cascade has been seen undone, so that it cannot be another route's.
    began_undone: bool = False
    # The causes reported for it, and whether the cascade in front has had a verdict.
    told: set[str] = field(default_factory=set)
    failed: bool = False
    # False while it cannot be seen whether the route is still wanted.
    sure: bool = True
    timeline: Timeline = field(default_factory=Timeline)
    announced: tuple[State, int] | None = None

    @property
    def is_set(self) -> bool:
        return self.front == len(self.plan.done)

    @property
    def awaited(self) -> Expression:
        return self.plan.ordered if self.requested else self.plan.done[self.front]

    @property
    def overdue_at(self) -> float:
        if self.requested:
            return self.since + REQUEST_S
        if self.is_set or not self.sure:
            return inf
        return self.since + self.plan.spec.cascades[self.front].deadline_ms / 1000

    @property
    def stall(self) -> str:
        """The cause of a stall for which no relay is blamed."""
        return f"cascade:{self.plan.route}/{self.front + 1}"


class Following:
    def __init__(self, room: Room, plant: Plant, saved: list[SavedSetting]) -> None:
        self._room, self._plant = room, plant
        routes = room.layout.station.relay_routes
        uses = Counter(done for spec in routes.values() for done in {each.done for each in spec.cascades})
        self._plans = {name: Plan(name, spec, uses) for name, spec in routes.items()}
        self._by_relay: dict[str, list[Plan]] = defaultdict(list)
        for plan in self._plans.values():
            for relay in plan.relays:
                self._by_relay[relay].append(plan)
        self._ordered: set[str] = set()
        self.settings: dict[str, Setting] = {}
        for each in saved:
            if (known := self._plans.get(each.route)) and each.front <= len(known.done):
                setting = Setting(each.id, known, 0.0, each.front, told=set(each.told), failed=each.failed)
                setting.sure, setting.began_undone = False, True
                self.settings[each.route] = setting
                self._ordered.add(each.route)

    def saved(self) -> list[SavedSetting]:
        return [
            SavedSetting(
                id=each.id, route=route, front=each.front, told=sorted(each.told), failed=each.failed
            )
            for route, each in self.settings.items()
            if not each.requested
        ]

    def request(self, route: str) -> None:
        if route not in self.settings:
            self._open(self._plans[route], self._room.now).requested = True

    def moved(self, relay: str) -> None:
        at, up = self._plant.changed_at(relay), self._plant.read(relay)
        for plan in self._by_relay.get(relay, ()):
            self._review(plan, at)
            if up is not None and (setting := self.settings.get(plan.route)):
                setting.timeline.add(at, "circuit", relay, up)

    def resync(self, node: str) -> None:
        levels = self._plant.levels
        for plan in self._plans.values():
            if any(relay in levels and levels[relay].node == node for relay in plan.relays):
                if setting := self.settings.get(plan.route):
                    # It may have been given up and entered again unseen.
                    setting.since, setting.began_undone = self._room.now, True
                self._review(plan, self._room.now)

    def infer(self, scene: Scene) -> None:
        """Passes the cascades whose relays are not read but must have moved."""
        for setting in list(self.settings.values()):
            self._review(setting.plan, self._room.now, scene.conducts)

    def busy(self) -> bool:
        """Whether any route may be under way or set, though it began before we were watching."""
        ends = (each for plan in self._plans.values() for each in (plan.wanted, plan.done[-1]))
        return bool(self.settings) or any(self._conducts(each) is not False for each in ends)

    def holder(self, own: Plan | None, relay: str, up: bool) -> str | None:
        if not self._plant.abnormal(relay, up) or (own and (relay, up) in own.demands):
            return None
        holders = [
            route
            for route, other in self.settings.items()
            if (relay, up) in other.plan.demands and not other.requested
        ]
        holders = [route for route in holders if self.settings[route].is_set] or holders
        return holders[0] if len(holders) == 1 else None

    def _conducts(self, expression: Expression) -> bool | None:
        return conducts(expression, lambda contact: contact.closed(self._plant.read(contact.relay)))

    def _review(self, plan: Plan, at: float, state: Conducts | None = None) -> None:
        state = state or self._conducts
        setting, route = self.settings.get(plan.route), plan.route
        ordered, wanted, last = map(state, (plan.ordered, plan.wanted, plan.done[-1]))
        newly = ordered and route not in self._ordered
        if ordered is not None:
            (self._ordered.add if ordered else self._ordered.discard)(route)
        if newly and setting and setting.is_set and not last:
            self.end(setting)
            setting = None
        if newly and (setting is None or setting.requested):
            setting = setting or self._open(plan, at)
            setting.requested, setting.since = False, at
            setting.timeline.add(at, "button", route)
        if setting is None or setting.requested:
            return
        sure = bool(ordered or wanted)
        if sure and not setting.sure:
            setting.since = self._room.now
        setting.sure = sure
        setting.began_undone |= last is False
        # Checked first: the move that completes a route may be the one that ends its selection.
        while not setting.is_set and self._passed(setting, state):
            self._advance(setting, at)
        if ordered is False and wanted is False and not (setting.is_set and last is not False):
            self.end(setting)
        else:
            self.announce(setting)

    @staticmethod
    def _passed(setting: Setting, state: Conducts) -> bool:
        """A cascade that cannot be read passes when the next is done, and all do when the route is set."""
        plan = setting.plan
        if setting.began_undone and state(plan.done[-1]) and state(plan.telltale):
            return True
        return next((s for s in map(state, plan.done[setting.front :]) if s is not None), False)

    def _advance(self, setting: Setting, at: float) -> None:
        self._room.reporter.clear(setting.stall)
        setting.front += 1
        setting.since, setting.failed = max(at, setting.since), False

    def _open(self, plan: Plan, at: float) -> Setting:
        setting = self.settings[plan.route] = Setting(self._room.post.new_id("a"), plan, at)
        return setting

    def end(self, setting: Setting) -> None:
        del self.settings[setting.plan.route]
        if setting.announced or not setting.requested:
            self.announce(setting, ended=True)

    def announce(self, setting: Setting, *, ended: bool = False) -> None:
        state: State = "set" if setting.is_set else "failed" if setting.failed else "setting"
        state = "ended" if ended else state
        if setting.announced != (state, setting.front):
            setting.announced, post = (state, setting.front), self._room.post
            names = [cascade.done for cascade in setting.plan.spec.cascades]
            post.send(
                Progress(
                    **post.stamp(),
                    attempt=setting.id,
                    route=setting.plan.route,
                    state=state,
                    string=None if setting.is_set else names[setting.front],
                    carried=tuple(names[: setting.front]),
                )
            )
