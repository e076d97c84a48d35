"""The names and rack places of the parts that are blamed."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from markupsafe import Markup

from bmrc_core.messages import Finding
from bmrc_core.relays.telling import leading_part
from bmrc_core.station import Station
from bmrc_dashboard.i18n import _
from bmrc_dashboard.pictures.markup import shortened, states, tag
from bmrc_dashboard.pictures.symbols import LETTER

HEIGHT, GAP, RING = 44, 8, 22


class Blamed(NamedTuple):
    part: str
    place: str
    # False for one of several parts that the taps cannot tell apart.
    certain: bool
    # The relay that stands for its group.
    first: bool = False

    @property
    def heading(self) -> str:
        return f"✕ {self.part}" if self.certain else f"? {self.part}"


def point_name(point: str) -> str:
    return _("Point %(name)s") % {"name": point}


def blamed_parts(station: Station, findings: Iterable[Finding]) -> list[Blamed]:
    blamed: dict[str, Blamed] = {}
    for finding in findings:
        places = {part.name: part.place for part in finding.parts}
        if finding.point and finding.point in station.points and finding.kind != "monitor_fault":
            name = point_name(finding.point)
            blamed[name] = Blamed(name, station.points[finding.point].place, True)
        if lead := leading_part(finding):
            blamed[lead.name] = Blamed(lead.name, lead.place, len(finding.breaks[0]) == 1, first=True)
            continue
        for group in finding.breaks:
            for part in group:
                place = station.parts[part].place if part in station.parts else places.get(part, "")
                if len(group) == 1 or part not in blamed:
                    blamed[part] = Blamed(part, place, len(group) == 1)
    return list(blamed.values())


def drawn(
    blamed: Iterable[Blamed], spots: Mapping[str, tuple[float, float]], left: float, right: float, top: float
) -> Iterator[tuple[str, Markup]]:
    """Call-outs in one row above the plan, for as many parts as fit."""
    free = left + GAP
    for each in sorted(blamed, key=lambda each: spots.get(each.part, (left, 0))):
        heading, place = shortened(each.heading, 32), shortened(each.place, 48)
        width = max((LETTER + 2) * len(heading), (LETTER - 0.5) * len(place)) + 20
        spot = spots.get(each.part)
        x = max(free, min(spot[0] - width / 2, right - GAP - width)) if spot else free
        if x + width > right:
            continue
        free = x + width + GAP
        shapes = [
            tag("rect", "", x=x, y=top, width=width, height=HEIGHT, rx=4),
            tag("text", "pic-callout-name", heading, x=x + 10, y=top + 19),
            tag("text", "", place, x=x + 10, y=top + 36),
        ]
        if spot:
            foot = min(max(spot[0], x + GAP), x + width - GAP)
            shapes.insert(0, tag("line", "", x1=foot, y1=top + HEIGHT, x2=spot[0], y2=spot[1] - RING))
        classes = states("pic-callout", suspect=not each.certain)
        yield each.part, tag("g", classes, *shapes, data_part=each.part)


def listed(each: Blamed, on_plan: bool) -> Markup:
    """The same in text: for a phone, where the plan scrolls, and for parts that found no room on it."""
    doubt = _("check first") if each.first else _("break may be here")
    return tag(
        "li",
        states("pic-blamed", suspect=not each.certain, drawn=on_plan),
        tag("b", "", each.heading),
        " ",
        " · ".join(filter(None, (each.place, "" if each.certain else doubt))),
    )
