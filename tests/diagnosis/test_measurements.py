import math
from datetime import UTC, datetime

import pytest

from bmrc_cli.replay.compare import compare
from bmrc_core.messages import Recovery, Verdict
from bmrc_journal.book import Book
from bmrc_simulator.faults import AdcGone, BatteryVolts
from support.measured import MEASURED, measured, start, told, with_tree


def hold(rig, name, *values, seconds=8):
    for value in values:
        rig.simulation.set_measurement(name, value)
        rig.run(seconds)


def incidents(rig):
    book, now = Book("lisova", "Лісова", "archive"), datetime.now(UTC)
    for each in rig.messages:
        if isinstance(each, Verdict):
            book.report(each, now)
        elif isinstance(each, Recovery):
            book.recover(each.cause, now)
    return book.versions


def test_a_sagging_feeder_warns_then_alarms_then_recovers_as_one_incident():
    rig = start()
    hold(rig, "feeder1", 195, 180, 220)
    assert told(rig) == ["measured_warn_low", "measured_low", "recovery"]
    warning, alarm = rig.verdicts
    assert (warning.kind, warning.limit, alarm.kind, alarm.limit) == ("warning", 198, "out_of_limits", 187)
    assert (alarm.series, alarm.unit, alarm.value) == (
        "measurement:feeder1",
        "V",
        pytest.approx(180, abs=0.2),
    )
    assert alarm.summary.uk == f"Фідер 1: {alarm.value:g} В, нижче за межу 187 В."
    assert "(ввідна панель)" in alarm.advice.en
    versions = incidents(rig)
    assert len({each.id for each in versions}) == 1
    assert [(each.severity, each.active) for each in versions] == [
        ("low", True),
        ("medium", True),
        ("medium", False),
    ]


@pytest.mark.parametrize(
    ("value", "reason"), [(0, "measured_low"), (245, "measured_warn_high"), (260, "measured_high")]
)
def test_each_band_has_its_verdict_and_zero_volts_is_a_value(value, reason):
    rig = start()
    hold(rig, "feeder1", value)
    assert told(rig) == [reason]


def test_a_dip_shorter_than_the_delay_is_published_but_raises_nothing():
    rig = start()
    hold(rig, "feeder1", 150, 220, 150, 220, seconds=4)
    assert [round(each.value) for each in measured(rig, "feeder1")] == [220, 150, 220, 150, 220]
    assert told(rig) == []


def test_a_value_that_wavers_between_two_bands_enters_the_milder():
    rig = start()
    hold(rig, "feeder1", lambda t: 187 + 5 * math.sin(2 * t), seconds=20)
    assert told(rig) == ["measured_warn_low"]


@pytest.mark.parametrize("restarted", [None, "pi", "diagnosis"])
@pytest.mark.parametrize("value", [180, 189])
def test_an_alarm_holds_within_the_hysteresis_and_over_a_restart(restarted, value):
    rig = start()
    hold(rig, "feeder1", 180, value)
    if restarted:
        rig.restart(restarted)
    rig.run(10)
    assert told(rig) == ["measured_low"]
    hold(rig, "feeder1", 220)
    assert told(rig) == ["measured_low", "recovery"]


def test_a_recovery_while_diagnosis_was_away_is_reported():
    rig = start()
    hold(rig, "feeder1", 180)
    rig.stop("diagnosis")
    hold(rig, "feeder1", 220)
    rig.start("diagnosis")
    rig.run(1)
    assert told(rig) == ["measured_low", "recovery"]


def test_a_lamp_counts_only_while_it_should_be_lit():
    rig = start(MEASURED.replace('only_while = "М2С"', 'only_while = "М2С"\nperiod_s = 0.1'))
    for n in range(20):
        rig.occupy("М2С", n % 2 == 0)
        rig.run(1.0137)
    rig.run(8)
    assert {each.value and round(each.value, 1) for each in measured(rig, "lamp-m2")} == {None, 11.5}
    assert told(rig) == []
    rig.occupy("М2С")
    hold(rig, "lamp-m2", 9)
    rig.occupy("М2С", False)
    hold(rig, "lamp-m2", 11.5)
    assert told(rig) == ["measured_low"]
    rig.occupy("М2С")
    rig.run(8)
    assert told(rig) == ["measured_low", "recovery"]


def test_the_battery_has_one_incident_from_warning_to_flat():
    rig = start(MEASURED.replace("delay_s = 60\n", "low = 21.6\n"))
    hold(rig, "battery", 23, 20, 25)
    assert told(rig) == ["measured_warn_low", "battery_low", "recovery"]
    assert len({each.id for each in incidents(rig)}) == 1


def test_a_battery_that_recovers_only_into_its_warning_band_warns_again():
    rig = start(MEASURED.replace("delay_s = 60\n", ""))
    rig.inject(BatteryVolts(20))
    rig.run(8)
    rig.repair()
    rig.inject(BatteryVolts(23))
    rig.run(8)
    assert told(rig) == ["battery_low", "recovery", "measured_warn_low"]


@pytest.mark.parametrize(("name", "value"), [("feeder1", 400), ("cable7", -25)])
def test_a_rail_or_a_broken_loop_is_unknown(name, value):
    rig = start()
    hold(rig, name, value, seconds=13)
    last = measured(rig, name)[-1]
    assert (last.value, last.band, last.fault) == (None, None, "rail")
    hold(rig, name, None, seconds=12)
    assert told(rig) == ["measurement_rail", "recovery"]


def test_one_spike_to_the_rail_is_dropped():
    rig = start()
    hold(rig, "feeder1", 400, 220, seconds=1)
    assert len(measured(rig, "feeder1")) == 1


@pytest.mark.parametrize("level", [0, 1])
def test_a_dead_adc_is_one_fault_and_no_lost_feeder(level):
    rig = start()
    rig.inject(AdcGone("pi", "adc", level))
    rig.run(12)
    assert measured(rig, "feeder1")[-1].fault == "adc"
    rig.repair()
    rig.run(12)
    assert told(rig) == ["adc", "recovery"]


def test_an_adc_with_only_slow_channels_is_reported_by_them():
    text = (
        MEASURED.replace("pi/adc/1", "pi/slow/1") + '[nodes.pi.adcs.slow]\nchip = "mcp3008"\nspi = [0, 1]\n'
    )
    rig = start(text)
    rig.inject(AdcGone("pi", "slow", 1))
    rig.run(3)
    rig.restart("diagnosis")
    rig.run(1)
    rig.repair()
    rig.run(3)
    assert told(rig) == ["adc", "recovery"]


def test_a_dead_front_end_is_not_128_faults():
    rig = start(with_tree(300))
    for value, expected in ((-0.25, ["measurement_rail"] * 3 + ["measurements_rail"]), (1, ["recovery"] * 4)):
        rig.messages.clear()
        for name in rig.station.gauges:
            rig.simulation.set_measurement(name, value)
        rig.run(7)
        assert told(rig) == expected


def test_a_replay_does_not_call_these_verdicts_gone():
    rig = start()
    hold(rig, "feeder1", 195, 400)
    recorded = [(each.at.timestamp(), each) for each in rig.verdicts]
    assert [pair.result for pair in compare(recorded, [], [], 0, math.inf)] == ["unknown", "unknown"]
