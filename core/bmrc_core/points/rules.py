"""What must hold of a station's points and of its own schemes."""

from collections.abc import Iterator

from bmrc_core.points.plan import POSITIONS, PointPlan, relays_of, schemes, shipped
from bmrc_core.relays.expression import contacts
from bmrc_core.station.model import Scheme, Station, point_relay
from bmrc_core.station.problems import KeyPath, Problem, quote, unknown


def point_problems(station: Station) -> Iterator[Problem]:
    for name, scheme in station.schemes.items():
        yield from _scheme(("schemes", name), scheme)
        if name in shipped():
            yield Problem(("schemes", name), "a shipped scheme has this name; give yours another")
    known = schemes(station)
    owners: dict[str, str] = {}
    for name, point in station.points.items():
        if point.scheme not in known:
            choices = ", ".join(map(quote, known))
            text = f"unknown scheme {quote(point.scheme)}; use one of {choices}, or add it to [schemes]"
            yield Problem(("points", name, "scheme"), text, ("schemes", point.scheme))
        elif problems := list(_relays(station, name, known[point.scheme])):
            yield from problems
        else:
            plan = PointPlan(station, name)
            yield from _watching(station, plan)
            yield from _sharing(plan, owners)


def _scheme(path: KeyPath, scheme: Scheme) -> Iterator[Problem]:
    last = scheme.steps[-1]
    if (
        not last.plus
        or set(last.plus) & set(last.relays)
        or last.moves != "up"
        or last.role not in (None, "blades")
    ):
        text = 'the last step is detection, with other relays for plus: write relays = ["МК"], plus = ["ПК"]'
        yield Problem((*path, "steps", len(scheme.steps) - 1), text)
    for index in [index for index, step in enumerate(scheme.steps) if step.role == "blades"][1:]:
        yield Problem(
            (*path, "steps", index, "role"), "an earlier step already ends the motor's run; remove this"
        )
    for index, step in enumerate(scheme.steps):
        if step.role == "late" and step.moves != "down":
            yield Problem((*path, "steps", index, "role"), 'only a release can be late; add moves = "down"')


def _relays(station: Station, name: str, scheme: Scheme) -> Iterator[Problem]:
    point, own = station.points[name], relays_of(scheme)
    for key in ("relays", "tied", "deadlines_ms"):
        for relay in getattr(point, key):
            if relay not in own:
                text = f"scheme {quote(point.scheme)} has no relay {quote(relay)} (it has {', '.join(own)})"
                yield Problem(("points", name, key, relay), text, ("schemes", point.scheme, relay), own)
    for relay, entry in point.tied.items():
        path = ("points", name, "tied", relay)
        if relay in point.relays:
            yield Problem(path, f"{relay} also has a channel under `relays`; keep one of the two")
        elif entry not in station.relays:
            yield unknown(path, "relay", ("relays", entry), station.relays)
        elif station.relays[entry].at is None:
            yield Problem(path, f"relay {quote(entry)} is not watched; give it `at`, or remove this")


def _watching(station: Station, plan: PointPlan) -> Iterator[Problem]:
    path, point = ("points", plan.name), plan.spec
    for position in POSITIONS:
        if not (detection := plan.detection(position)).watched:
            wanted = " or ".join(detection.own)
            text = f"nothing shows detection at {position}; add {wanted} to `relays` or `tied`"
            yield Problem(path, text, ("schemes", point.scheme))
    for position, order in plan.orders.items():
        for relay in dict.fromkeys(each.relay for each in contacts(order)):
            if relay in station.relays and relay not in station.contacts:
                text = f"relay {quote(relay)} is not watched; give it `at`, or leave it out"
                yield Problem((*path, "ordered", position), text)
            elif relay not in station.contacts:
                yield unknown((*path, "ordered", position), "relay", ("relays", relay), station.contacts)
    if point.input and point.input not in station.inputs:
        yield unknown((*path, "input"), "input", ("inputs", point.input), station.inputs)
    elif point.input and (means := station.inputs[point.input].means) != "no_detection":
        yield Problem((*path, "input"), f'this input means "{means}"; name one that means "no_detection"')


def _sharing(plan: PointPlan, owners: dict[str, str]) -> Iterator[Problem]:
    """A relay that moved for another point would read as a throw of this one."""
    group = {relay for step in plan.scheme.steps if step.role == "group" for relay in step.relays}
    for relay, entry in plan.spec.tied.items():
        user = point_relay(plan.name, relay)
        if relay not in group and (first := owners.setdefault(entry, user)) != user:
            text = f"{quote(entry)} already stands for {first}; only a group relay can serve twice"
            yield Problem(("points", plan.name, "tied", relay), text)
