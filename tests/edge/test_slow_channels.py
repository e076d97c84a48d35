import math
from itertools import pairwise

import pytest

from bmrc_core import messages as m
from bmrc_core.description import NodeDescription
from bmrc_core.station.rounds import rounds
from bmrc_edge.sampler import Sampler
from bmrc_simulator.faults import Open
from support.measured import MEASURED, measured, start, with_tree
from support.small_station import TEXT

# The last shares its address lines with the Hall sensors and with the taps.
TREES = {
    "slow": with_tree(100_000),
    "brief": with_tree(20),
    "shared": with_tree(150, inner=(22, 23, 24, 25), outer=(5, 6, 13)),
}


def busy_station(text, monkeypatch):
    """The times of all sweeps and re-reads under 30 ms presses and a failed route, and what came of them."""
    times, sample = [], Sampler.sample
    with monkeypatch.context() as patch:
        rig = start(text, full_sampling=True, noise=0, spread=0)
        clock = rig.processes["pi"].clock
        patch.setattr(Sampler, "sample", lambda self, stops: (times.append(clock.time), sample(self, stops)))
        for n in range(20):
            rig.simulation.press("М4", 0.03, after=n * 0.0773)
        rig.run(2)
        sampled = list(times)
    rig.cancel()
    rig.inject(Open("НСС 2/4"))
    rig.set_route("m2-m4")
    rig.run(4, until=lambda: rig.verdicts)
    return sampled, rig


@pytest.mark.parametrize("tree", TREES)
def test_128_slow_channels_delay_no_sweep_reread_or_scan(tree, monkeypatch):
    (alone, plain), (beside, rig) = (busy_station(text, monkeypatch) for text in (TEXT, TREES[tree]))
    assert len(alone) > 300
    assert beside == alone

    def of(station, kind):
        return [each for each in station.messages if isinstance(each, kind)]

    assert sum(each.pressed for each in of(rig, m.ButtonState) if each.button == "М4") == 20 + 1
    scan, plain_scan = of(rig, m.ScanResult)[-1], of(plain, m.ScanResult)[-1]
    assert (scan.readings, scan.duration_ms) == (plain_scan.readings, plain_scan.duration_ms)
    assert scan.mono == pytest.approx(plain_scan.mono, abs=0.0003)
    assert [each.breaks for each in rig.verdicts] == [(("НСС 2/4",),)]
    assert len(of(rig, m.Measured)) >= 30
    assert rig.simulation.violations == []


@pytest.mark.parametrize("tree", ["slow", "shared"])
def test_each_of_128_channels_reads_its_own_value_within_the_estimated_round(tree):
    rig = start(TREES[tree], full_sampling=True, warm_up_s=0)
    for n in range(128):
        rig.simulation.set_measurement(f"g{n}", n * 37 % 128 / 50)
    rig.run(max(1.1, *(each.round_s for each in rounds(rig.station))))
    values = [rig.diagnosis._room.picture.gauges[f"g{n}"].value for n in range(128)]
    assert values == pytest.approx([n * 37 % 128 / 50 for n in range(128)], abs=0.003)


def test_a_front_end_that_is_not_waited_for_gives_a_neighbours_value():
    hasty = start(with_tree(300), warm_up_s=0).station
    rig = start(TREES["slow"], warm_up_s=0, node_files={"pi": hasty})
    rig.simulation.set_measurement("g1", 0.5)
    rig.run(0.2)
    assert measured(rig, "g1")[0].value > 1


def test_a_sensor_may_stand_behind_two_multiplexers():
    top = '[nodes.pi.muxes.top]\naddress_pins = [2, 3]\noutput = "adc/0"\n'
    rig = start(TEXT.replace('output = "adc/0"', 'output = "top/2"') + top)
    rig.inject(Open("НСС 2/4"))
    rig.set_route("m2-m4")
    rig.run(4)
    assert [each.breaks for each in rig.verdicts] == [(("НСС 2/4",),)]


@pytest.mark.parametrize("hertz", [50, 99.8, 150, 300])
def test_ripple_and_noise_are_averaged_out(hertz):
    rig = start(full_sampling=True, warm_up_s=0)
    rig.simulation.set_measurement("feeder1", lambda t: 220 + 30 * math.sin(math.tau * hertz * t), noise=0.5)
    rig.run(5)
    (only,) = measured(rig, "feeder1")
    assert only.value == pytest.approx(220, abs=1)


def test_a_value_is_published_on_change_at_a_bounded_rate_and_now_and_then():
    rig = start(MEASURED.replace("scale = 100", "scale = 100\nperiod_s = 0.1"))
    rig.simulation.set_measurement("feeder1", lambda t: 220 + 15 * math.sin(7 * t))
    rig.run(10)
    gaps = [b.mono - a.mono for a, b in pairwise(measured(rig, "feeder1"))]
    assert len(gaps) >= 8
    assert min(gaps) > 0.95

    rig = start(
        MEASURED.replace("\nscale", "\nperiod_s = 50\nscale")
        .replace("period_s = 10\n", "")
        .replace("period_s = 50\n", "", 1)
    )
    rig.run(700)
    first, second = measured(rig, "feeder1")
    assert 600 <= second.mono - first.mono <= 651


def test_each_connection_publishes_the_values_and_describes_the_channels():
    rig = start()
    node = rig.processes["pi"]
    messages = node.logic.connected(node.now())
    assert {each.measurement for each in messages if isinstance(each, m.Measured)} == set(rig.station.gauges)
    (description,) = (each for each in messages if isinstance(each, NodeDescription))
    assert description.channels["pi/adc/3"] == "measurement cable7 (MΩ)"
    assert description.channels["pi/adc/7"] == "battery, measurement battery (V)"


def test_a_read_by_hand_gives_values_in_words():
    rig = start()
    rig.simulation.set_measurement("feeder1", 190)
    rig.run(7)
    rig.send(m.ReadRequest(id="1", to="pi", by_hand=True, sensors=("feeder1 lamp-m2",)))
    rig.run(0.1)
    (answer,) = (each for each in rig.messages if isinstance(each, m.Readings) and each.id == "1")
    assert (answer.sensors, answer.measurements["feeder1"].band) == ({}, "warn_low")
    assert answer.text.en.endswith("Feeder 1: 190 V, near its lower limit. White lamp of М2: off.")
    assert "Фідер 1: 190 В, близько до нижньої межі" in answer.text.uk


def test_a_node_with_no_gaps_says_so():
    text = MEASURED.replace('output = "adc/0"', 'output = "adc/0"\nsettle_us = 20_000')
    rig = start(text + "[nodes.pi]\nperiod_ms = 80.2\n", full_sampling=True)
    rig.run(35)
    assert "no time for the measurements" in rig.verdicts[-1].summary.en
