"""The demo's controls. They reach a simulator and nothing else, and exist only where there is one."""

from collections.abc import Collection
from functools import partial
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Form, HTTPException, Request
from fastapi.responses import RedirectResponse, Response

from bmrc_core.gauge_words import title
from bmrc_core.station import Route, Station
from bmrc_core.station.model import RelayRoute
from bmrc_core.strings import RULES
from bmrc_dashboard.filters import quantity, say
from bmrc_dashboard.i18n import N_, _, string_name
from bmrc_dashboard.pages.station import picture_view
from bmrc_dashboard.pictures import station_picture
from bmrc_dashboard.relay_faults import offers, place_words, track_offer
from bmrc_dashboard.rendering import page
from bmrc_dashboard.simulator import Fault, PartFaultKind, Simulator
from bmrc_dashboard.site import Site

FAULT_WORDS = {
    "open": N_("Open contact in %(place)s"),
    "poor_contact": N_("Poor contact in %(place)s"),
    "low_battery": N_("Low battery"),
    "sensor_deaf": N_("Sensor %(place)s sees no current"),
    "sensor_at_rail": N_("Sensor %(place)s is off its scale"),
    "comparator_stuck": N_("Comparator stuck on node %(place)s"),
    "adc_gone": N_("ADC silent on node %(place)s"),
    "relay_down": N_("Relay %(place)s has lost its plug contact"),
    "relay_up": N_("Relay %(place)s is falsely fed"),
    "contact_open": N_("Contact open in circuit %(place)s"),
    "contact_closed": N_("Contact stuck closed in circuit %(place)s"),
    "optocoupler_low": N_("Optocoupler of %(place)s stuck at 0"),
    "optocoupler_high": N_("Optocoupler of %(place)s stuck at 1"),
    "point_obstructed": N_("Point %(place)s is obstructed"),
    "point_undetected": N_("The detection circuit of point %(place)s is open"),
    "point_slow": N_("Point %(place)s throws slowly"),
    "occupied": N_("Section %(place)s shows occupied"),
    "track_rails": N_("Broken rail in track circuit %(place)s"),
    "track_generator": N_("Dead generator of track circuit %(place)s"),
    "track_feed_end": N_("Open feed end of track circuit %(place)s"),
    "track_receiver": N_("Dead receiver of track circuit %(place)s"),
    "track_shunt": N_("Rusty rails in track circuit %(place)s"),
    "supply": N_("The relays' fuse has blown"),
    "broker": N_("MQTT broker stopped"),
}
ROUTE_STATES = {
    "setting": N_("ordered, not yet set"),
    "set": N_("set, signal clear"),
    "ending": N_("releasing"),
}

Text = Annotated[str, Form(max_length=120)]


def simulator_of(site: Site) -> Simulator:
    if site.demo is None:
        raise HTTPException(404)
    simulator: Simulator = site.demo
    return simulator


Demo = Annotated[Simulator, Depends(simulator_of)]
router = APIRouter(prefix="/demo")


@router.get("")
def controls(request: Request, site: Site, demo: Demo) -> Response:
    return _page(request, site, demo)


@router.post("/press")
def press(demo: Demo, button: Text) -> Response:
    demo.press(_one_of(demo.station.buttons, button))
    return _back()


@router.post("/route")
def work_route(
    demo: Demo, action: Annotated[Literal["set", "cancel", "pass"], Form()], route: Text
) -> Response:
    {"set": demo.set_route, "cancel": demo.cancel, "pass": demo.pass_train}[action](
        _one_of(_routes(demo.station), route)
    )
    return _back()


@router.post("/acknowledge")
async def acknowledge(site: Site, demo: Demo, incident: Text) -> Response:
    """A refusal needs no words here: the incident stays as it was, beside its button."""
    await site.act(demo.station.id, incident, "acknowledge")
    return _back()


@router.post("/cancel")
def cancel_all(demo: Demo) -> Response:
    demo.cancel(None)
    return _back()


@router.post("/traffic")
def traffic(demo: Demo, on: Annotated[bool, Form()]) -> Response:
    demo.run_traffic(on)
    return _back()


