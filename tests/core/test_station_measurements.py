import re

import pytest

from bmrc_core.station import StationError, parse_station
from bmrc_core.station.workload import workloads
from support.measured import EXAMPLES, MEASURED, with_tree
from support.small_station import DOCS, TEXT

TREE = with_tree(100_000)
FIRST = 'm0 = { address_pins = [2, 3, 4, 12], output = "top/0" }'
SECOND_NODE = '[nodes.far]\n[relays]\n"М2С" = { at = "far/gpio/19" }'


@pytest.mark.parametrize(
    ("text", "old", "new", "key", "words"),
    [
        (MEASURED, "warn_low = 198", "warn_low = 180", "feeder1.warn_low", "180 is not above low (187)"),
        (MEASURED, "high = 253", "high = 325", "feeder1.high", "reads only from 0 to 320 V"),
        (MEASURED, "low = 187", "low = 0", "feeder1.low", "would never be crossed"),
        (MEASURED, "scale = 100", "scale = 0", "feeder1.scale", "give the V that one volt"),
        (MEASURED, "high = 253", "hysteresis = 50", "feeder1.hysteresis", "less than 44"),
        (MEASURED, "period_s = 10", "hysteresis = 90", "cable7.hysteresis", "would end only at 115 MΩ"),
        (MEASURED, "pi/adc/1", "pi/hall/2", "feeder1.at", "already used by sensors.pu.at"),
        (MEASURED, "pi/adc/1", "pi/adc/7", "feeder1.at", "already used by battery.at"),
        (MEASURED, "pi/adc/1", "pi/gpio/18", "feeder1.at", "gives only 0 or 1"),
        (MEASURED, "pi/adc/1", "pi/taps/9", "feeder1.at", "tap multiplexer"),
        (MEASURED, "pi/adc/1", "po/adc/1", "feeder1.at", 'unknown node "po"'),
        (MEASURED, 'only_while = "М2С"', 'only_while = "!М2"', "lamp-m2.only_while", 'did you mean "М2С"?'),
        (MEASURED, '{ at = "pi/gpio/19" }', "{}", "lamp-m2.only_while", "is not watched"),
        (MEASURED, '[relays]\n"М2С" = { at = "pi/gpio/19" }', SECOND_NODE, "only_while", "to one node"),
        (MEASURED, "warn_high = 242", "warn_hihg = 242", "warn_hihg", 'did you mean "warn_high"?'),
        (MEASURED, "settle_us = 300", "settle_us = 30_000", "taps.settle_us", "in every scan"),
        (TEXT, 'output = "adc/0"', 'output = "adc/0"\nsettle_us = 30_000', "hall.settle_us", "every sweep"),
        (TREE, '"top/0"', '"m0/0"', "m0.output", "leads back"),
        (TREE, '"top/0"', '"m1/0"', "m0.output", "two levels are the most"),
        (TREE, '"top/0"', '"top/8"', "m0.output", "use 0 to 7"),
        (TREE, '"top/0"', '"top/1"', "m1.output", "already used"),
        (TREE, '"top/0"', '"taps/9"', "m0.output", "only one level"),
        (TREE, FIRST, FIRST.replace("12", "14"), "m0.output", "each level its own pins"),
        (TREE, FIRST, FIRST.replace("12", "5"), "m0.address_pins", "every sweep moves for pi/hall/0"),
        (TREE, FIRST, FIRST.replace("12", "22"), "m0.address_pins", "every scan moves for pi/taps"),
    ],
    ids=lambda value: value[:24],
)
def test_a_slip_is_named_once_with_its_place(text, old, new, key, words):
    assert old in text
    with pytest.raises(StationError) as caught:
        parse_station(text.replace(old, new, 1))
    (mistake,) = caught.value.mistakes
    assert mistake.key.endswith(key)
    assert words in mistake.message


def test_a_loop_of_two_multiplexers_is_refused():
    with pytest.raises(StationError, match="leads back"):
        parse_station(TREE.replace('output = "adc/6"', 'output = "m0/0"'))


@pytest.mark.parametrize("typed", ["M2C", "!M2C"])
def test_a_contact_in_latin_letters_is_mended(typed):
    station = parse_station(MEASURED.replace('only_while = "М2С"', f'only_while = "{typed}"'))
    assert station.measurements["lamp-m2"].gate == ("М2С", not typed.startswith("!"))


def test_defaults_stay_small_beside_a_narrow_band():
    feeder = parse_station(MEASURED.replace("low = 187", "low = 196")).measurements["feeder1"]
    assert (feeder.least_move, feeder.margin) == (0.5, 0.5)


def test_channels_are_wiring_and_limits_are_not():
    def changed(old, new):
        return parse_station(MEASURED.replace(old, new)).fingerprint != parse_station(MEASURED).fingerprint

    assert changed("pi/adc/1", "pi/adc/4")
    assert not changed("low = 187", "low = 190")


def test_slow_channels_add_nothing_to_a_sweep():
    assert workloads(parse_station(TREE)) == workloads(parse_station(TEXT))


def test_the_manual_shows_the_example_file():
    *examples, _ = re.findall(r"```toml\n(.*?)```", (DOCS / "measurements.md").read_text("utf-8"), re.DOTALL)
    assert EXAMPLES.endswith("\n".join(examples))
