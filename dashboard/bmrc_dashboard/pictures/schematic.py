"""For a station with no drawing: the circuits of the routes under way, or else a list of its routes."""

from collections.abc import Iterator

from markupsafe import Markup

from bmrc_core.station import Station
from bmrc_dashboard.i18n import _, string_name
from bmrc_dashboard.pictures.circuit import links
from bmrc_dashboard.pictures.markup import NOTHING, joined, states, tag
from bmrc_dashboard.pictures.view import View, state_words

MOST_DRAWN, MOST_LISTED = 4, 60


def schematic(station: Station, view: View) -> Markup:
    if not station.routes:
        return NOTHING
    known = {route: state for route, state in view.route_states().items() if route in station.routes}
    drawn = sorted(known, key=lambda route: known[route] != "failed")[:MOST_DRAWN]
    return joined(_route(station, view, route, known[route]) for route in drawn) + _overview(station, known)


def _overview(station: Station, known: dict[str, str]) -> Markup:
    listed = sorted(station.routes, key=lambda route: route not in known)[:MOST_LISTED]
    rows = [
        tag(
            "li",
            f"pic-route is-{known[route]}" if route in known else "pic-route",
            " → ".join(station.routes[route].buttons),
            data_route=route,
        )
        for route in listed
    ]
    if more := len(station.routes) - len(listed):
        rows.append(tag("li", "", f"+{more}"))
    note = _("This station's file has no track plan. Its routes, by their buttons:")
    return tag("p", "pic-note", note) + tag("ul", "pic-routes", *rows)


def _route(station: Station, view: View, route: str, state: str) -> Markup:
    heading = tag("p", "pic-heading", " → ".join(station.routes[route].buttons), " · ", state_words()[state])
    return tag("section", f"pic-circuits is-{state}", heading, *_circuits(station, view, route))


def _circuits(station: Station, view: View, route: str) -> Iterator[Markup]:
    carried = {circuit for each in view.attempts if each.route == route for circuit in each.carried}
    findings = {finding.circuit: finding for finding in view.findings}
    stages = station.stages(route)
    for string in dict.fromkeys((*station.cascade, *stages)):
        for circuit in stages.get(string, ()):
            finding = findings.get(circuit)
            if string in station.cascade or finding:
                worked = circuit in carried and not finding
                yield tag(
                    "div",
                    states("pic-string", carried=worked),
                    tag("b", "", string_name(string), " ✓" if worked else ""),
                    links(station.circuits[circuit].path, finding),
                    data_circuit=circuit,
                )
