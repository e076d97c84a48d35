"""The points, and the watched relays rack by rack, as they stand. Those off their normal state stand out."""

from collections.abc import Mapping

from markupsafe import Markup

from bmrc_core.points.plan import POSITIONS, Move, PointPlan
from bmrc_core.relays.telling import ARROWS
from bmrc_core.station.model import Relay, Station
from bmrc_dashboard.i18n import _
from bmrc_dashboard.pictures.callouts import blamed_parts
from bmrc_dashboard.pictures.markup import NOTHING, states, tag
from bmrc_dashboard.pictures.view import View

# Beyond this many, only those that stand out are listed.
MOST_LISTED = 300


def is_off_normal(relay: Relay, up: bool | None) -> bool:
    """A track relay has no normal state in its file, but is up while its section is clear."""
    normal = "up" if relay.normal == "either" and relay.means == "occupied" else relay.normal
    return up is not None and normal != "either" and up != (normal == "up")


def relay_board(station: Station, view: View) -> Markup:
    watched = {name: relay for name, relay in station.relays.items() if relay.at}
    if view.relays is None or not watched:
        return NOTHING
    blamed = {each.part: each.heading for each in blamed_parts(station, view.findings)}
    racks: dict[str, list[Markup]] = {}
    listed = 0
    for name, relay in watched.items():
        up = view.relays.get(name)
        flags = {"off": is_off_normal(relay, up), "unknown": up is None, "failed": name in blamed}
        if listed < MOST_LISTED and (len(watched) <= MOST_LISTED or any(flags.values())):
            chip = _chip(name, f"{blamed.get(name, name)} {ARROWS[up]}", relay.place, flags)
            racks.setdefault(relay.place.partition(",")[0], []).append(chip)
            listed += 1
    rows = (
        tag("div", "", tag("dt", "", rack), tag("dd", "", tag("ul", "", *chips)))
        for rack, chips in sorted(racks.items())
    )
    key = [
        _("↑ up, ↓ down, ? unknown"),
        ". ",
        _("A filled label is off its normal state, as while a route is set."),
    ]
    key += [" ", tag("span", "pic-narrow", _("On a narrow screen only these are listed."))]
    if listed < len(watched):
        key += [" ", _("And %(n)d more.") % {"n": len(watched) - listed}]
    return tag(
        "section",
        "pic-board pic-relays",
        tag("h2", "", _("Relays")),
        tag("dl", "", *rows),
        tag("p", "pic-note", *key),
    )


def point_board(station: Station, view: View) -> Markup:
    if view.relays is None or not station.points:
        return NOTHING
    troubled = {each.point for each in view.findings if each.kind != "monitor_fault"}
    chips = (_point(PointPlan(station, name), view.relays, name in troubled) for name in station.points)
    return tag("section", "pic-board", tag("h2", "", _("Points")), tag("ul", "", *chips))


def _point(plan: PointPlan, relays: Mapping[str, bool | None], troubled: bool) -> Markup:
    plus, minus = (_detects(plan.detection(position), relays) for position in POSITIONS)
    words: dict[tuple[bool | None, bool | None], str] = {
        (True, False): _("in plus"),
        (False, True): _("in minus"),
        (False, False): _("no detection"),
        (True, True): _("both positions detected"),
    }
    unknown = (plus, minus) not in words
    return tag(
        "li",
        states("pic-chip", off=plus == minus and not unknown, unknown=unknown, failed=troubled),
        tag("b", "", "✕ " if troubled else "", plan.name),
        " ",
        words.get((plus, minus), _("position unknown")),
        title=plan.spec.place or None,
        data_point=plan.name,
    )


def _detects(detection: Move, relays: Mapping[str, bool | None]) -> bool | None:
    levels = [relays.get(name) for name in detection.watched]
    return None if None in levels else (any if detection.spec.needs == "any" else all)(levels)


def _chip(name: str, label: str, place: str, flags: Mapping[str, bool]) -> Markup:
    return tag(
        "li",
        states("pic-chip", **flags),
        label,
        tag("span", "visually-hidden", " ", _("off normal")) if flags["off"] else "",
        title=place or None,
        data_relay=name,
    )
