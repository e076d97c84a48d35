import random
from itertools import combinations, pairwise
from xml.etree import ElementTree

import pytest

from bmrc_core.messages import Finding, PointStep, RelayCircuit, Text
from bmrc_core.relays.expression import MAX_CONTACTS, MAX_NESTING, conducts, contacts, parse
from bmrc_core.relays.telling import link_words
from bmrc_dashboard.pictures import throw, trail
from bmrc_dashboard.pictures.ladder import ABOVE, BELOW, COIL, lay_out

WORDS = Text(uk="-", en="-")
START = RelayCircuit(
    relay="Ч1Н",
    up=False,
    circuit="Ч1КН & Ч1И & !Х | Ч1Н",
    relays={"Ч1КН": True, "Ч1И": False, "Х": None, "Ч1Н": False},
    marked=(2,),
)
EXCLUSION = RelayCircuit(relay="Ч1И", up=False, circuit="!Ч2Н", relays={"Ч2Н": False}, marked=(1,))


def finding(**fields):
    return Finding(kind="open_circuit", reason="relay_down", cause="c", summary=WORDS, advice=WORDS, **fields)


def having(root, *classes):
    return [each for each in root.iter() if set(classes) <= set(each.get("class", "").split())]


def any_circuit(chance, size, depth=0):
    if size == 1:
        return chance.choice(["", "!"]) + chance.choice(["А", "Ч1КН", "2-4СП", "ДОВГА-НАЗВА"])
    many = size if depth == MAX_NESTING else chance.randint(2, min(size, 5))
    cuts = [0, *sorted(chance.sample(range(1, size), many - 1)), size]
    parts = [(end - start, any_circuit(chance, end - start, depth + 1)) for start, end in pairwise(cuts)]
    return chance.choice([" & ", " | "]).join(text if count == 1 else f"({text})" for count, text in parts)


def width_of(element):
    return 26 if element in ("plus", "minus") else 76 + 8 * len(str(element))


def circuits():
    chance, deepest = random.Random(9), "А"
    for _ in range(MAX_NESTING):
        deepest = f"Б & (В | {deepest} & Г)"
    flat = [joint.join(["А"] * MAX_CONTACTS) for joint in "&|"]
    return [*flat, deepest, *(any_circuit(chance, chance.randint(1, MAX_CONTACTS)) for _ in range(30))]


def meet(one, other):
    """Boxes as left, top, right and bottom, edges included."""
    return one[0] <= other[2] and other[0] <= one[2] and one[1] <= other[3] and other[1] <= one[3]


@pytest.mark.parametrize("room", [316, 700])
def test_no_circuit_overlaps_itself(room):
    for text in circuits():
        ladder = lay_out(parse(text), room, width_of)
        cells = [(c.x + 1, c.y - ABOVE + 1, c.x + c.width - 1, c.y + BELOW - 1) for c in ladder.cells]
        runs = [
            (wire.net, (min(x, u), min(y, v), max(x, u), max(y, v)))
            for wire in ladder.wires
            for (x, y), (u, v) in pairwise(wire.points)
        ]
        assert len(cells) == len(list(contacts(parse(text)))) + 3
        assert not any(meet(*pair) for pair in combinations(cells, 2)), text
        assert not any(meet(cell, run) for cell in cells for _, run in runs), text
        assert not any(a != b and meet(one, other) for (a, one), (b, other) in combinations(runs, 2)), text
        assert all(box[2] <= ladder.width and box[3] <= ladder.bottom for box in cells + [r for _, r in runs])


def test_the_coil_is_live_exactly_when_its_circuit_conducts():
    chance = random.Random(1)
    for wiring in map(parse, circuits()):
        closed = {contact: chance.random() < 0.7 for contact in contacts(wiring)}.get
        assert (COIL in lay_out(wiring, 316, width_of).live_nets(closed)) == conducts(wiring, closed)


def test_a_long_circuit_folds_to_fit_a_phone():
    wiring = parse("Ч2КН & ЧПВ & 2МУ & 2МК & 4ПУ & 4ПК & Н2И | Н2Н & (Н2КН | !З)")
    assert lay_out(wiring, 316, lambda element: 26 if element in ("plus", "minus") else 76).width <= 316


def test_the_open_contact_and_the_blamed_coil_are_marked_in_words():
    root = ElementTree.fromstring(
        trail(finding(trail=(START, EXCLUSION), relay="Ч1И", breaks=(("Ч1И", "Ч2Н"),)))
    )
    first, last = having(root, "pic-ladder", "is-wide")
    assert [list(each.itertext()) for each in having(first, "is-marked")] == [["Ч1И ↓", "open"]]
    assert [list(each.itertext()) for each in having(first, "is-unknown")] == [["Х ?", "unknown"]]
    assert not having(first, "is-failed")
    assert having(last, "pic-coil", "is-failed")
    assert [list(each.itertext()) for each in having(last, "is-suspect")] == [["Ч2Н ↓", "or here"]]
    assert "front contact Ч1И – open; back contact Х – unknown" in having(root, "pic-frame")[0].get(
        "aria-label"
    )


def test_each_link_says_why():
    assert link_words(START, "en") == "Ч1Н is down because its circuit is open at Ч1И"
    assert link_words(EXCLUSION, "uk") == "Ч1И без струму, хоча його коло замкнене"
    blind = EXCLUSION.model_copy(update={"relays": {}, "marked": (1,)})
    assert (
        link_words(blind, "en") == "Ч1И is down; whether its circuit is closed is unknown: Ч2Н cannot be seen"
    )


def test_a_circuit_that_does_not_parse_stays_text():
    picture = trail(finding(trail=(RelayCircuit(relay="<i>", up=None, circuit="<b> &"),)))
    assert list(ElementTree.fromstring(picture).itertext()) == ["The state of <i> is unknown", "<b> &"]


def test_a_throw_marks_its_stalled_step():
    steps = (
        PointStep(relay="1ПС", up=True, ms=0, state="done"),
        PointStep(relay="1ПК", up=False, state="stalled"),
    )
    (stalled,) = having(ElementTree.fromstring(throw(finding(steps=steps))), "is-stalled")
    assert list(stalled.itertext()) == ["✕", "1ПК ↓", "stalled here"]
