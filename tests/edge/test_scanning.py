from datetime import UTC, datetime

import pytest

from bmrc_core.messages import Heartbeat, Presence, ScanRequest, ScanResult, SelfTestRequest
from bmrc_edge.scanner import QUEUE_LENGTH
from support.rack import COMPARATOR, ENABLE, MINUS, NEITHER, PLUS, POLE, TAP_PINS, Rack, Rig, pulse

TAPS = set(range(12))


def broken(**tap_mux):
    rig = Rig(**tap_mux)
    rig.rack.taps |= {2: NEITHER, 3: MINUS, 4: MINUS, 5: MINUS}
    rig.rack.taps_read.clear()
    return rig


def scan(rig, **fields):
    request_id = f"s{len(rig.said(ScanResult))}"
    rig.send(ScanRequest(**{"id": request_id, "to": "n", "circuit": "six", **fields}))
    rig.run(0.5)
    assert rig.rack.levels[ENABLE] == 1
    return rig.said(ScanResult)[-1]


def outcome(result):
    (test,) = result.self_tests
    return test.result, test.fault, test.pin


def test_a_scan_reads_only_its_own_taps_against_both_poles():
    rig = broken()
    result = scan(rig)
    assert [(r.plus, r.minus) for r in result.readings] == [PLUS, PLUS, NEITHER, MINUS, MINUS, MINUS]
    assert (result.outcome, result.circuit, result.stable) == ("done", "six", True)
    assert outcome(result) == ("passed", None, None)
    assert set(rig.rack.taps_read) & TAPS == set(range(6))
    assert result.duration_ms < 6.5


def test_without_a_pole_pin_only_plus_is_read():
    result = scan(broken(pole_pin=None), taps=("n/rm/1", "n/rm/3"))
    assert [(r.tap, r.plus, r.minus) for r in result.readings] == [("n/rm/1", 1, None), ("n/rm/3", 0, None)]
    assert outcome(result)[0] == "passed"


def test_a_contact_that_closes_during_the_scan_makes_it_unstable():
    rig = broken()
    rig.rack.taps[2] = lambda now: PLUS if 5 in rig.rack.taps_read else NEITHER
    assert not scan(rig).stable


def test_a_contact_that_opens_during_the_scan_makes_it_unstable():
    rig = broken()
    rig.rack.taps[1] = lambda now: NEITHER if 5 in rig.rack.taps_read else PLUS
    assert not scan(rig).stable


def test_the_lines_are_proven_before_the_first_tap_and_the_test_addresses_read_after_the_last():
    rig = broken()
    scan(rig)
    own = [index for index, address in enumerate(rig.rack.taps_read) if address in TAPS]
    before, after = rig.rack.taps_read[: own[0]], rig.rack.taps_read[own[-1] + 1 :]
    assert len(set(after)) == 2
    assert set(before) > set(after)


def test_sweeps_go_on_during_a_long_scan():
    rig = broken(settle_us=3000)
    rig.rack.shares[0] = pulse(rig.rack.now + 0.02, 0.03)
    assert scan(rig).duration_ms > 80
    assert [type(message) for message in rig.messages] == [Presence, Presence, ScanResult]


@pytest.mark.parametrize(
    ("stuck", "fault", "pin"),
    [
        ({COMPARATOR: 1}, "stuck_high", None),
        ({COMPARATOR: 0}, "stuck_low", None),
        ({POLE: 0}, "pole_line", POLE),
        ({POLE: 1}, "pole_line", POLE),
        ({TAP_PINS[0]: 0}, "address_line", TAP_PINS[0]),
        *(({pin: 1}, "address_line", pin) for pin in TAP_PINS),
        # These hide the test addresses themselves, so the line cannot be named.
        *(({pin: 0}, "test_address", None) for pin in TAP_PINS[1:]),
    ],
)
def test_a_fault_of_the_scan_path_stands_until_a_test_passes(stuck, fault, pin):
    rig = broken()
    rig.rack.stuck = stuck
    assert outcome(scan(rig)) == ("failed", fault, pin)
    rig.run(1)
    assert list(rig.said(Heartbeat)[-1].problems) == ["scan/rm"]
    rig.rack.stuck = {}
    rig.send(SelfTestRequest(id="t", to="n"))
    rig.run(1)
    assert rig.said(Heartbeat)[-1].problems == {}


