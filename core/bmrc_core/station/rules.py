"""What must hold between the tables of a station file."""

from collections.abc import Collection, Iterator, Sequence

from bmrc_core.station.drawing import drawing_problems
from bmrc_core.station.model import Station
from bmrc_core.station.problems import KeyPath, Problem, hint, quote, skeleton, spell, unknown
from bmrc_core.station.relay_rules import relay_problems
from bmrc_core.station.wiring import wiring_problems
from bmrc_core.strings import KN, RULES, SELECTION, rule_for


def rule_problems(station: Station) -> Iterator[Problem]:
    for check in (wiring_problems, _strings, _sensors, _circuits, _buttons, _routes, drawing_problems):
        yield from check(station)
    yield from relay_problems(station)
    if station.measurements or station.track_circuits:
        from bmrc_core.station.measure_rules import measurement_problems

        yield from measurement_problems(station)
    if station.points or station.schemes:
        from bmrc_core.points.rules import point_problems  # Only a station with points pays for it.

        yield from point_problems(station)
    if station.track_circuits:
        from bmrc_core.tracks.rules import track_problems

        yield from track_problems(station)


def _known_strings(station: Station) -> tuple[str, ...]:
    return tuple(dict.fromkeys((*RULES, *station.strings)))


def _listed(path: KeyPath, names: Sequence[str], kind: str, known: Collection[str]) -> Iterator[Problem]:
    """A list that names entries of one table, each once."""
    for index, name in enumerate(names):
        if name not in known:
            yield unknown((*path, index), kind, (f"{kind}s", name), known)
        elif name in names[:index]:
            yield Problem((*path, index), f"{kind} {quote(name)} is in this list twice; remove one")


def _strings(station: Station) -> Iterator[Problem]:
    known, cascade = _known_strings(station), station.cascade
    yield from _listed(("executive",), station.executive, "string", known)
    for index, name in enumerate(station.executive):
        if name in SELECTION or rule_for(name).trigger:
            job = "belongs to the selection group" if name in SELECTION else "unlocks a route"
            yield Problem(
                ("executive", index), f"{name} {job}, so its turn is fixed; remove it from this list"
            )
    for name, settings in station.strings.items():
        if name not in RULES and skeleton(name) in RULES:
            yield Problem(("strings", name), f"this is not the built-in string; {hint(name, RULES)}")
        path, held_by = ("strings", name, "held_by"), settings.held_by or ()
        yield from _listed(path, held_by, "string", known)
        earlier = cascade[: cascade.index(name)] if name in cascade else cascade
        for index, holder in enumerate(held_by):
            if holder in known and holder not in earlier:
                mend = f"choose from {', '.join(earlier)}" if earlier else "remove held_by"
                text = f"{holder} does not work before {name}, so it cannot keep it due; {mend}"
                yield Problem((*path, index), text, ("executive",))


def _sensors(station: Station) -> Iterator[Problem]:
    known = _known_strings(station)
    for name, sensor in station.sensors.items():
        path, string = ("sensors", name, "string"), sensor.string
        if string not in known:
            yield unknown(path, "string", ("strings", string), known)
        elif string not in station.cascade and not rule_for(string).trigger:
            yield Problem(path, f"{string} would never be due; add it to the list `executive`")
        if sensor.volts_per_amp == 0:
            text = "0 would hide every current; give the sensor's gain, with its sign"
            yield Problem(("sensors", name, "volts_per_amp"), text)


def _circuits(station: Station) -> Iterator[Problem]:
    for name in station.parts:
        if name.startswith("@"):
            yield Problem(("parts", name), '"@" marks a tap in a path; rename the part')
    for name, circuit in station.circuits.items():
        path = ("circuits", name, "path")
        if circuit.sensor not in station.sensors:
            yield unknown(
                ("circuits", name, "sensor"), "sensor", ("sensors", circuit.sensor), station.sensors
            )
        if all(step.startswith("@") for step in circuit.path):
            yield Problem(path, "there is no part to name here; add the parts between the taps")
        for index, step in enumerate(circuit.path):
            if step.startswith("@"):
                if circuit.path.index(step) < index:
                    yield Problem((*path, index), f"tap {step} is in this path twice; remove one")
            elif (
                step.count("/") == 2 and step.partition("/")[0] in station.nodes and step not in station.parts
            ):
                yield Problem(
                    (*path, index), f"unknown part {quote(step)}; a tap is written {quote('@' + step)}"
                )
            elif step not in station.parts:
                yield unknown((*path, index), "part", ("parts", step), station.parts)


def _buttons(station: Station) -> Iterator[Problem]:
    for name, button in station.buttons.items():
        path = ("buttons", name, "circuit")
        circuit = station.circuits.get(button.circuit)
        if circuit is None:
            yield unknown(path, "circuit", ("circuits", button.circuit), station.circuits)
        elif (sensor := station.sensors.get(circuit.sensor)) and sensor.string != KN:
            text = (
                f"{quote(button.circuit)} is a circuit of {sensor.string}; name the button's own {KN} circuit"
            )
            if sensor.string in _known_strings(station):
                yield Problem(path, text)


def _routes(station: Station) -> Iterator[Problem]:
    by_buttons: dict[tuple[str, ...], str] = {}
    for name, route in station.routes.items():
        yield from _listed(("routes", name, "buttons"), route.buttons, "button", station.buttons)
        yield from _listed(("routes", name, "circuits"), route.circuits, "circuit", station.circuits)
        yield from _listed(("routes", name, "inputs"), route.inputs, "input", station.inputs)
        if (first := by_buttons.setdefault(route.buttons, name)) != name:
            yield Problem(
                ("routes", name, "buttons"),
                f"{spell(('routes', first))} has the same buttons, so the two cannot be told apart; "
                "add the variant button to one, or remove it",
            )
