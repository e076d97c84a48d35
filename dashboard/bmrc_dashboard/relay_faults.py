"""What the demo page offers to break from a list: relays, points and track circuits."""

from collections.abc import Mapping
from typing import NamedTuple

from bmrc_core.relays.expression import contacts
from bmrc_core.station import Station
from bmrc_dashboard.i18n import N_
from bmrc_dashboard.simulator import Fault, RelayFaultKind, TrackFaultKind


class Offer(NamedTuple):
    """One form: a place chosen from a list, and what goes wrong with it."""

    title: str
    kinds: Mapping[RelayFaultKind | TrackFaultKind, str]
    # By the form's value: a fault's `place` and `string`, and the words for them.
    places: Mapping[str, tuple[str, str, str]]

    def fault(self, kind: str, place: str) -> Fault | None:
        for offered in self.kinds:
            if offered == kind and place in self.places:
                return Fault(offered, *self.places[place][:2])
        return None


def offers(station: Station) -> list[Offer]:
    def named(names: list[str]) -> dict[str, tuple[str, str, str]]:
        return {name: (name, "", name) for name in sorted(names)}

    watched = [name for name in station.contacts if name not in station.inputs]
    wired = {
        f"{contact.number} {name}": (name, str(contact.number), f"{name}: {contact} ({contact.number})")
        for name, relay in sorted(station.relays.items())
        if relay.wiring
        for contact in contacts(relay.wiring)
    }
    sections = [name for name, relay in station.relays.items() if relay.means == "occupied"]
    every = [
        Offer(
            N_("Relay"),
            {"relay_down": N_("loses plug contact"), "relay_up": N_("is falsely fed")},
            named([*station.relays, *watched]),
        ),
        Offer(
            N_("Circuit and contact"),
            {"contact_open": N_("stays open"), "contact_closed": N_("stays closed")},
            wired,
        ),
        Offer(
            N_("Optocoupler of relay"),
            {"optocoupler_low": N_("stays at 0"), "optocoupler_high": N_("stays at 1")},
            named(watched),
        ),
        Offer(
            N_("Point"),
            {
                "point_obstructed": N_("is obstructed"),
                "point_undetected": N_("loses detection"),
                "point_slow": N_("throws slowly"),
            },
            named([*station.points]),
        ),
        Offer(N_("Track section"), {"occupied": N_("is occupied")}, named(sections)),
    ]
    return [offer for offer in every if offer.places]


def track_offer(station: Station) -> Offer:
    return Offer(
        N_("Track circuit"),
        {
            "track_rails": N_("has a broken rail"),
            "track_generator": N_("loses its generator"),
            "track_feed_end": N_("is open at its feed end"),
            "track_receiver": N_("has a dead receiver"),
            "track_shunt": N_("has rusty rails"),
        },
        {name: (name, "", name) for name in station.tracks},
    )


def place_words(station: Station, fault: Fault) -> str:
    """A contact is told by its circuit, its relay and its number."""
    for offer in offers(station):
        for place, string, words in offer.places.values():
            if fault.kind in offer.kinds and (place, string) == (fault.place, fault.string):
                return words
    return fault.place
