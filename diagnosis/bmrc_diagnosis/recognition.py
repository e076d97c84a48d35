"""Which route a row of presses means."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from bmrc_diagnosis.demand import Doubt
from bmrc_diagnosis.layout import Layout, Plan
from bmrc_diagnosis.press import Press


@dataclass(frozen=True, slots=True)
class Recognised:
    plan: Plan
    presses: tuple[Press, ...]
    doubt: Doubt | None
    # Other routes that the interlocking may have taken these presses for.
    rivals: tuple[str, ...]


def recognise(last: Press, free: Mapping[str, Press], layout: Layout) -> list[Recognised]:
    """The routes that this press completes. More than one means that the presses are ambiguous.

    Presses for the other throat may come in between. Those that show current beat those that do not,
    and a variant route beats the shorter ones within it.
    """
    found: list[tuple[tuple[bool, int], Plan, tuple[Press, ...]]] = []
    for route in layout.ending_with.get(last.button, ()):
        earlier = layout.station.routes[route].buttons[:-1]
        if earlier and earlier[0] not in free:
            continue
        if not all(name in free and free[name].may_hold_at(last.at) for name in earlier):
            continue
        presses = (*(free[name] for name in earlier), last)
        if [press.at for press in presses] == sorted(press.at for press in presses):
            shown = all(press.holds_at(last.at) for press in presses[:-1])
            found.append(((shown, len(presses)), layout.plan(route), presses))
    if not found:
        return []
    best = max(rank for rank, _, _ in found)
    chosen = [(plan, presses) for rank, plan, presses in found if rank == best]
    possible = _possible([(plan, presses) for _, plan, presses in found], last)
    recognised = []
    for plan, presses in chosen:
        doubt: Doubt | None = "ambiguous" if len(chosen) > 1 else None
        if not doubt and _unfinished(plan, last, free, layout):
            doubt = "half_entered"
        rivals = tuple(each.route for each in possible if each is not plan)
        recognised.append(Recognised(plan, presses, doubt, rivals))
    return recognised


def _possible(found: Sequence[tuple[Plan, tuple[Press, ...]]], last: Press) -> list[Plan]:
    """What the interlocking may have taken, since a button whose sensor is faulty may or may not hold."""
    pressed = {press for _, presses in found for press in presses}
    holding = {press.button for press in pressed if press is last or press.holds_at(last.at)}
    blind = {press.button for press in pressed if press.current.blind}
    fits = [(plan, set(plan.buttons)) for plan, _ in found if set(plan.buttons) <= holding | blind]
    return [plan for plan, own in fits if not any(own < more <= own | holding for _, more in fits)]


def _unfinished(plan: Plan, last: Press, free: Mapping[str, Press], layout: Layout) -> bool:
    """The interlocking may be waiting for one more button, or be upset by a wrong one on the way."""
    wrong = any(
        name not in plan.buttons
        and (press.holds_at(last.at) or press.at > free[plan.buttons[0]].at)
        and not plan.parts.isdisjoint(layout.station.circuits[press.circuit].parts)
        for name, press in free.items()
    )
    others = (set(layout.station.routes[route].buttons) for route in layout.ending_with[last.button])
    pressed = {name for name, press in free.items() if not press.cancelled}
    variant_meant = any(set(plan.buttons) < buttons <= pressed for buttons in others)
    return wrong or variant_meant or plan.buttons in layout.continued
