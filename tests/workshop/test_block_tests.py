import random
import time
from dataclasses import replace
from functools import partial
from itertools import count

import pytest

from bmrc_core.errors import InputError
from bmrc_core.relays.network import Coil, StuckRelay, Welded, WrongDelay
from bmrc_core.relays.run import Run
from bmrc_workshop.blocks import analysis, machines
from bmrc_workshop.blocks.analysis import analyse, predict
from bmrc_workshop.blocks.effort import Effort
from bmrc_workshop.blocks.faults import describe, list_faults
from bmrc_workshop.blocks.hazards import hazards
from bmrc_workshop.blocks.load import open_block, parse_block
from support.blocks import C17, SETTLE_MS, BruteForce, random_block, read

LATCH = 'inputs = ["S", "R"]\noutputs = ["A"]\n{}\n[relays]\nA = "(S | A) & !R"\n'
RIVALS = 'inputs = ["S", "T"]\noutputs = ["A", "B"]\n[relays]\nA = "S & !B"\nB = "T & !A"\n'


def assert_equals_brute_force(block, found, first=()):
    brute = BruteForce(block, list_faults(block))
    assert [list(each.faults) for each in found.classes] == brute.classes
    assert list(found.undetectable) == brute.undetectable
    for diagnostic, test in enumerate((found.checking, found.diagnostic)):
        assert not brute.missed(test.steps, diagnostic)
        assert test.length == test.bound == brute.shortest(diagnostic, first)


def never_races(block):
    nodes = machines.Machines(block, list_faults(block)).nodes
    return all(
        (one | zero).bit_count() == 2 ** len(block.inputs) for node in nodes for one, zero in node.shown
    )


def test_c17():
    block = parse_block(C17)
    found = analyse(block, 60)
    assert (len(found.classes), found.undetectable) == (22, ())
    assert [(test.length, test.bound) for test in (found.checking, found.diagnostic)] == [(4, 4), (6, 6)]
    brute = BruteForce(block, list_faults(block))
    assert not brute.missed(found.checking.steps, False)
    assert not brute.missed(found.diagnostic.steps, True)


@pytest.mark.parametrize("seed", range(20))
def test_random_blocks_without_memory_equal_brute_force(seed):
    block, first = parse_block(random_block(random.Random(seed), 3, 3, False)), []
    if seed % 2:
        block, first = replace(block, mandatory={"rule": ({"X0": 1, "X1": 0, "X2": 1},)}), [(1, 0, 1)]
    assert_equals_brute_force(block, analyse(block, 60), first)


@pytest.mark.parametrize("seed", range(20))
def test_random_blocks_with_memory_equal_brute_force(seed):
    chance, first = random.Random(seed), []
    while not never_races(block := parse_block(random_block(chance, 2, 2, True))):
        pass
    if seed % 2:
        block, first = replace(block, mandatory={"rule": ({"X0": 1, "X1": 0},)}), [(1, 0)]
    assert_equals_brute_force(block, analyse(block, 60), first)


def run_test(block, fault, steps, chance):
    """With each delay anywhere within its limits. Yields the outputs, and when each last changed."""

    def delay(name, pickup):
        limits = block.window(name, pickup)
        return chance.choice((*limits, round(chance.uniform(*limits))))

    coils = {
        n: Coil(coil.circuit, delay(n, True), delay(n, False)) for n, coil in block.network.coils.items()
    }
    for at, step in enumerate(steps):
        if step.restart or at == 0:
            run = Run(replace(block.network, coils=coils), block.start, [fault] if fault else [])
            run.advance(SETTLE_MS)
        began, shown, changed = run.ms, read(block, run), dict.fromkeys(block.outputs, 0)
        for name, level in step.inputs.items():
            run.feed(name, bool(level))
        while run.next_ms() <= began + SETTLE_MS:
            run.advance(run.next_ms())
            before, shown = shown, read(block, run)
            changed |= {
                n: run.ms - began for n, a, b in zip(block.outputs, before, shown, strict=True) if a != b
            }
        yield dict(zip(block.outputs, shown, strict=True)), changed


@pytest.mark.parametrize("seed", range(15))
def test_the_table_holds_for_any_delays_despite_races_and_oscillation(seed):
    chance = random.Random(seed)

    def delays():
        return chance.choice(("", ", pickup_ms = 100", ", release_ms = 200, release_tolerance_ms = 30"))

    block = parse_block(random_block(chance, 3, 3, True, delays))
    found = analyse(block, 0)
    steps, sound = found.diagnostic.steps, predict(block, None, found.diagnostic.steps)
    rows = [(fault, sound) for fault in (None, *found.undetectable)]
    rows += [(f, row) for c, row in zip(found.classes, found.diagnostic.table, strict=True) for f in c.faults]
    for fault, row in rows:
        for step, reading, (shown, changed) in zip(
            steps, row, run_test(block, fault, steps, chance), strict=True
        ):
            assert all(reading.outputs[name] in (None, level) for name, level in shown.items())
            for name, (least, most) in step.timed.items():
                ms = round(changed[name], 3)
                result = "early" if ms < least else "late" if ms > most else "in_time"
                assert shown[name] != step.expected[name] or result in reading.timings[name]

    def apart(one, other):
        return any({level, other.outputs[name]} == {0, 1} for name, level in one.outputs.items()) or any(
            results.isdisjoint(other.timings[name]) for name, results in one.timings.items()
        )

    table = [sound, *found.diagnostic.table]
    alike = [
        (a, b)
        for a in range(len(table))
        for b in range(a + 1, len(table))
        if not any(map(apart, table[a], table[b]))
    ]
    assert alike == list(found.confusable)


