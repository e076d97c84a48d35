"""From a contact that stands wrong, back through the circuits to the first cause."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from enum import IntEnum

from bmrc_core.relays.expression import Contact, Expression, Parallel, contacts
from bmrc_core.strings import Refusal
from bmrc_diagnosis.relays.scene import Scene

# The depth of the search; a chain of relays that is longer ends in `UNKNOWN`.
MOST_LINKS = 40


class End(IntEnum):
    """Where a search can end. The higher says more."""

    # It came back to a relay that it had passed.
    LOOP = 0
    # Worked from outside, and in its normal state: a button that nobody has pressed.
    IDLE = 1
    # Worked from outside, and free to stand either way.
    FREE = 2
    # Worked from outside, and out of its normal state for no stated reason.
    OUTSIDE = 3
    UNKNOWN = 4
    # Parallel branches are open for different reasons.
    BRANCHES = 5
    LAWFUL = 6
    MOVING = 7
    ASTRAY = 8


@dataclass(frozen=True, slots=True)
class Why:
    end: End
    relay: str
    # The relays on the way, each with the contacts of its circuit that lead on.
    trail: tuple[tuple[str, tuple[int, ...]], ...] = ()
    marked: tuple[int, ...] = ()
    refusal: Refusal | None = None
    route: str | None = None
    # The ends of the other branches.
    others: tuple[str, ...] = ()
    # The branch is open also because nobody has called for it.
    uncalled: bool = False


class Tracer:
    """`holder` gives the other route, if any, that keeps a relay in a state. Without it no route is set."""

    def __init__(self, scene: Scene, holder: Callable[[str, bool], str | None] | None = None) -> None:
        self._scene, self._plant, self._holder = scene, scene.plant, holder
        self._known: dict[str, Why] = {}
        self._depth = 0

    def circuit(self, expression: Expression) -> Why:
        """Why it conducts, or does not, or cannot be told."""
        if isinstance(expression, Contact):
            why = self.relay(expression.relay)
            at_rest = not self._plant.abnormal(expression.relay, bool(self._scene.up[expression.relay]))
            uncalled = at_rest and (why.uncalled or why.end == End.IDLE)
            return replace(why, marked=(expression.number,), uncalled=uncalled)
        state = self._scene.conducts(expression)
        whys = [self.circuit(part) for part in expression.parts if self._scene.conducts(part) is state]
        if state is False and isinstance(expression, Parallel):
            return _of_branches(whys)
        return replace(_best(whys), uncalled=state is False and any(why.uncalled for why in whys))

    def relay(self, name: str) -> Why:
        if name not in self._known:
            self._known[name] = Why(End.LOOP, name)
            self._depth += 1
            self._known[name] = self._follow(name)
            self._depth -= 1
        return self._known[name]

    def _follow(self, name: str) -> Why:
        scene, up, here = self._scene, self._scene.up[name], ((name, ()),)
        circuit = self._plant.circuits.get(name)
        if circuit and (up is None or name in scene.disagreeing) and not scene.settled(name):
            return Why(End.MOVING, name, here)
        if name in scene.astray:
            return Why(End.ASTRAY, name, here)
        if up is None or self._depth > MOST_LINKS:
            return Why(End.UNKNOWN, name, here)
        abnormal = self._plant.abnormal(name, up)
        if circuit:
            why = self.circuit(circuit)
            why = replace(why, trail=((name, why.marked), *why.trail))
            if why.end == End.FREE and not abnormal and self._plant.relays[name].normal != "either":
                # A relay in its normal state needs no excuse.
                why = replace(why, end=End.IDLE)
        else:
            free = self._plant.relays[name].normal == "either"
            why = Why(End.OUTSIDE if abnormal else End.FREE if free else End.IDLE, name, here)
        if why.end == End.ASTRAY:
            return why
        ends_here = ((name, why.marked),)
        if self._holder and (route := self._holder(name, up)):
            return Why(End.LAWFUL, name, ends_here, refusal="hostile", route=route)
        if why.route:
            return why
        # A relay that is held up refuses in its own right; one that is down may only repeat a refusal.
        if (up or why.end != End.LAWFUL) and (refusal := self._refusal(name, up)):
            return Why(End.LAWFUL, name, ends_here, refusal=refusal)
        return why

    def _refusal(self, name: str, up: bool) -> Refusal | None:
        spec = self._plant.relays[name]
        if spec.means == "hostile" and spec.circuit and not self._holder:
            return None
        if (pair := self._plant.detection.get(name)) and all(self._scene.up[each] is False for each in pair):
            return "no_detection"
        # Track and detection relays refuse by falling.
        free = spec.normal == "either" and (spec.means == "hostile" or not up)
        return spec.means if free or self._plant.abnormal(name, up) else None


def _best(whys: list[Why]) -> Why:
    return max(whys, key=lambda why: (why.end, why.route is not None))


def _of_branches(whys: list[Why]) -> Why:
    """Every branch is open. A relay astray is a fault whichever branch was meant; a lawful reason is not."""
    best, branches = _best(whys), [why for why in whys if why.end > End.LOOP] or whys
    called = [why for why in branches if not why.uncalled]
    marked = tuple(number for why in whys if why.relay == best.relay for number in why.marked)
    if best.end > End.LAWFUL:
        return replace(best, marked=marked, uncalled=False)
    best = _best(called or branches)
    rivals = [why for why in called if why.end >= End.OUTSIDE and why.relay != best.relay]
    differ = any(why.end != End.LAWFUL or why.refusal != best.refusal for why in rivals)
    return replace(
        best,
        end=End.BRANCHES if differ else best.end,
        marked=tuple(number for why in (best, *rivals) for number in why.marked),
        others=tuple(dict.fromkeys((*best.others, *(why.relay for why in rivals)))),
        uncalled=not called,
    )


def demands(expression: Expression) -> Iterator[tuple[str, bool]]:
    """Each relay, with the state in which its contact conducts."""
    return ((contact.relay, not contact.back) for contact in contacts(expression))
