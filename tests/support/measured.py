"""Stations with measurements, built on the manual's small station."""

from bmrc_cli.virtual import VirtualStation
from bmrc_core.messages import Measured, Recovery
from bmrc_core.station import parse_station
from support.small_station import DOCS, TEXT

EXAMPLES = (DOCS / "examples/measurements.toml").read_text("utf-8")
MEASURED = TEXT + EXAMPLES


def with_tree(front_us, *, inner=(2, 3, 4, 12), outer=(14, 15, 16), period_s=1):
    """128 channels on one ADC input. Channel n is `g<n>`."""
    lines = [
        "[nodes.pi.muxes]",
        f'top = {{ address_pins = {list(outer)}, output = "adc/6", settle_us = {front_us} }}',
    ]
    lines += [f'm{n} = {{ address_pins = {list(inner)}, output = "top/{n}" }}' for n in range(8)]
    lines.append("[measurements]")
    lines += [
        f'g{n} = {{ at = "pi/m{n // 16}/{n % 16}", unit = "V", zero_v = 0.25, period_s = {period_s} }}'
        for n in range(128)
    ]
    return TEXT + "\n".join(lines) + "\n"


def start(text=MEASURED, **options):
    return VirtualStation(parse_station(text), keep_messages=True, **options)


def measured(rig, name):
    return [each for each in rig.messages if isinstance(each, Measured) and each.measurement == name]


def told(rig):
    """Verdicts' reasons and recoveries, in order."""
    news = [each for each in rig.messages if isinstance(each, Recovery) or each in rig.verdicts]
    return [getattr(each, "reason", "recovery") for each in news]
