import math
from itertools import pairwise

import pytest

from bmrc_core.messages import (
    BatteryState,
    ButtonState,
    Event,
    Heartbeat,
    InputState,
    Presence,
    Readings,
    ReadRequest,
    Reply,
    ScanRequest,
    ScanResult,
    Unreadable,
)
from support.rack import ENABLE, HALL_PINS, THRESHOLD_A, ZERO_V, Rack, Rig, pulse

PHASES = [step * 0.0007 for step in range(15)]


@pytest.fixture
def rig():
    return Rig()


def states(rig):
    return [(event.sensor, event.present, event.fault) for event in rig.said(Presence)]


def test_each_connection_repeats_every_level_with_its_own_time():
    rack = Rack()
    rack.shares[1] = -3
    rig = Rig(rack)
    assert rack.writes[0] == ENABLE
    first = {event.sensor: event for event in rig.greeting if isinstance(event, Presence)}
    assert [event.present for event in first.values()] == [False, True, False, False]
    assert first["pu"].amps == pytest.approx(-3 * THRESHOLD_A, rel=0.01)
    rig.node.disconnected(rig.now)
    rack.pressed = 1
    rig.run(0.5)
    again = rig.node.connected(rig.now)
    assert [type(m) for m in again[1:]] == [Presence] * 4 + [ButtonState, InputState, BatteryState, Heartbeat]
    assert again[2].mono == first["pu"].mono
    assert (again[5].pressed, again[6].active) == (True, False)
    numbers = [m.seq for m in (*rig.greeting, *rig.messages, *again) if isinstance(m, Event)]
    assert numbers == list(range(1, len(numbers) + 1))


def test_a_sweep_moves_one_line_at_a_time(rig):
    rig.run(0.01)
    rig.rack.writes.clear()
    rig.run(1)
    assert set(rig.rack.writes) == set(HALL_PINS)
    assert len(rig.rack.writes) == 4 * 100
    assert rig.said(Heartbeat)[-1].counters["period_ms"] == pytest.approx(10, abs=0.2)


@pytest.mark.parametrize("phase", PHASES)
def test_a_30_ms_pulse_is_seen_and_stamped_with_its_first_sample(rig, phase):
    start = rig.rack.now + 0.02 + phase
    rig.rack.shares[1] = pulse(start, 0.03)
    rig.run(0.02 + phase + 0.0135)
    assert states(rig) == [("pu", True, None)]
    assert start <= rig.said(Presence)[0].mono <= min(start + 0.01, rig.rack.now - 0.0025)
    rig.run(0.1)
    assert states(rig)[1:] == [("pu", False, None)]


@pytest.mark.parametrize("height", [3, 100])
def test_1_ms_spikes_are_not_seen(rig, height):
    rig.rack.shares[1] = lambda now: height * (now % 0.0503 < 0.001)
    rig.rack.pressed = lambda now: now % 0.0503 < 0.001
    rig.run(10)
    assert rig.said(Heartbeat)[-1].counters["rereads"] > 20
    assert rig.said(Event) == []


def test_presence_has_hysteresis(rig):
    for share, changes in [(0.95, 0), (1.05, 1), (0.65, 1), (0.55, 2), (-0.95, 2), (-1.05, 3), (-0.65, 3)]:
        rig.rack.shares[0] = share
        rig.run(0.1)
        assert len(states(rig)) == changes


def test_attending_limits_the_sweep_and_keeps_its_phase(rig):
    rig.node.attend([])
    before = rig.rack.conversions
    rig.rack.shares[0] = rig.rack.shares[1] = 3
    rig.run(60.003)
    assert rig.rack.conversions == before
    rig.node.attend(["n/hall/1", "elsewhere/hall/0"])
    rig.run(1.1)
    assert states(rig) == [("pu", True, None)]
    assert rig.said(Presence)[0].mono == pytest.approx(160.01, abs=1e-4)
    assert rig.said(Heartbeat)[-1].counters["overruns"] == 0


def test_a_stall_is_counted_and_not_made_up_for(rig):
    rig.rack.now += 0.1
    rig.run(1)
    assert rig.said(Heartbeat)[0].counters["overruns"] == 9


@pytest.mark.parametrize("share", [-100, 100])
def test_a_sensor_at_a_rail_is_unknown(rig, share):
    rig.rack.shares[2] = pulse(rig.rack.now, 1.5, share)
    rig.run(2)
    assert states(rig) == [("ss", None, "rail"), ("ss", False, None)]
    assert rig.said(Heartbeat)[0].problems == {}


def unplugged(now):
    raise OSError(5, "Input/output error")


