"""A node's account of its own channels and commands."""

import json

from bmrc_core.description import Command, NodeDescription
from bmrc_core.messages import Text
from bmrc_core.station.model import Station
from bmrc_core.topics import COMMAND, ROOT

# Each verb's answer topic and purpose.
VERBS = {
    "read": ("read", Text(uk="Свіжі покази датчиків, кнопок і входів", en="Fresh readings of the channels")),
    "scan": ("scan", Text(uk="Опитати відводи кола", en="Read the taps of a circuit")),
    "selftest": ("scan", Text(uk="Перевірити мультиплексори відводів", en="Test the tap multiplexers")),
    "zero": ("zero", Text(uk="Виміряти нуль датчиків без струму", en="Measure the zero of idle sensors")),
}


def describe_node(station: Station, node: str) -> NodeDescription:
    own = f"{node}/"
    wired: dict[str | None, str] = {
        s.at: f"sensor {name} ({s.string})" for name, s in station.sensors.items()
    }
    wired |= {spec.at: f"button {name}" for name, spec in station.buttons.items()}
    wired |= {spec.at: f"relay {name} (up = {spec.active})" for name, spec in station.contacts.items()}
    wired |= {spec.at: f"input {name} ({spec.means})" for name, spec in station.inputs.items()}
    wired |= {spec.at: f"measurement {name} ({spec.unit})" for name, spec in station.gauges.items()}
    if battery := station.battery:
        wired[battery.at] = f"battery, {wired[battery.at]}" if station.battery_gauge else "battery"
    channels = {at: what for at, what in wired.items() if at and at.startswith(own)}
    circuits: dict[str, str] = {}
    for name, circuit in station.circuits.items():
        for place, tap in enumerate(circuit.taps):
            if tap.startswith(own):
                circuits.setdefault(name, f"RM{place}")
                if tap not in channels:
                    before, after = circuit.groups[place][-1:], circuit.groups[place + 1][:1]
                    channels[tap] = f"tap {' → '.join((*before, *after))} (RM{place} of {name})"
    sensor = next((name for name, spec in station.sensors.items() if spec.at in channels), None)
    contact = next((name for name, spec in station.contacts.items() if spec.at in channels), None)
    first_tap = next(iter(circuits.items()), None)
    return NodeDescription(
        format=1,
        source=node,
        fingerprint=station.fingerprint,
        commands=_commands(f"{ROOT}/{station.id}", node, sensor, contact, first_tap),
        channels=channels,
        circuits=tuple(circuits),
    )


def _commands(
    root: str, node: str, sensor: str | None, contact: str | None, tap: tuple[str, str] | None
) -> dict[str, Command]:
    """Plain words come first: a client shows JSON within JSON with backslashes, which spoil a paste."""
    examples = {"read": ["all", "all hold"]}
    if sensor:
        examples["read"].append(json.dumps({"sensors": [sensor]}, ensure_ascii=False))
        examples["zero"] = [sensor]
    elif contact:
        examples["read"] = ["all", contact, json.dumps({"inputs": [contact]}, ensure_ascii=False)]
    if tap:
        examples["scan"] = [tap[0], " ".join(tap), json.dumps({"circuit": tap[0]}, ensure_ascii=False)]
        examples["selftest"] = ["{}"]
    return {
        verb: Command(
            topic=f"{root}/{COMMAND}/{node}/{verb}",
            answered_on=f"{root}/answer/{node}/{answer}",
            does=does,
            examples=tuple(examples[verb]),
        )
        for verb, (answer, does) in VERBS.items()
        if verb in examples
    }