@router.post("/break")
def break_part(
    request: Request,
    site: Site,
    demo: Demo,
    part: Text = "",
    string: Text = "",
    kind: Annotated[PartFaultKind, Form()] = "open",
) -> Response:
    part, strings = part.strip(), _strings_by_part(demo.station)
    if part not in strings:
        problem = _("There is no part “%(part)s”. Choose one from the list.") % {"part": part}
    elif string and string not in strings[part]:
        names = {"part": part, "strings": ", ".join(map(string_name, strings[part]))}
        problem = _("%(part)s is only in these strings: %(strings)s.") % names
    else:
        demo.inject(Fault(kind, part, string))
        return _back()
    return _page(request, site, demo, problem)


@router.post("/relay")
def relay_fault(demo: Demo, kind: Text, place: Text) -> Response:
    for offer in (*offers(demo.station), track_offer(demo.station)):
        if fault := offer.fault(kind, place):
            demo.inject(fault)
            return _back()
    raise HTTPException(422, f"the simulated station has no fault {kind!r} at {place!r}")


@router.post("/measurement")
def move_measurement(demo: Demo, name: Text, value: Annotated[float, Form(ge=-1e6, le=1e6)]) -> Response:
    demo.inject(Fault("measurement", _one_of(demo.station.measurements, name), repr(value)))
    return _back()


@router.post("/train")
def line_train(demo: Demo) -> Response:
    if not demo.station.tracks:
        raise HTTPException(422, "the simulated station has no track circuits")
    demo.run_line_train()
    return _back()


@router.post("/fault")
def other_fault(demo: Demo, kind: Text) -> Response:
    offered: dict[str, Fault] = {fault.kind: fault for fault in demo.other_faults}
    demo.inject(offered[_one_of(offered, kind)])
    return _back()


@router.post("/repair")
def repair(demo: Demo, kind: Text, place: Text = "", string: Text = "") -> Response:
    for fault in demo.faults():
        if fault == (kind, place, string):
            demo.repair(fault)
    return _back()


def _page(request: Request, site: Site, demo: Simulator, problem: str = "") -> Response:
    station, view = demo.station, site.station(demo.station.id)
    return page(
        request,
        "demo.html",
        422 if problem else 200,
        demo=demo,
        view=view,
        picture=station_picture(station, picture_view(view)),
        problem=problem,
        strings_by_part=_strings_by_part(station),
        strings=RULES,
        route_states=ROUTE_STATES,
        all_routes=_routes(station),
        offers=offers(station) if station.relay_routes else (),
        track_offer=track_offer(station),
        gauge_title=title,
        describe=partial(_describe, station),
        routes_through=partial(_routes_through, station),
    )


def _routes(station: Station) -> dict[str, Route | RelayRoute]:
    return {**station.routes, **station.relay_routes}


def _describe(station: Station, fault: Fault) -> str:
    if fault.kind == "measurement":
        spec = station.measurements[fault.place]
        return f"{say(title(fault.place, spec))}: {quantity(float(fault.string), spec.unit, exact=True)}"
    return _(FAULT_WORDS[fault.kind]) % {"place": place_words(station, fault)}


def _strings_by_part(station: Station) -> dict[str, list[str]]:
    found: dict[str, dict[str, None]] = {}
    for name, circuit in station.circuits.items():
        string = station.string_of(name)
        for part in circuit.parts:
            found.setdefault(part, {})[string] = None
    return {part: list(strings) for part, strings in sorted(found.items())}


def _routes_through(station: Station, fault: Fault) -> list[str]:
    """Those that would meet a part's fault."""
    return [
        route
        for route in station.routes
        if any(
            fault.place in station.circuits[circuit].parts
            for string, circuits in station.stages(route).items()
            if fault.string in ("", string)
            for circuit in circuits
        )
    ]


def _one_of(known: Collection[str], name: str) -> str:
    if name not in known:
        raise HTTPException(422, f"the simulated station has no {name!r}")
    return name


def _back() -> Response:
    return RedirectResponse("/demo", 303)
