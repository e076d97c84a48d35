"""A station's picture: its track plan, or else its circuits."""

from dataclasses import replace

from markupsafe import Markup

from bmrc_core.station import Station
from bmrc_dashboard.i18n import _
from bmrc_dashboard.pictures.callouts import blamed_parts, listed
from bmrc_dashboard.pictures.markup import states, tag
from bmrc_dashboard.pictures.plan import plan
from bmrc_dashboard.pictures.relays import point_board, relay_board
from bmrc_dashboard.pictures.schematic import schematic
from bmrc_dashboard.pictures.view import View


def station_picture(station: Station, view: View) -> Markup:
    blamed = blamed_parts(station, view.findings)
    if station.drawing:
        body = plan(station, station.drawing, _with_track_relays(station, view), blamed)
    else:
        body = tag("ul", "pic-blames", *(listed(each, False) for each in blamed)) + schematic(station, view)
    warning = tag("p", "pic-stale", _("Not live: this is the last state known")) if view.stale else ""
    return tag(
        "figure",
        states("pic pic-station", stale=view.stale),
        warning,
        body,
        point_board(station, view),
        relay_board(station, view),
    )


def _with_track_relays(station: Station, view: View) -> View:
    """Unlike an input, a track relay shows a train by being down."""
    down = {name for name, up in (view.relays or {}).items() if up is False and name in station.relays}
    return replace(view, occupied=down | {name for name in view.occupied if name not in station.relays})