@pytest.mark.parametrize("reply", [(255, 255, 255), (0, 0, 0), (0, 15, 255), unplugged])
def test_a_dead_adc_is_one_problem_and_is_retried(rig, reply):
    rig.rack.reply = reply
    rig.run(1.1)
    assert {state[1:] for state in states(rig)} == {(None, "adc")}
    assert list(rig.said(Heartbeat)[-1].problems) == ["adc/adc"]
    rig.rack.reply = None
    rig.run(1)
    assert [state[1:] for state in states(rig)[4:]] == [(False, None)] * 4
    assert [(e.low, e.volts) for e in rig.said(BatteryState)] == [
        (None, None),
        (False, pytest.approx(25, 0.01)),
    ]
    assert rig.said(Heartbeat)[-1].problems == {}


@pytest.mark.parametrize("noise", [0.5, 1, 3, 30])
def test_a_noisy_sensor_is_unknown_until_it_is_quiet(rig, noise):
    rig.rack.shares[0] = lambda now: rig.rack.random.gauss(0, noise)
    rig.run(3)
    assert states(rig)[-1] == ("kn", None, "noisy")
    rig.messages.clear()
    rig.run(5)
    rig.rack.shares[0] = 0
    rig.run(2)
    assert states(rig) == [("kn", False, None)]


def test_mains_hum_is_noise(rig):
    rig.rack.shares[0] = lambda now: 3 * math.cos(2 * math.pi * 50 * now)
    rig.run(2)
    assert states(rig)[-1] == ("kn", None, "noisy")


def test_ordinary_noise_and_a_flickering_contact_are_not(rig):
    rig.rack.noise = 1 / 8
    rig.run(30)
    start = rig.rack.now
    rig.rack.shares[1] = lambda now: 3 * (now - start < 0.36 and (now - start) % 0.06 < 0.03)
    rig.run(2)
    assert states(rig) == [("pu", True, None), ("pu", False, None)] * 6


def drifted(rig):
    return (rig.node.zeros["ks"] - ZERO_V) / 0.2


def test_drift_is_followed_to_a_limit_and_then_reported():
    rig = Rig()
    rig.node.attend(["n/hall/3"])
    rig.rack.shares[3] = lambda now: (now - 100) * 0.0015
    rig.run(600)
    assert drifted(rig) == pytest.approx(0.9, abs=0.02)
    assert states(rig) == []
    rig.run(150)
    assert drifted(rig) == pytest.approx(1)
    assert states(rig) == [("ks", False, "drift")]


@pytest.mark.parametrize("share", [0.2, -0.3])
def test_a_poor_contact_is_not_taken_for_drift(rig, share):
    rig.node.attend(["n/hall/3"])
    rig.rack.noise = 1 / 8
    rig.rack.shares[3] = pulse(105.5, 1000, share)
    rig.run(300)
    assert abs(drifted(rig)) < 0.02
    assert states(rig) == []


def test_a_busy_sensors_own_currents_are_no_offset(rig):
    rig.node.attend(["n/hall/3"])
    rig.rack.shares[3] = lambda now: 2.2 * (0.3 < now % 1 < 0.7)
    rig.run(90)
    assert {fault for _, _, fault in states(rig)} == {None}


def test_the_zero_waits_while_a_route_is_being_set(rig):
    rig.rack.shares[0], rig.rack.shares[3] = 3, 0.08
    rig.run(20)
    assert drifted(rig) == 0
    rig.rack.shares[0] = 0
    rig.run(20)
    assert drifted(rig) == pytest.approx(0.03, abs=0.005)


def test_an_offset_that_cannot_be_followed_is_reported(rig):
    rig.node.attend(["n/hall/3"])
    rig.rack.shares[3] = 0.7
    rig.run(70)
    assert (drifted(rig), states(rig)) == (0, [("ks", False, "drift")])


def test_saved_zeros_are_used_within_the_limit():
    rig = Rig(zeros={"ks": ZERO_V + 0.1, "kn": 99, "gone": 1})
    assert (drifted(rig), rig.node.zeros["kn"]) == pytest.approx((0.5, ZERO_V + 0.2))


def test_the_battery_ignores_dips_and_has_hysteresis(rig):
    rig.rack.battery_v = pulse(rig.rack.now + 0.1, 0.03, 18, 25)
    rig.run(0.5)
    for volts in (24.8, 24.5, 21.5, 21.75, 22):
        rig.rack.battery_v = volts
        rig.run(0.5)
    said = [(round(event.volts, 1), event.low) for event in rig.said(BatteryState)]
    assert said == [(24.5, False), (21.5, True), (22, False)]


def test_a_noisy_battery_reading_is_not_republished(rig):
    rig.rack.battery_v = lambda now: rig.rack.random.gauss(25, 0.15)
    rig.run(10)
    assert rig.said(BatteryState) == []
    assert rig.said(Heartbeat)[-1].counters["rereads"] == 0


def test_a_read_is_answered_at_once_when_nothing_changed(rig):
    rig.rack.shares[1], rig.rack.battery_v = 0.3, 24
    rig.send(ReadRequest(id="r", to="n", sensors=("pu",), buttons=("Н",)))
    (answer,) = rig.messages
    assert (answer.id, list(answer.sensors), answer.buttons["Н"].on, answer.inputs) == (
        "r",
        ["pu"],
        False,
        {},
    )
    assert answer.sensors["pu"].amps == pytest.approx(0.3 * THRESHOLD_A, rel=0.02)
    assert (answer.battery_v, answer.battery_low) == (pytest.approx(24, abs=0.02), False)


