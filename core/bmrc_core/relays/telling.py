"""A verdict's trail and a point's steps in words, the same on a page and in a terminal."""

import re

from bmrc_core.messages import Finding, NamedPart, PointStep, RelayCircuit, Text
from bmrc_core.relays.expression import NAME, Contact, Expression, ExpressionError, conducts, contacts, parse

_CONTACT = re.compile(rf"(?P<back>!\s*)?(?P<relay>{NAME.pattern})(\.[0-9]+)?")
_STANDS = {
    True: Text(uk="{} під струмом", en="{} is up"),
    False: Text(uk="{} без струму", en="{} is down"),
    None: Text(uk="Стан {} невідомий", en="The state of {} is unknown"),
}
_BECAUSE, _THOUGH = Text(uk=", бо ", en=" because "), Text(uk=", хоча ", en=" though ")
_BESIDES = Text(uk="; ", en="; ")
_CIRCUIT = {
    True: Text(uk="його коло замкнене", en="its circuit is closed"),
    False: Text(uk="його коло розімкнене", en="its circuit is open"),
    None: Text(uk="стан його кола невідомий", en="whether its circuit is closed is unknown"),
}
_AT = {
    True: Text(uk=" через {}", en=" through {}"),
    False: Text(uk=" на {}", en=" at {}"),
    None: Text(uk=": не видно {}", en=": {} cannot be seen"),
}
ARROWS = {True: "↑", False: "↓", None: "?"}
# These give the detection relays' levels as their steps, though nothing was being thrown.
_AT_REST = {"point_lost_detection", "point_undetected", "point_both", "point_spare_lost"}
STEP_SIGNS = {"done": "✓", "stalled": "✕", "waiting": "·", "unwatched": "?"}
STEP_STATES = {
    "done": Text(uk="виконано", en="done"),
    "stalled": Text(uk="тут зупинилося", en="stalled here"),
    "waiting": Text(uk="черга не дійшла", en="not reached"),
    "unwatched": Text(uk="не контролюється", en="not watched"),
}


def wiring_of(link: RelayCircuit) -> Expression | None:
    """A verdict comes off the wire, where nothing vouches for its circuits."""
    try:
        return parse(link.circuit) if link.circuit else None
    except ExpressionError:
        return None


def is_closed(link: RelayCircuit, contact: Contact) -> bool | None:
    return contact.closed(link.relays.get(contact.relay))


def link_words(link: RelayCircuit, language: str) -> str:
    """Such as "Ч1Н is down because its circuit is open at Ч1И"."""
    stands, wiring = _STANDS[link.up].pick(language).format(link.relay), wiring_of(link)
    if link.because:
        return stands + _BECAUSE.pick(language) + link.because.pick(language)
    if wiring is None:
        return stands
    fed = conducts(wiring, lambda contact: is_closed(link, contact))
    joint = _BESIDES if fed is None or link.up is None else _BECAUSE if fed == link.up else _THOUGH
    deciding = dict.fromkeys(
        each.relay for each in contacts(wiring) if each.number in link.marked and is_closed(link, each) is fed
    )
    # Closed contacts explain nothing about a relay that is down.
    where = _AT[fed].pick(language).format(", ".join(deciding)) if deciding and (link.up or not fed) else ""
    return stands + joint.pick(language) + _CIRCUIT[fed].pick(language) + where


def cascade_words(done: str) -> str:
    """`НКН & !1З` is "НКН↑ & 1З↓"."""
    return _CONTACT.sub(lambda found: found["relay"] + ARROWS[not found["back"]], done)


def throw_steps(finding: Finding) -> tuple[PointStep, ...]:
    return () if finding.reason in _AT_REST else finding.steps


def leading_part(finding: Finding) -> NamedPart | None:
    """The relay that a verdict blames first. Its other parts are to be checked if that one is sound."""
    if len(finding.breaks) == 1 and finding.breaks[0][:1] == (finding.relay,):
        return next((part for part in finding.parts if part.name == finding.relay), None)
    return None
