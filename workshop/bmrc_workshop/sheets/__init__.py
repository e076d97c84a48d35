"""What an installer takes to the relay room, from a station file."""

from bmrc_core.station import Station
from bmrc_core.station.coverage import coverage
from bmrc_workshop.sheets.parts import parts_list
from bmrc_workshop.sheets.report import by_string, groups
from bmrc_workshop.sheets.wiring import wiring_list
from bmrc_workshop.sheets.words import Say, Sheet, saying

__all__ = ["Sheet", "saying", "sheets"]


def sheets(station: Station, say: Say) -> dict[str, Sheet]:
    """By their English titles. A station watched by its relays alone has no strings to cover."""
    made = {"Wiring": wiring_list(station, say), "Parts": parts_list(station, say)}
    if station.circuits or not (station.relays or station.points):
        found = coverage(station)
        made |= {"Coverage": by_string(station, found, say), "Groups": groups(station, found, say)}
    return made