def test_without_test_addresses_the_taps_prove_the_lines():
    rig = broken(test_addresses=None)
    assert outcome(rig.greeting[-2])[0] == "unproven"
    assert outcome(scan(rig))[0] == "passed"
    rig.rack.stuck = {TAP_PINS[1]: 0}
    assert outcome(scan(rig)) == ("unproven", None, None)
    rig.rack.stuck = {COMPARATOR: 0}
    assert outcome(scan(rig))[0] == "unproven"


def test_taps_that_are_truly_alike_do_not_fail_a_line():
    rig = Rig(test_addresses=None)
    rig.rack.taps[11] = MINUS
    assert outcome(scan(rig))[0] == "passed"


def test_the_nodes_own_tests_read_no_tap():
    rack = Rack()
    rack.stuck = {TAP_PINS[2]: 1}
    rig = Rig(rack)
    assert (rig.greeting[-2].id, outcome(rig.greeting[-2])) == (None, ("failed", "address_line", TAP_PINS[2]))
    assert not set(rack.taps_read) & TAPS
    rack.taps_read.clear()
    rig.node.attend([])
    rig.run(3602)
    assert set(rack.taps_read) == {30, 31}
    assert list(rig.said(Heartbeat)[-1].problems) == ["scan/rm"]


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"expires_mono": 99}, "expired"),
        ({"boot": "earlier"}, "expired"),
        ({"expires_at": datetime(2020, 1, 1, tzinfo=UTC)}, "expired"),
        ({"circuit": "nil"}, "refused"),
        ({"circuit": None}, "refused"),
        ({"taps": ("n/rm/0", "n/rm/20")}, "refused"),
        ({"taps": ("junk",)}, "refused"),
    ],
)
def test_a_request_that_is_not_taken_connects_nothing(fields, expected):
    rig = broken()
    result = scan(rig, **fields)
    assert (result.outcome, rig.rack.taps_read, len(rig.messages)) == (expected, [], 1)
    assert result.detail


def test_an_id_is_run_once():
    rig = broken()
    assert [scan(rig, id="same").outcome for _ in range(2)] == ["done", "refused"]


def test_a_request_can_expire_in_the_queue():
    rig = broken()
    rig.send(ScanRequest(id="first", to="n", circuit="six"))
    assert scan(rig, expires_mono=rig.rack.now + 0.001).outcome == "expired"


def test_a_flood_gets_one_answer_each_and_people_yield_to_diagnosis():
    rig = broken()
    rig.send(ScanRequest(id="hand", to="n", circuit="other", by_hand=True))
    rig.send(ScanRequest(id="hand again", to="n", circuit="other", by_hand=True))
    scan(rig, id="diagnosis")
    answers = [(result.id, result.outcome) for result in rig.said(ScanResult)]
    assert answers == [("hand again", "busy"), ("diagnosis", "done"), ("hand", "done")]
    rig.messages.clear()
    for number in range(4 * QUEUE_LENGTH):
        rig.send(ScanRequest(id=str(number), to="n", circuit="six"))
    rig.run(1)
    assert sorted(int(result.id) for result in rig.said(ScanResult)) == list(range(4 * QUEUE_LENGTH))
    assert {result.outcome for result in rig.said(ScanResult)} == {"done", "busy"}


def test_an_error_is_answered_with_the_multiplexer_off():
    def fail(now):
        raise RuntimeError("no such pin")

    rig = broken()
    rig.rack.taps[1] = fail
    result = scan(rig)
    assert (result.outcome, result.detail) == ("error", "RuntimeError: no such pin")
    assert scan(rig, circuit="other").outcome == "done"


def test_test_addresses_clear_a_stuck_comparator_on_a_crowded_multiplexer():
    rack = Rack()
    rack.taps |= {14: PLUS, 15: MINUS}
    rack.stuck = {COMPARATOR: 1}
    rig = Rig(rack, address_pins=TAP_PINS[:4], test_addresses={"plus": 14, "minus": 15})
    assert list(rig.greeting[-1].problems) == ["scan/rm"]
    rack.stuck = {}
    rig.send(SelfTestRequest(id="t", to="n"))
    rig.run(1.1)
    assert outcome(rig.said(ScanResult)[0])[0] == "unproven"
    assert rig.said(Heartbeat)[-1].problems == {}
