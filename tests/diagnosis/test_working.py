"""Working currents, pick-up times and track levels, as diagnosis samples them."""

import pytest

from bmrc_core.messages import Sampled, ScanRequest
from bmrc_core.series import catalogue
from bmrc_simulator.faults import BatteryVolts, Late, Open, Resistive
from support.tracks import LINE, start
from support.virtual import demo, enter, relay_room

CIRCUIT, BLOCK = "pu-N-3-1", "НСС 7/9"
AMPS, PICKUP = f"amps:{CIRCUIT}", f"pickup:{CIRCUIT}"


def sampled(*faults, station=None):
    room = relay_room(station, keep_messages=True)
    for fault in faults:
        room.inject(fault)
    room.run(1)
    enter(room, "N-3")
    assert room.verdicts or not any(isinstance(each, ScanRequest) for each in room.messages)
    return [each for each in room.messages if isinstance(each, Sampled)]


@pytest.fixture(scope="module")
def healthy():
    [event] = sampled()
    return event.values


def test_a_healthy_attempt_gives_one_event_within_every_limit(healthy):
    known = catalogue(demo())
    assert {AMPS, PICKUP} <= healthy.keys() <= known.keys()
    assert not any(known[key].departs(value) for key, value in healthy.items())


def test_a_worn_contact_lowers_the_current_and_a_slow_one_delays_it(healthy):
    [event] = sampled(Resistive(BLOCK, 24 / healthy[AMPS] / 4, circuit=CIRCUIT))
    assert event.values[AMPS] == pytest.approx(healthy[AMPS] * 0.8, rel=0.05)
    [event] = sampled(Late(BLOCK, 0.2, circuit=CIRCUIT))
    assert event.values[PICKUP] == pytest.approx(healthy[PICKUP] + 200, abs=30)


def test_the_battery_moves_the_current_only_where_it_is_not_measured(healthy):
    [event] = sampled(BatteryVolts(28))
    assert (event.values[AMPS], event.battery_v) == pytest.approx((healthy[AMPS], 28), rel=0.05)
    unmeasured = demo().model_validate(demo().model_dump() | {"battery": None})
    [event] = sampled(BatteryVolts(28), station=unmeasured)
    assert event.values[AMPS] == pytest.approx(healthy[AMPS] * 28 / 24, rel=0.05)
    assert event.battery_v is None


def test_buttons_that_share_a_sensor_give_no_current():
    tables = demo().model_dump()
    tables["circuits"]["kn-2"]["sensor"] = tables["circuits"]["kn-1"]["sensor"]
    keys = {key for event in sampled(station=demo().model_validate(tables)) for key in event.values}
    assert AMPS in keys
    assert not keys & {"amps:kn-1", "amps:kn-2"}


def test_a_failed_attempt_gives_nothing():
    assert sampled(Open(BLOCK, circuit=CIRCUIT)) == []


def test_a_passing_train_gives_a_residual_and_leaves_the_free_level_alone():
    rig = start()
    rig.run(40)
    rig.run(rig.simulation.run_train(LINE, 40) + 65)
    values = [pair for each in rig.messages if isinstance(each, Sampled) for pair in each.values.items()]
    known = catalogue(rig.station)
    assert {key for key, _ in values} == {f"{kind}:{name}" for kind in ("free", "residual") for name in LINE}
    assert [(key, value) for key, value in values if known[key].departs(value)] == []
