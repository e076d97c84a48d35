"""The relays that one fault may lie in, and the order in which to measure them."""

from typing import Any

from bmrc_core.messages import NamedPart, Suspect
from bmrc_core.relays.expression import contacts
from bmrc_core.station.model import Part
from bmrc_diagnosis.checks import checks_along
from bmrc_diagnosis.relays.blame import Blame
from bmrc_diagnosis.relays.plant import Plant

# Assumed: a relay's coil and plug fail this many times as often as one working contact.
OWN_WEIGHT = 4.0


def group(plant: Plant, blame: Blame) -> dict[str, Any]:
    relays, names = plant.relays, blame.suspects
    fields: dict[str, Any] = {
        "breaks": (names,),
        "parts": [NamedPart(name=n, type=relays[n].type, place=relays[n].place) for n in names],
    }
    if len(names) > 1:
        total = sum(_weight(blame, n) for n in names)
        fields["suspects"] = [Suspect(part=n, share=round(_weight(blame, n) / total, 3)) for n in names]
    return fields


def checks(plant: Plant, blame: Blame) -> dict[str, Any]:
    """Contacts that can each open the circuit alone are in series, and the coil comes last."""
    if len(blame.suspects) < 2:
        return {}
    relays, circuit = plant.relays, plant.circuits[blame.owner]
    wired = (c.relay for c in contacts(circuit) if c.number in blame.contacts)
    row = [*dict.fromkeys(n for n in wired if n != blame.relay), blame.relay]
    parts = {n: Part(type=relays[n].type, place=relays[n].place) for n in row}
    seconds, order = checks_along(parts, row, [_weight(blame, n) for n in row])
    return {"checks": order, "checks_s": round(seconds) if order else None}


def _weight(blame: Blame, name: str) -> float:
    return OWN_WEIGHT if name == blame.relay else 1.0
