"""What must hold of a small station's relays and their routes."""

import re
from collections.abc import Iterator

from bmrc_core.relays.expression import NAME, Expression, conducts, contacts, parse
from bmrc_core.station.model import Station, point_relay
from bmrc_core.station.problems import KeyPath, Problem, quote, skeleton, spell, unknown

_UP = {"up": True, "down": False, "either": None}


def relay_problems(station: Station) -> Iterator[Problem]:
    for check in (_spelling, _clashes, _circuits, _routes):
        yield from check(station)


def route_expressions(station: Station, route: str) -> Iterator[tuple[KeyPath, Expression]]:
    """Each with its place in the route's entry."""
    spec = station.relay_routes[route]
    yield ("ordered",), parse(spec.ordered)
    if spec.wanted:
        yield ("wanted",), parse(spec.wanted)
    for index, cascade in enumerate(spec.cascades):
        yield ("cascades", index, "done"), parse(cascade.done)


def relays_in(expression: Expression) -> tuple[str, ...]:
    return tuple(dict.fromkeys(contact.relay for contact in contacts(expression)))


def _spelling(station: Station) -> Iterator[Problem]:
    for name in station.relays:
        if not NAME.fullmatch(name):
            better = re.sub(r"[^\w/-]+", "_", name).strip("_/-")
            text = (
                'a circuit cannot spell this name; use letters and digits, with only "_", "/" or "-" inside'
            )
            yield Problem(("relays", name), text + (f", as in {quote(better)}" if better else ""))


def _clashes(station: Station) -> Iterator[Problem]:
    """All of these are published as inputs, and staff read their names in one verdict."""
    taken: dict[str, tuple[str, KeyPath]] = {
        skeleton(name): (name, ("inputs", name)) for name in station.inputs
    }
    named: list[tuple[str, KeyPath]] = [(name, ("relays", name)) for name in station.relays]
    for point, spec in station.points.items():
        named += [(point_relay(point, own), ("points", point, "relays", own)) for own in spec.relays]
    for name, path in named:
        first, first_path = taken.setdefault(skeleton(name), (name, path))
        if first_path == path:
            continue
        if first == name:
            text = f"{quote(name)} is already the name of {spell(first_path)}; rename or remove one"
        else:
            text = (
                f"{quote(name)} differs from {spell(first_path)} only in Latin and Cyrillic letters "
                "that look alike; rename or remove one"
            )
        yield Problem(path, text)


def _unknown_relays(station: Station, path: KeyPath, expression: Expression) -> Iterator[Problem]:
    for name in relays_in(expression):
        if name in station.relays:
            continue
        if name in station.inputs:
            text = f"{quote(name)} is an input, not a relay; declare it under [relays] instead"
            yield Problem(path, text, ("relays", name))
        elif name in station.contacts:
            text = f"{quote(name)} is only its point's; declare it under [relays], and put it in `tied`"
            yield Problem(path, text, ("relays", name))
        else:
            yield unknown(path, "relay", ("relays", name), station.relays)


def _at_rest(station: Station, expression: Expression) -> bool | None:
    return conducts(expression, lambda contact: contact.closed(_normally_up(station, contact.relay)))


def _normally_up(station: Station, relay: str) -> bool | None:
    return _UP[station.relays[relay].normal] if relay in station.relays else None


def _why(station: Station, expression: Expression, closed: bool) -> str:
    """The normal states that close, or open, a circuit."""
    deciding = (c.relay for c in contacts(expression) if c.closed(_normally_up(station, c.relay)) is closed)
    return ", ".join(f"{name} {station.relays[name].normal}" for name in list(dict.fromkeys(deciding))[:6])


def _circuits(station: Station) -> Iterator[Problem]:
    for name, relay in station.relays.items():
        if relay.wiring is None:
            continue
        yield from _unknown_relays(station, ("relays", name, "circuit"), relay.wiring)
        fed, up = _at_rest(station, relay.wiring), _UP[relay.normal]
        if fed is not None and up is not None and fed != up:
            state, normal = ("closed", "up") if fed else ("open", "down")
            yield Problem(
                ("relays", name, "circuit"),
                f"{name} is normally {relay.normal}, but at rest this circuit is {state} "
                f'({_why(station, relay.wiring, fed)}); write normal = "{normal}", '
                "or mend the circuit or those relays' normal states",
            )


def _routes(station: Station) -> Iterator[Problem]:
    for name in station.relay_routes:
        if name in station.routes:
            text = f"{spell(('routes', name))} has the same id, so their verdicts would be mixed; rename one"
            yield Problem(("relay_routes", name), text)
        for key, expression in route_expressions(station, name):
            path, relays = ("relay_routes", name, *key), relays_in(expression)
            if problems := list(_unknown_relays(station, path, expression)):
                yield from problems
            elif not any(relay in station.contacts for relay in relays):
                text = f"no watched relay can show this; give {' or '.join(relays[:6])} an `at`"
                yield Problem(path, text)
            elif key == ("ordered",) and _at_rest(station, expression):
                yield Problem(
                    path,
                    f"this conducts at rest ({_why(station, expression, True)}), so the route is always "
                    "ordered; name a relay that moves when it is ordered",
                )
