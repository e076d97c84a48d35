import pytest

from bmrc_core.station import StationError, parse_station
from bmrc_core.station.relay_coverage import relay_coverage
from support.relay_station import TEXT, edited
from support.small_station import edited as large

INPUT = '[inputs]\n"{}" = {{ at = "pi/keys/7", means = "occupied" }}\n[relays]'


@pytest.mark.parametrize(
    ("old", "new", "line", "key", "words"),
    [
        ('"!НП"', '"!НПП"', 14, 'relays."Ч1И".circuit', 'unknown relay "НПП"; did you mean "НП"?'),
        ('"!НП"', '"!НП +"', 14, 'relays."Ч1И".circuit', "write | for parallel"),
        ('done = "Ч1Н"', 'done = "Ч2Н"', 19, "relay_routes.ch1.cascades[1].done", 'did you mean "Ч1Н"'),
        ("deadline_ms", "dedline_ms", 19, "relay_routes.ch1.cascades[1].dedline_ms", '"deadline_ms"?'),
        ("[relays]", '[relays]\n"Ч1 С" = {}', 12, 'relays."Ч1 С"', 'as in "Ч1_С"'),
        ("[relays]", '[relays]\n"HП" = {}', 14, 'relays."НП"', "only in Latin and Cyrillic letters"),
        ("[relays]", INPUT.format("НП"), 15, 'relays."НП"', 'already the name of inputs."НП"'),
        ("keys/4", "keys/0", 15, 'relays."Ч1Н".at', 'already used by relays."Ч1К".at'),
        ("keys/4", "keys/8", 15, 'relays."Ч1Н".at', "use 0 to 7"),
        ('at = "pi/keys/4", ', "", 19, "relay_routes.ch1.cascades[1].done", "give Ч1Н an `at`"),
        ('at = "pi/keys/0"', "", 18, "relay_routes.ch1.ordered", "no watched relay can show this"),
        ('ordered = "Ч1К"', 'ordered = "Ч1И"', 18, "relay_routes.ch1.ordered", "conducts at rest (Ч1И up)"),
        (', normal = "up"', "", 14, 'relays."Ч1И".circuit', 'is closed (НП down); write normal = "up"'),
        ('"!НП"', '"НП"', 14, 'relays."Ч1И".circuit', "at rest this circuit is open (НП down)"),
        ("latch_pin = 22", "latch_pin = 3", 9, "nodes.pi.muxes.keys.latch_pin", "pin 3 is already used"),
        # A faulty relay is not reported again by each circuit that names it.
        ('"hostile"', '"enemy"', 13, 'relays."НП".means', 'found "enemy"'),
    ],
)
def test_one_mistake_gives_one_problem_with_its_place(old, new, line, key, words):
    with pytest.raises(StationError) as caught:
        parse_station(edited((old, new)))
    (mistake,) = caught.value.mistakes
    assert (mistake.line, mistake.key) == (line, key)
    assert words in mistake.message


def test_a_points_relays_share_names_and_channels_with_the_rest():
    point = '[points."Ч1"]\nscheme = "any"\nrelays = { "К" = "pi/keys/1" }\n'
    with pytest.raises(StationError) as caught:
        parse_station(edited(add=point))
    assert 'already the name of relays."Ч1К"' in str(caught.value)
    assert 'already used by relays."НП".at' in str(caught.value)


@pytest.mark.parametrize(("mux", "words"), [("hall", "behind a latch"), ("taps", "has no latches")])
def test_a_latch_is_for_contacts_only(mux, words):
    with pytest.raises(StationError, match=words):
        parse_station(large((f"muxes.{mux}]", f"muxes.{mux}]\nlatch_pin = 4")))


def test_look_alikes_inside_an_expression_are_mended():
    mended = []
    assert parse_station(edited(("(Ч1К | Ч1Н)", "(Ч1K | Ч1H)")), mended=mended) == parse_station(TEXT)
    assert [(mend.line, mend.message[:14]) for mend in mended] == [
        (15, 'read "Ч1K" as '),
        (15, 'read "Ч1H" as '),
    ]


def test_coverage_follows_a_route_back_to_what_is_unwatched():
    found = relay_coverage(parse_station(edited(('at = "pi/keys/1", ', ""), ('"Ч1Н", d', '"Ч1Н & !НП", d'))))
    assert [(row.relays, row.watched) for row in found.routes] == [(4, 3)]
    assert (found.unwatched, found.partly_seen) == (("НП",), ("Ч1И",))
    assert found.never_seen_closed == ("relay_routes.ch1.cascades[1].done",)
    assert (found.races.hazards, found.races.complete) == ((), True)


def test_a_race_and_an_oscillation_are_found_among_relays_that_lead_to_no_loop():
    more = {"A": "Ч1К & !B", "B": "Ч1К & !A", "C": "X & !C", "D": "C | A", "E": "D"}
    lines = "".join(f'\n{name} = {{ circuit = "{circuit}" }}' for name, circuit in more.items())
    found = relay_coverage(parse_station(edited(("[relays]", "[relays]\nX = {}" + lines))))
    assert {("race", ("A", "B")), ("oscillation", ("C",))} <= {
        (h.kind, h.relays) for h in found.races.hazards
    }
