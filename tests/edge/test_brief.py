"""Scans that lean on a self-test made just before."""

from itertools import combinations_with_replacement, count

import pytest

from bmrc_core.messages import ScanRequest, ScanResult, SelfTestRequest
from bmrc_edge.scanner import PROOF_S
from support.rack import COMPARATOR, MINUS, NEITHER, PLUS, POLE, TAP_PINS, Rack, Rig

BOTH = (1, 1)
ONE_BREAK = [PLUS] * 3 + [MINUS] * 3
CROWDED = {"address_pins": TAP_PINS[:4], "test_addresses": {"plus": 14, "minus": 15}}
ids = map(str, count())


def ask(rig, kind, **fields):
    rig.rack.taps_read.clear()
    rig.send(kind(id=next(ids), to="n", **fields))
    rig.run(0.01)
    return rig.said(ScanResult)[-1]


def ready(patterns, **tap_mux):
    rack = Rack()
    rack.taps |= dict(enumerate(patterns)) | ({14: PLUS, 15: MINUS} if tap_mux == CROWDED else {})
    rig = Rig(rack, **tap_mux)
    ask(rig, SelfTestRequest, muxes=("rm",))
    return rig


def scan(rig, brief=True):
    return ask(rig, ScanRequest, circuit="six", brief=brief)


@pytest.mark.parametrize("tap_mux", [{}, CROWDED, {"pole_pin": None}, {"test_addresses": None}])
def test_it_finds_what_a_full_scan_finds_for_any_breaks(tap_mux):
    for first, last in combinations_with_replacement(range(7), 2):
        rig = ready([PLUS] * first + [NEITHER] * (last - first) + [MINUS] * (6 - last), **tap_mux)
        brief, full = scan(rig), scan(rig, brief=False)
        assert (brief.readings, brief.self_tests, brief.stable) == (full.readings, full.self_tests, True)


def test_it_reads_each_tap_and_both_sides_of_the_break_again():
    rig = ready(ONE_BREAK)
    assert scan(rig).self_tests[0].result == "passed"
    assert rig.rack.taps_read == [0, 1, 2, 3, 3, 4, 5, 2, 2, 3, 31, 31]


def test_a_tap_out_of_order_is_seen():
    patterns = [PLUS, MINUS, PLUS, MINUS, NEITHER, PLUS]
    assert [(r.plus, r.minus) for r in scan(ready(patterns)).readings] == patterns


@pytest.mark.parametrize("halfway", range(6))
def test_a_tap_halfway_between_the_poles_is_not_taken_for_one_side_of_a_break(halfway):
    assert not scan(ready([PLUS] * halfway + [BOTH] + [MINUS] * (5 - halfway))).stable


def test_an_old_self_test_is_not_leant_on():
    rig = ready(ONE_BREAK)
    rig.run(PROOF_S)
    rig.rack.stuck = {TAP_PINS[1]: 1}
    assert scan(rig).self_tests[0].fault == "address_line"


def test_a_failed_self_test_is_not_leant_on():
    rig = ready(ONE_BREAK)
    rig.rack.stuck = {TAP_PINS[1]: 1}
    ask(rig, SelfTestRequest)
    assert scan(rig).self_tests[0].fault == "address_line"


@pytest.mark.parametrize("stuck", [{COMPARATOR: 0}, {COMPARATOR: 1}, {POLE: 0}, {POLE: 1}, {TAP_PINS[2]: 0}])
def test_a_scan_path_that_fails_after_the_self_test_is_caught(stuck):
    rig = ready(ONE_BREAK)
    rig.rack.stuck = stuck
    assert scan(rig).self_tests[0].result == "failed"


@pytest.mark.parametrize("patterns", [ONE_BREAK, [BOTH] * 4 + [MINUS] * 2])
@pytest.mark.parametrize("pin", TAP_PINS[1:4])
def test_a_stuck_line_that_only_taps_can_prove_is_not_passed(pin, patterns):
    rig = ready(patterns, **CROWDED)
    rig.rack.stuck = {pin: 1}
    ask(rig, SelfTestRequest)
    assert scan(rig).self_tests[0].result == "failed"


def test_a_self_test_of_an_unknown_multiplexer_is_refused():
    result = ask(Rig(), SelfTestRequest, muxes=("hall",))
    assert (result.outcome, result.detail) == ("refused", "node n has no tap multiplexer 'hall'")
