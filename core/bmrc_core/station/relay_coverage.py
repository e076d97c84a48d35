"""What can and cannot be traced in a small station, and where its circuits race or oscillate."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from bmrc_core.relays.expression import Expression, conducts
from bmrc_core.relays.hazards import Survey, survey
from bmrc_core.relays.network import Coil, Network
from bmrc_core.station.model import Station
from bmrc_core.station.problems import spell
from bmrc_core.station.relay_rules import relays_in, route_expressions

# Stages times relays, over the whole station: a stage costs more in a larger network.
HAZARD_WORK = 1_000_000

Feeders = Mapping[str, tuple[str, ...]]


@dataclass(frozen=True, slots=True)
class RouteCoverage:
    """`relays` counts those that it names, and those with a contact in their circuits."""

    route: str
    cascades: int
    relays: int
    watched: int


@dataclass(frozen=True, slots=True)
class RelayCoverage:
    routes: tuple[RouteCoverage, ...]
    unwatched: tuple[str, ...]
    # Watched relays whose circuit holds a contact of an unwatched one.
    partly_seen: tuple[str, ...]
    # Keys of routes whose watched contacts alone can never show them conducting.
    never_seen_closed: tuple[str, ...]
    without_circuit: tuple[str, ...]
    without_normal_state: tuple[str, ...]
    unused: tuple[str, ...]
    races: Survey


def relay_coverage(station: Station) -> RelayCoverage:
    relays, watched = station.relays, station.contacts.keys()
    feeders = {name: relays_in(spec.wiring) if spec.wiring else () for name, spec in relays.items()}

    def can_show(expression: Expression) -> bool:
        return bool(conducts(expression, lambda contact: contact.relay in watched))

    routes, blind, used = [], [], {name for names in feeders.values() for name in names}
    for name, route in station.relay_routes.items():
        expressions = dict(route_expressions(station, name))
        blind += [
            spell(("relay_routes", name, *key)) for key, each in expressions.items() if not can_show(each)
        ]
        named = {relay for each in expressions.values() for relay in relays_in(each)}
        reached = named.union(*(feeders[relay] for relay in named))
        routes.append(RouteCoverage(name, len(route.cascades), len(reached), len(watched & reached)))
        used |= reached
    return RelayCoverage(
        routes=tuple(routes),
        unwatched=tuple(name for name in relays if name not in watched),
        partly_seen=tuple(name for name in relays if name in watched and not watched >= set(feeders[name])),
        never_seen_closed=tuple(blind),
        without_circuit=tuple(name for name in relays if not feeders[name]),
        without_normal_state=tuple(
            name for name, spec in relays.items() if spec.normal == "either" and not feeders[name]
        ),
        unused=tuple(name for name in relays if name not in used and name not in watched),
        races=_races(station, feeders),
    )


def _reach(starts: Iterable[str], links: Mapping[str, Iterable[str]]) -> set[str]:
    reached = set(starts)
    waiting = list(reached)
    while waiting:
        fresh = set(links[waiting.pop()]) - reached
        reached |= fresh
        waiting += fresh
    return reached


def _races(station: Station, feeders: Feeders) -> Survey:
    """Small groups go first: one that is searched to its end leaves its share to the larger ones."""
    groups = sorted(_groups_with_feedback(feeders), key=len)
    work, surveys = HAZARD_WORK, []
    for index, names in enumerate(groups):
        relays = {name: station.relays[name] for name in names}
        coils = {n: Coil(r.wiring, r.pickup_ms, r.release_ms) for n, r in relays.items() if r.wiring}
        network = Network(tuple(name for name in names if name not in coils), coils)
        up = (name for name, relay in relays.items() if relay.normal == "up")
        share = work // (len(groups) - index)
        surveys.append(survey(network, up, max_work=share // max(len(names), 40)))
        work -= 0 if surveys[-1].complete else share
    return Survey(
        tuple(hazard for each in surveys for hazard in each.hazards),
        sum(each.states for each in surveys),
        all(each.complete for each in surveys),
    )


def _groups_with_feedback(feeders: Feeders) -> Iterator[list[str]]:
    """Only a loop can race or oscillate, so relays that lead to none are left out. Groups share no relay."""
    users = Counter(name for names in feeders.values() for name in names)
    idle = [name for name in feeders if not users[name]]
    for name in idle:
        users.subtract(feeders[name])
        idle += (feeder for feeder in feeders[name] if not users[feeder])
    links = {name: set(names) for name, names in feeders.items() if users[name]}
    for name in links:
        for feeder in feeders[name]:
            links[feeder].add(name)
    place, grouped = {name: index for index, name in enumerate(links)}, set[str]()
    for name in links:
        if name not in grouped:
            grouped |= (group := _reach([name], links))
            yield sorted(group, key=place.__getitem__)
