"""A verdict's trail: each relay's circuit, from the one that failed to move back to the first cause."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from markupsafe import Markup

from bmrc_core.messages import Finding, RelayCircuit
from bmrc_core.relays.expression import Contact, Expression, Series, conducts
from bmrc_core.relays.telling import ARROWS, is_closed, link_words, wiring_of
from bmrc_dashboard.i18n import _, language, pgettext
from bmrc_dashboard.pictures.ladder import ABOVE, Cell, Element, lay_out
from bmrc_dashboard.pictures.markup import NOTHING, joined, shortened, states, tag

# The style sheet shows the widest drawing that fits, so that its letters keep their size.
ROOMS = {"narrow": 316, "wide": 700}
EM, LETTER, LEAST_CELL, POLE, LONGEST_NAME, MOST_LINKS = 15, 10.5, 80, 26, 16, 40


def trail(finding: Finding) -> Markup:
    if not finding.trail:
        return NOTHING
    # Of a trail that is too long, the end with the first cause is kept.
    shown = finding.trail[-MOST_LINKS:]
    links = (_link(finding, link) for link in shown)
    drawn = any(map(wiring_of, shown))
    return tag("figure", "pic pic-trail", tag("ol", "", *links), _legend() if drawn else "")


def _link(finding: Finding, link: RelayCircuit) -> Markup:
    circuit = _Circuit(link, finding.relay if finding.breaks else None)
    heading = tag("p", "pic-heading", link_words(link, language()))
    if wiring := wiring_of(link):
        body = tag(
            "div",
            "pic-frame",
            *(circuit.drawn(wiring, name, room) for name, room in ROOMS.items()),
            role="img",
            tabindex=0,
            aria_label=_("From plus to the coil of %(relay)s: %(contacts)s")
            % {"relay": link.relay, "contacts": circuit.told(wiring)},
        )
    else:
        body = tag("p", "pic-note", link.circuit or _("The station file gives no circuit for this relay."))
    return tag(
        "li",
        states("pic-link", failed=circuit.astray and circuit.blamed is not None),
        heading,
        body,
        data_relay=link.relay,
    )


def _state_word(closed: bool | None) -> str:
    return (
        pgettext("relay contact", "unknown")
        if closed is None
        else pgettext("relay contact", "closed")
        if closed
        else pgettext("relay contact", "open")
    )


@dataclass(frozen=True)
class _Circuit:
    link: RelayCircuit
    # The relay to check first, if the verdict blames any.
    blamed: str | None

    @cached_property
    def astray(self) -> bool:
        """Whether the relay stands where its circuit does not put it."""
        wiring = wiring_of(self.link)
        fed = conducts(wiring, lambda contact: is_closed(self.link, contact)) if wiring else None
        return {fed, self.link.up} == {True, False}

    def told(self, wiring: Expression) -> str:
        """For a screen reader."""
        if isinstance(wiring, Contact):
            side = _("back contact") if wiring.back else _("front contact")
            return f"{side} {wiring.relay} – {_state_word(is_closed(self.link, wiring))}"
        joint = _("in series") if isinstance(wiring, Series) else _("in parallel")
        return f"{joint} ({'; '.join(map(self.told, wiring.parts))})"

    def drawn(self, wiring: Expression, name: str, room: int) -> Markup:
        ladder = lay_out(wiring, room, self._width)
        live = ladder.live_nets(lambda contact: is_closed(self.link, contact))
        wires = (
            tag("polyline", _wire(wire.net in live), points=" ".join(f"{x:g},{y:g}" for x, y in wire.points))
            for wire in ladder.wires
        )
        cells = (
            tag(
                "g",
                self._classes(cell.element),
                *self._symbol(cell, live),
                transform=f"translate({cell.x + cell.width / 2:g},{cell.y:g})",
                data_contact=cell.element.number if isinstance(cell.element, Contact) else None,
            )
            for cell in ladder.cells
        )
        height = ladder.bottom + ABOVE
        return tag(
            "svg",
            f"pic-ladder is-{name}",
            *wires,
            *cells,
            viewBox=f"0 {-ABOVE} {ladder.width:g} {height:g}",
            width=f"{ladder.width / EM:.2f}em",
            height=f"{height / EM:.2f}em",
            aria_hidden="true",
        )

    def _label(self, element: Element) -> str:
        if not isinstance(element, Contact):
            return f"{shortened(self.link.relay, LONGEST_NAME)} {ARROWS[self.link.up]}"
        group = "" if element.group is None else f".{element.group}"
        return (
            f"{shortened(element.relay, LONGEST_NAME)}{group} {ARROWS[self.link.relays.get(element.relay)]}"
        )

    def _width(self, element: Element) -> float:
        if element in ("plus", "minus"):
            return POLE
        return max(LEAST_CELL, round(LETTER * len(self._label(element))))

    def _classes(self, element: Element) -> str:
        if not isinstance(element, Contact):
            failed = element == "coil" and self.astray and self.link.relay == self.blamed
            return states(f"pic-{element}", failed=failed)
        closed, marked = is_closed(self.link, element), element.number in self.link.marked
        # In the circuit of a relay astray, the marked contacts are those that may not be as they seem.
        doubted = marked and self.astray
        first = doubted and element.relay == self.blamed != self.link.relay
        return states(
            "pic-contact",
            open=closed is False,
            unknown=closed is None,
            marked=marked and not doubted,
            suspect=doubted and not first,
            failed=first,
        )

    def _symbol(self, cell: Cell, live: set[int]) -> Iterator[Markup]:
        element, half = cell.element, cell.width / 2
        before, after = (net in live for net in cell.nets)
        if element in ("plus", "minus"):
            yield tag("path", _wire(before), d=f"M0 0H{half if element == 'plus' else -half:g}")
            yield tag("circle", "pic-body", r=10)
            yield tag("text", "pic-name", "+" if element == "plus" else "−", y=4.5)
            return
        classes = self._classes(element)
        if boxed := any(f"is-{state}" in classes for state in ("marked", "suspect", "failed")):
            yield tag("rect", "pic-box", x=-half + 5, y=-17, width=cell.width - 10, height=34, rx=6)
        yield tag("path", _wire(before), d=f"M{-half:g} 0H-13")
        yield tag("path", _wire(after), d=f"M13 0H{half:g}")
        yield tag("text", "pic-name", self._label(element), y=-22)
        if isinstance(element, Contact):
            closed = is_closed(self.link, element)
            yield _contact(element.back, closed, before, after)
            word = _("or here") if "is-suspect" in classes else _state_word(closed)
            word = _("check first") if "is-failed" in classes else word
            yield tag("text", "pic-state", word, y=30 if boxed else 25)
            return
        yield tag("circle", "pic-body", r=13)
        if "is-failed" in classes:
            yield tag("path", "pic-cross", d="M-6-6 6 6M-6 6 6-6")
        yield tag("text", "pic-state", _("check first") if boxed else _("coil"), y=30 if boxed else 27)


def _wire(live: bool) -> str:
    return states("pic-lead", live=live)


def _contact(back: bool, closed: bool | None, before: bool = False, after: bool = False) -> Markup:
    """A front contact is drawn above the wire and a back one below. An open blade leans away from it."""
    side = 1 if back else -1
    tip = "13 0" if closed else f"10 {-side * (12 if closed is False else 6)}"
    return joined(
        (
            tag("path", _wire(after), d=f"M13 0V{side * 10}"),
            tag("path", _wire(before) + " pic-blade", d=f"M-13 0 {tip}"),
            tag("circle", "pic-pivot", cx=-13, r=3),
        )
    )


def _legend() -> Markup:
    leads = tag("path", _wire(False), d="M-22 0H-13M13 0H22")
    keys = [
        (leads + _contact(False, True), _("front contact")),
        (leads + _contact(True, True), _("back contact")),
        (tag("path", _wire(True), d="M-22 0H22"), _("joined to plus, going by how the relays stand")),
    ]
    rows = [
        tag(
            "li",
            "",
            tag("svg", "", key, viewBox="-22 -12 44 24", width=44, height=24, aria_hidden="true"),
            word,
        )
        for key, word in keys
    ]
    return tag("ul", "pic-legend", *rows, tag("li", "", _("↑ up, ↓ down, ? unknown")))
