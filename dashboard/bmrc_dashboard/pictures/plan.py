"""The track plan.

Every route and item is always there and only classes differ, so a script can replay on it:
`[data-route]` takes `is-setting`, `is-set` or `is-failed`; `[data-button]` takes `is-pressed`;
`[data-input]` takes `is-occupied`; `[data-parts]`, a JSON list, takes `is-failed` or `is-suspect`.
"""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence

from markupsafe import Markup

from bmrc_core.station import Drawing, Station
from bmrc_core.station.model import Item
from bmrc_dashboard.i18n import _
from bmrc_dashboard.pictures import callouts
from bmrc_dashboard.pictures.markup import states, tag
from bmrc_dashboard.pictures.symbols import UNIT, occupancy, symbol
from bmrc_dashboard.pictures.view import View, state_words

MARGIN, HEADROOM = 36, 54
# The plan grows with its frame, but scrolls rather than shrink below this.
LEAST_SCALE = 0.85
# A plan narrower than this would look absurd across a whole screen.
SMALL = 700


def plan(station: Station, drawing: Drawing, view: View, blamed: Sequence[callouts.Blamed]) -> Markup:
    at = {name: (item.x * UNIT, item.y * UNIT) for name, item in drawing.items.items()}
    xs, ys = zip(*at.values(), strict=True)
    left, top = min(xs) - MARGIN, min(ys) - MARGIN - HEADROOM
    width, height = max(xs) + MARGIN - left, max(ys) + MARGIN - top
    spots = {part: at[name] for name, item in drawing.items.items() for part in _parts(name, item)}
    notes = dict(callouts.drawn(blamed, spots, left, left + width, top + 4))
    routes, words = view.route_states(), state_words()
    told = [f"{words[state]}: {route}" for route, state in routes.items()]
    told += [f"{each.heading} {each.place}" for each in blamed]
    svg = tag(
        "svg",
        states("pic-plan", small=width < SMALL),
        tag("title", "", _("Track plan"), ": ", station.name),
        tag("desc", "", "; ".join(told)),
        *_sections(drawing, view, at),
        *(tag("polyline", "pic-line", points=_points(line, at)) for line in drawing.lines),
        *(
            tag(
                "polyline",
                f"pic-route is-{routes[route]}" if route in routes else "pic-route",
                points=_points(way, at),
                data_route=route,
            )
            for route, way in drawing.routes.items()
        ),
        *_items(drawing, view, blamed, at),
        *notes.values(),
        role="img",
        viewBox=f"{left:g} {top:g} {width:g} {height:g}",
        width=round(width * LEAST_SCALE),
        height=round(height * LEAST_SCALE),
    )
    # Where a narrow frame should open: at the blamed part, or else at the start of a route.
    sights = [spots[each.part] for each in blamed if each.part in spots]
    sights += [at[drawing.routes[route][0]] for route in routes if route in drawing.routes]
    sight = tag("span", f"pic-sight at-{round(10 * (sights[0][0] - left) / width)}") if sights else ""
    frame = tag(
        "div",
        "pic-frame",
        tag("div", "pic-sheet", svg, sight),
        tabindex=0,
        role="group",
        aria_label=_("Track plan"),
    )
    listed = (callouts.listed(each, each.part in notes) for each in blamed)
    return tag("ul", "pic-blames", *listed) + frame + _legend(bool(station.buttons))


def _parts(name: str, item: Item) -> tuple[str, ...]:
    """What may be blamed there. A point is tied to the item of its own name."""
    return (*item.parts, callouts.point_name(name)) if item.kind == "point" else item.parts


def _points(names: Iterable[str], at: Mapping[str, tuple[float, float]]) -> str:
    return " ".join(f"{at[name][0]:g},{at[name][1]:g}" for name in names)


def _sections(drawing: Drawing, view: View, at: Mapping[str, tuple[float, float]]) -> Iterator[Markup]:
    for name, item in drawing.items.items():
        if item.occupied:
            yield tag(
                "g",
                states("pic-section", occupied=item.occupied in view.occupied),
                occupancy(item, [drawing.items[other] for other in drawing.neighbours[name]]),
                transform=f"translate({_points([name], at)})",
                data_input=item.occupied,
            )


def _items(
    drawing: Drawing, view: View, blamed: Sequence[callouts.Blamed], at: Mapping[str, tuple[float, float]]
) -> Iterator[Markup]:
    certain = {each.part: each.certain for each in blamed}
    for name, item in drawing.items.items():
        blame = {certain[part] for part in _parts(name, item) if part in certain}
        pressed = item.button is not None and item.button in view.pressed
        yield tag(
            "g",
            states("pic-item", failed=True in blame, suspect=blame == {False}, pressed=pressed),
            tag("circle", "pic-ring", r=callouts.RING) if item.parts or blame else "",
            symbol(name, item, [drawing.items[other] for other in drawing.neighbours[name]]),
            tag("rect", "pic-press", x=-6, y=-6, width=12, height=12) if item.button else "",
            transform=f"translate({_points([name], at)})",
            data_item=name,
            data_button=item.button,
            data_parts=json.dumps(item.parts, ensure_ascii=False) if item.parts else None,
        )


def _legend(buttons: bool) -> Markup:
    stroke = "M2 7H38"
    keys = [(tag("path", f"pic-key is-{state}", d=stroke), word) for state, word in state_words().items()]
    keys += [
        (
            tag("path", "pic-key is-occupied", d=stroke) + tag("path", "pic-line", d=stroke),
            _("Track occupied"),
        ),
    ]
    if buttons:
        keys.append((tag("rect", "pic-key is-pressed", x=26, y=1, width=12, height=12), _("Button pressed")))
    rows = (
        tag("li", "", tag("svg", "", key, width=40, height=14, aria_hidden="true"), word)
        for key, word in keys
    )
    return tag("ul", "pic-legend", *rows)