def test_a_read_publishes_a_change_before_it_answers(rig):
    rig.node.attend([])
    rig.rack.shares[1] = 3
    rig.send(ReadRequest(id="r", to="n"))
    rig.run(0.004)
    event, answer = rig.messages
    assert (event.present, answer.sensors["pu"].present, len(answer.sensors)) == (True, True, 4)
    assert (answer.seq, answer.sensors["pu"].since) == (event.seq, event.mono)


def test_a_read_waits_for_its_time_and_holds_up_no_other(rig):
    at = rig.rack.now + 0.0234
    rig.rack.shares[1] = lambda now: 0.3 * (now >= at)
    rig.send(ReadRequest(id="later", to="n", sensors=("pu",), from_mono=at))
    rig.send(ReadRequest(id="now", to="n", sensors=("pu",)))
    rig.run(0.2)
    first, later = (answer for answer in rig.said(Readings) if answer.id)
    assert (first.id, later.mono) == ("now", pytest.approx(at, abs=1e-4))
    assert later.sensors["pu"].amps == pytest.approx(0.3 * THRESHOLD_A, rel=0.02)


def slow_adc(rig, seconds):
    """Returns the times at which a sensor that only sweeps read is sampled."""
    sampled = []

    def converting(now):
        sampled.append(now)
        rig.rack.now += seconds
        return 0.0

    rig.rack.shares[3] = converting
    rig.run(0.03)
    return sampled


@pytest.mark.parametrize("after", [0.0002, 0.001, 0.003])
def test_a_timed_read_goes_before_the_sweep_that_it_would_fall_in(rig, after):
    sampled = slow_adc(rig, 0.004)
    at = sampled[-1] + 0.03 + after
    rig.send(ReadRequest(id="r", to="n", sensors=("pu",), from_mono=at))
    rig.run(1.05)
    (answer,) = rig.said(Readings)
    assert answer.mono == pytest.approx(at, abs=1e-4)
    assert max(b - a for a, b in pairwise(sampled)) == pytest.approx(0.01 + after, abs=1e-4)
    assert rig.said(Heartbeat)[-1].counters["overruns"] == 0


@pytest.mark.parametrize(("sweep_s", "longest_gap"), [(0.002, 0.012), (0.008, 0.015)])
def test_a_train_of_timed_reads_cannot_keep_a_sweep_waiting(rig, sweep_s, longest_gap):
    sampled = slow_adc(rig, sweep_s)
    for n in range(30):
        rig.send(ReadRequest(id=f"r{n}", to="n", sensors=("pu",), from_mono=rig.rack.now + 0.01 + n / 1000))
    rig.run(0.1)
    assert len(rig.said(Readings)) == 30
    assert max(b - a for a, b in pairwise(sampled)) < longest_gap + 2e-4


def test_a_read_gives_null_for_what_does_not_settle(rig):
    rig.rack.pressed = lambda now: now % 0.003 < 0.0015
    rig.rack.battery_v = 20
    rig.send(ReadRequest(id="r", to="n"))
    rig.run(0.021)
    (answer,) = rig.messages
    assert (answer.buttons["Н"].on, answer.battery_low, answer.sensors["pu"].present) == (None, None, False)


@pytest.mark.parametrize(
    ("message", "detail"),
    [
        (ReadRequest(id="r", to="n", sensors=("nil",)), "no sensor 'nil'"),
        (ReadRequest(id="r", to="n", from_mono=1e6), "more than 0.1 s"),
        (ReadRequest(id="r", to="n", boot="earlier"), "restarted"),
        (Unreadable(id="r", to="n", detail="retained"), "retained"),
    ],
)
def test_a_bad_request_gets_a_reply(rig, message, detail):
    rig.send(message)
    (reply,) = rig.said(Reply)
    assert (reply.id, reply.ok) == ("r", False)
    assert detail in reply.detail


def test_the_live_view_comes_only_while_connected(rig):
    rig.run(4.1)
    rig.node.disconnected(rig.now)
    rig.run(4)
    assert [(view.id, len(view.sensors)) for view in rig.said(Readings)] == [(None, 4)] * 2


@pytest.mark.parametrize("phase", PHASES[::3])
def test_a_30_ms_press_is_seen_while_scans_follow_one_another(rig, phase):
    rig.rack.pressed = pulse(rig.rack.now + 0.02 + phase, 0.03, high=1)
    for number in range(15):
        rig.send(ScanRequest(id=str(number), to="n", circuit="six"))
    rig.run(0.3)
    assert [event.pressed for event in rig.said(ButtonState)] == [True, False]
    assert rig.said(ButtonState)[-1].mono < rig.said(ScanResult)[-1].mono
