"""The neighbours of a block or relay in its rack, from places such as "статив 12, місце 4"."""

import re
from typing import NamedTuple

from bmrc_core.messages import Finding
from bmrc_core.station.model import Part, Relay, Station

MOST_PLACES = 80
_PLACE = re.compile(r"([^,]+),\s*[^\d,]*(\d{1,3})")


class Slot(NamedTuple):
    number: int
    part: str
    named: bool


def racks(station: Station | None, finding: Finding) -> dict[str, list[Slot]]:
    """The racks that hold a named part. One whose places are not plain distinct numbers is left out."""
    found: dict[str, list[Slot]] = {}
    named = {(part.name, part.place) for part in finding.parts}
    mounted: dict[str, Part | Relay] = {**station.parts, **station.relays} if station and named else {}
    for name, part in mounted.items():
        if place := _PLACE.fullmatch(part.place.strip()):
            found.setdefault(place[1], []).append(Slot(int(place[2]), name, (name, part.place) in named))
    return {
        rack: sorted(slots)
        for rack, slots in found.items()
        if any(slot.named for slot in slots)
        and 1 < len({slot.number for slot in slots}) == len(slots) <= MOST_PLACES
    }
