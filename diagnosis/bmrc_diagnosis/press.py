"""One press of a button, and the KN circuit that it makes due."""

from collections.abc import Sequence

from bmrc_core.strings import KN, Refusal
from bmrc_diagnosis.demand import Doubt, Timeline, Watched
from bmrc_diagnosis.graph import Walk
from bmrc_diagnosis.layout import Layout
from bmrc_diagnosis.picture import Picture

# How far the times of two channels may disagree: a sweep, a bounce and the clocks of two nodes.
SKEW_S = 0.05
# Assumed: how long a button relay needs its current before the button is let go.
PICK_UP_S = 0.08
# How long a press that showed no current may still turn out to have begun a route.
SILENT_PRESS_S = 10.0


class Press:
    def __init__(self, name: str, button: str, at: float, layout: Layout, picture: Picture) -> None:
        self.id, self.button, self.at = name, button, at
        self.circuit = layout.station.buttons[button].circuit
        self.sensor = layout.sensor(self.circuit)
        self.key, self.current = picture.buttons[button], picture.circuits[self.circuit]
        self.route: str | None = None
        self.doubt: Doubt | None = None
        self.settled: set[str] = set()
        self.excused: set[str] = set()
        self.timeline = Timeline()
        self.timeline.add(at, "button", button)
        if self.current.on and self.current.rose > at - SKEW_S:
            self.timeline.add(self.current.rose, "circuit", self.circuit)
        self._layout, self._battery_low = layout, picture.battery_low
        self._fed_before = bool(self.current.on) and self.current.rose < at - SKEW_S
        self._let_go: float | None = None
        self._allowed = layout.rule(KN).deadline_ms / 1000

    def holds_at(self, time: float) -> bool:
        """By sample times, since the button's node and the sensor's may be heard in any order."""
        if self._let_go is not None:
            return self._let_go > time
        return self.has_carried(self.circuit) and (bool(self.current.on) or self.current.fell > time)

    def outlives_gap(self, brief: bool) -> bool:
        """Whether a snapshot bears it out: the button is still down, or its relay has held all along."""
        held = self.current.on is not False and self.current.rose < self.at + self._allowed
        if self.key.on and self.key.rose > self.at + SKEW_S:
            return held
        return (
            bool(self.key.on)
            or held
            or (brief and self.current.rose < self.at + self._allowed < self.current.fell)
        )

    @property
    def foreign(self) -> bool:
        """A current that came before the press, or as it ended, does not show that the relay has taken it."""
        at_release = (
            self.key.on is False and not self.key.unseen and self.current.rose > self.key.fell - PICK_UP_S
        )
        return self._fed_before or at_release

    @property
    def cancelled(self) -> bool:
        """Its relay held itself after the release, and has since let go."""
        return self._let_go is not None and self._let_go > self.key.fell + SKEW_S

    def note_drop(self) -> None:
        """Once the relay has let go, a later current is no longer this press's."""
        if (
            self._let_go is None
            and self.current.on is False
            and not self.key.on
            and self.has_carried(self.circuit)
        ):
            self._let_go = self.current.fell

    def may_hold_at(self, time: float) -> bool:
        """Also where a faulty sensor would not show it."""
        unshown = self.current.on is None or not self.has_carried(self.circuit)
        return self.holds_at(time) or (unshown and time - self.at < SILENT_PRESS_S)

    def deadline(self, circuit: str) -> float | None:
        if not self.key.on or self.current.on is not False or self.has_carried(circuit):
            return None
        return max(self.key.rose, self.current.fell, self._battery_low.fell) + self._allowed

    def watched(self, circuit: str) -> Watched:
        return Watched(sensors=(self.sensor,), buttons=(self.button,))

    def refusal(self, circuit: str) -> tuple[Refusal | None, str] | None:
        return None

    def siblings(self, circuit: str) -> tuple[str, ...]:
        return (circuit,)

    def holders(self, circuit: str) -> tuple[str, ...]:
        return ()

    def feeders(self, circuit: str) -> tuple[str, ...]:
        return ()

    def has_carried(self, circuit: str) -> bool:
        current, key = self.current, self.key
        if current.rose < self.at - SKEW_S:
            return bool(current.on) or max(current.rose, self.at) < current.fell < self.at + self._allowed
        return key.on is not False or current.rose < key.fell + SKEW_S

    def surely_ordered(self, circuit: str) -> bool:
        return True

    def rival_opens(self, circuit: str, parts: Sequence[str]) -> bool:
        return False

    def stall_proves(self, circuit: str) -> bool:
        # A working KN circuit is told from a broken one by its self-hold, whatever the sensor says.
        return True

    def walk_to(self, circuit: str) -> Walk:
        return Walk(self._layout.edges).take("pressed", self.button)