def test_steps_at_which_a_sound_block_races_are_avoided():
    found = analyse(parse_block(RIVALS))
    assert found.avoided == 1
    assert found.diagnostic.steps[0].inputs != {"S": 1, "T": 1}
    with pytest.raises(InputError, match=r"mandatory\.both: at step 1 a sound block may race"):
        analyse(parse_block(RIVALS + "[mandatory]\nboth = { S = 1, T = 1 }"))


def test_a_fault_that_only_oscillates_is_not_promised():
    block = parse_block('inputs = ["S"]\noutputs = ["A"]\n[relays]\nA = "S | !A & S"\n')
    uncertain = [describe(block, fault) for fault in analyse(block).uncertain]
    assert uncertain == [
        "S: front contact in A (no. 1) stuck open",
        "S: front contact in A (no. 3) stuck closed",
    ]


def test_delays_out_of_tolerance_need_a_timed_check():
    text = 'inputs = ["S"]\noutputs = ["A"]\n[relays.A]\ncircuit = "S"\n'
    text += "release_ms = 200\nrelease_tolerance_ms = 40"
    found = analyse(parse_block(text))
    assert [(step.inputs["S"], step.timed) for step in found.checking.steps] == [
        (1, {}),
        (0, {"A": (160, 240)}),
    ]
    results = {
        c.faults: row[1].timings["A"] for c, row in zip(found.classes, found.checking.table, strict=True)
    }
    assert results[(WrongDelay("A", False, 80),)] == {"early"}
    assert results[(WrongDelay("A", False, 480),)] == {"late"}


def test_a_welded_set_closes_both_its_sides():
    block = parse_block('inputs = ["S"]\noutputs = ["1-2", "1-3"]\n[paths]\n1-2 = "S.1"\n1-3 = "!S.1"')
    found = analyse(block)
    row = found.diagnostic.table[[each.faults for each in found.classes].index((Welded("S", 1),))]
    assert [reading.outputs for reading in row] == [{"1-2": 1, "1-3": 1}] * 2


def test_forbidden_inputs_are_never_applied_and_may_hide_faults():
    block = parse_block(LATCH.format('never = ["R"]'))
    found = analyse(block)
    assert not any(step.inputs["R"] for step in (*found.checking.steps, *found.diagnostic.steps))
    assert StuckRelay("R", False) in found.undetectable


def test_the_start_state_is_where_sequences_begin():
    found = analyse(parse_block(LATCH.format('start = ["A"]') + "[mandatory]\nholds = {}\ndrops = { R = 1 }"))
    begins = [(step.mandatory, step.restart, step.expected["A"]) for step in found.checking.steps[:2]]
    assert begins == [(("holds",), False, 1), (("drops",), True, 0)]


def test_a_block_that_cannot_forget_is_restarted():
    block = parse_block('inputs = ["S", "T"]\noutputs = ["A"]\n[relays]\nA = "S | T | A"')
    found = analyse(block)
    assert any(step.restart for step in found.checking.steps)
    assert_equals_brute_force(block, found)


def test_with_no_time_the_tests_are_valid_and_the_bound_is_true():
    block = parse_block(C17)
    test = analyse(block, 0).diagnostic
    assert test.bound < 6 <= test.length
    assert not BruteForce(block, list_faults(block)).missed(test.steps, True)


def test_too_many_states_are_refused(monkeypatch):
    monkeypatch.setattr(machines, "MAX_STATES", 10)
    with pytest.raises(InputError, match="more than 10 states"):
        analyse(parse_block(RIVALS))


def test_a_race_behind_forbidden_inputs_does_not_hide_the_same_race_elsewhere():
    text = """inputs = ["S", "T", "U", "V"]
outputs = ["A", "B"]
never = ["S & T"]
[relays]
A = "S & (T | U & V) & !B"
B = "S & (T | U & V) & !A"
"""
    found = {each.change: each.before for each in hazards(parse_block(text)).hazards}
    assert found["S", True] == ("U", "V")
    assert ("T", True) not in found


@pytest.mark.parametrize(("pickup_ms", "tolerance_ms", "races"), [(100, 60, True), (65, 2, False)])
def test_races_follow_each_relays_own_tolerance(pickup_ms, tolerance_ms, races):
    slow = f'{{ circuit = "S & !A", pickup_ms = {pickup_ms}, pickup_tolerance_ms = {tolerance_ms} }}'
    block = parse_block(f'inputs = ["S"]\noutputs = ["A"]\n[relays]\nA = "S & !B"\nB = {slow}')
    assert bool(hazards(block).hazards) == races


def test_the_default_search_gives_the_same_steps_on_a_slow_machine(monkeypatch):
    monkeypatch.setattr(analysis, "Effort", partial(Effort, 1.0))
    block, found = open_block("nso"), []
    for tick_s in (0, 0.004):
        monkeypatch.setattr(time, "monotonic", count(0, tick_s).__next__)
        found.append((analyse(block).diagnostic.steps, time.monotonic()))
    monkeypatch.undo()
    (quick, _), (slow, took_s) = found
    assert took_s > 2
    assert slow == quick != analyse(block, 0).diagnostic.steps
