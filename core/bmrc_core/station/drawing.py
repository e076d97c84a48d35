"""What must hold between a station's drawing and the rest of its file."""

from collections.abc import Iterator
from itertools import pairwise

from bmrc_core.station.model import Drawing, Item, Station
from bmrc_core.station.problems import KeyPath, Problem, quote, unknown


def drawing_problems(station: Station) -> Iterator[Problem]:
    drawing = station.drawing
    if drawing is None:
        return
    for name, item in drawing.items.items():
        yield from _item(station, ("drawing", "items", name), item)
    for index, line in enumerate(drawing.lines):
        yield from _known_items(drawing, ("drawing", "lines", index), line)
    for route, way in drawing.routes.items():
        path = ("drawing", "routes", route)
        if route not in station.routes and route not in station.relay_routes:
            yield unknown(path, "route", ("routes", route), station.routes)
        yield from _known_items(drawing, path, way)
        for index, (one, other) in enumerate(pairwise(way), 1):
            if one in drawing.items and other in drawing.items and other not in drawing.neighbours[one]:
                mend = "list the items between them, or add the line"
                yield Problem((*path, index), f"no line joins {quote(one)} to {quote(other)}; {mend}")


def _known_items(drawing: Drawing, path: KeyPath, names: tuple[str, ...]) -> Iterator[Problem]:
    for index, name in enumerate(names):
        if name not in drawing.items:
            yield unknown((*path, index), "item", ("drawing", "items", name), drawing.items)


def _item(station: Station, path: KeyPath, item: Item) -> Iterator[Problem]:
    is_signal = item.kind in ("signal", "shunt")
    if is_signal and not item.facing:
        yield Problem(path, 'a signal faces one way; add facing = "left" or "right"')
    if item.facing and not is_signal:
        yield Problem((*path, "facing"), 'only a "signal" or a "shunt" faces a way; set kind, or remove this')
    for index, part in enumerate(item.parts):
        if part not in station.parts:
            yield unknown((*path, "parts", index), "part", ("parts", part), station.parts)
    if item.button and item.button not in station.buttons:
        yield unknown((*path, "button"), "button", ("buttons", item.button), station.buttons)
    if not item.occupied:
        return
    section = station.inputs.get(item.occupied) or station.relays.get(item.occupied)
    if section is None:
        known = (*station.inputs, *station.relays)
        yield unknown((*path, "occupied"), "input", ("inputs", item.occupied), known)
    elif section.means != "occupied":
        means = quote(section.means) if section.means else "nothing"
        text = f'{quote(item.occupied)} means {means}; name an input that means "occupied"'
        yield Problem((*path, "occupied"), text)
