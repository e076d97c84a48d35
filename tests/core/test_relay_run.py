import random

import pytest

from bmrc_core.relays.expression import parse
from bmrc_core.relays.hazards import survey
from bmrc_core.relays.network import Coil, ContactId, Network, StuckContact, StuckRelay, Welded, WrongDelay
from bmrc_core.relays.orders import Orders
from bmrc_core.relays.run import Run


def network(inputs, paths=None, **coils):
    """A coil is its circuit, or its circuit and delays."""
    specs = {name: (spec,) if isinstance(spec, str) else spec for name, spec in coils.items()}
    return Network(
        tuple(inputs),
        {name: Coil(parse(text), *delays) for name, (text, *delays) in specs.items()},
        {name: parse(text) for name, text in (paths or {}).items()},
    )


def switch(run, name, on, wait=1000):
    run.feed(name, on)
    return run.advance(run.ms + wait)


def test_delays_add_along_a_cascade():
    run = Run(network("X", A=("X", 40, 10), B=("A", 100, 300)))
    assert switch(run, "X", True) == [(0, "X", True), (40, "A", True), (140, "B", True)]
    assert switch(run, "X", False) == [(1000, "X", False), (1010, "A", False), (1310, "B", False)]


def test_a_slow_relay_rides_out_a_gap_and_then_counts_afresh():
    run = Run(network("X", A=("X", 50, 300)), up="XA")
    switch(run, "X", False, 299)
    assert switch(run, "X", True, 1) == [(299, "X", True)]
    assert switch(run, "X", False)[-1] == (600, "A", False)


def test_a_relay_holds_itself_until_its_circuit_is_cut():
    run = Run(network("SR", A="(S | A) & !R"))
    seen = []
    for name, on in [("S", True), ("S", False), ("R", True), ("R", False)]:
        switch(run, name, on)
        seen.append(run.up["A"])
    assert seen == [True, True, False, False]


@pytest.mark.parametrize(
    ("fault", "closed_when_down", "closed_when_up"),
    [
        (StuckContact(ContactId("A", False, 1, None, None), False), "b", "r"),
        (StuckContact(ContactId("A", False, None, "r", 1), True), "br", "fgr"),
        (Welded("A", 1), "fgb", "fgbr"),
        (StuckRelay("A", True), "fgr", "fgr"),
        (StuckRelay("X", False), "b", "b"),
        (WrongDelay("A", True, 5000), "b", "b"),
    ],
)
def test_a_fault_touches_only_its_own_metal(fault, closed_when_down, closed_when_up):
    paths = {"f": "A.1", "g": "A.1", "b": "!A.1", "r": "A"}
    run = Run(network("X", paths, A="X"), faults=[fault])
    for on, closed in ((False, closed_when_down), (True, closed_when_up)):
        switch(run, "X", on)
        assert "".join(filter(run.conducts, paths)) == closed
    run.set_faults([])
    run.advance(run.ms + 10_000)
    assert "".join(filter(run.conducts, paths)) == "fgr"


def test_a_race_names_its_relays_the_change_and_both_orders():
    (race,) = survey(network("XY", A="X & Y & !B", B="Y & !A & (X | B)")).hazards[:1]
    assert race.words("en") == (
        "Race when Y is fed (up before: X): the settled state of A, B depends on which relay is quicker. "
        "The order may be A↑ or B↑."
    )
    assert race.words("uk").startswith("Змагання після подання живлення на Y (перед тим під струмом: X)")


@pytest.mark.parametrize(("slow", "races"), [(74, True), (76, False)])
def test_a_race_ends_where_the_tolerances_no_longer_overlap(slow, races):
    found = survey(network("X", A=("X & !B", 50), B=("X & !A", slow)), tolerance=0.2)
    assert found.complete
    assert bool(found.hazards) == races


def test_a_pulse_pair_oscillates_and_a_bystander_is_not_named():
    (hazard,) = survey(network("X", A="X & !B", B="A", C="X")).hazards
    assert hazard.words("en") == "Oscillation when X is fed: A, B may pick up and release without end."
    assert survey(network("X", A="!A")).words("uk")[0].startswith("Автоколивання на початку: A")


def test_a_state_that_cannot_be_reached_is_not_reported():
    latent = network("X", H="H", A="X & H & !A")
    assert not survey(latent).hazards
    assert survey(latent, up="H").hazards


def test_forbidden_inputs_and_tighter_windows_each_remove_a_race():
    racing = network("XY", A=("X & Y & !B", 50), B=("X & Y & !A", 60))
    assert survey(racing).hazards
    assert not survey(racing, allowed=lambda up: not {"X", "Y"} <= up).hazards
    assert not survey(racing, tolerance=lambda relay, _: {"A": (48, 52), "B": (58, 62)}[relay]).hazards


def test_a_search_that_is_cut_short_says_so():
    found = survey(network("PQRSTUVW", A="P & Q"), max_work=50)
    assert not found.complete
    assert "stopped at its limit" in found.words("en")[0]


def test_the_settled_states_are_those_that_runs_with_scattered_delays_reach():
    chance, races, matched = random.Random(9), 0, 0
    for _ in range(150):

        def side():
            return chance.choice(["", "!", "!"]) + chance.choice("ABCD")

        coils = {n: (f"X & {side()} | {n} & {side()}", chance.choice([40, 50, 90]), 45) for n in "ABCD"}
        circuit = network("X", **coils)
        outcome = Orders(circuit, 0.2).outcome(frozenset("X"))
        if outcome.restless or not outcome.complete:
            continue
        ends = set()
        for _ in range(60 if len(outcome.settled) > 1 else 8):
            delays = [
                WrongDelay(name, pickup, ms * chance.uniform(0.8, 1.2))
                for name, (_, *rated) in coils.items()
                for pickup, ms in zip((True, False), rated, strict=True)
            ]
            run = Run(circuit, "X", delays)
            run.advance(5000)
            assert not run.moving
            ends.add(frozenset(name for name, up in run.up.items() if up))
        assert ends <= outcome.settled.keys()
        races += len(outcome.settled) > 1
        matched += len(ends) == len(outcome.settled) > 1
    # Sampling misses the orders that need delays at the very ends of their tolerances.
    assert matched > 0.7 * races > 10
