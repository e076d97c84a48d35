"""Stations with tonal track circuits."""

from functools import cache

from bmrc_cli.virtual import VirtualStation
from bmrc_core.station import parse_station
from bmrc_workshop.regulation.apply import edited, match
from bmrc_workshop.regulation.read import read_regulation
from support.small_station import DOCS

TABLE = DOCS / "examples/regulation.csv"
BARE = (DOCS / "examples/track-circuits.toml").read_text("utf-8")
LINE = ["1П", "3П", "5П", "7П", "9П", "11П"]


@cache
def regulated():
    """The manual's six circuits with their table imported."""
    return edited(BARE, "line", match(parse_station(BARE), read_regulation(TABLE)).changes)


def start(text=None, seed=0, **options):
    """Past the doubt that follows a start."""
    rig = VirtualStation(parse_station(text or regulated()), seed, keep_messages=True, **options)
    rig.run(11)
    return rig


def many(count=64, front_us=100):
    """Lines of eight circuits, each with its generator, all on one ADC input through two levels."""
    lines = [
        'format = 1\nid = "big"\nname = "Big"\n[nodes.a]',
        'adcs.adc = { chip = "mcp3208", spi = [0, 0] }',
        'muxes.relays = { address_pins = [16, 17, 18, 19, 20, 21], output = "gpio/22" }',
        f'muxes.top = {{ address_pins = [12, 13, 14], output = "adc/0", settle_us = {front_us} }}',
        *(f'muxes.m{n} = {{ address_pins = [2, 3, 4, 5], output = "top/{n}" }}' for n in range(8)),
        "[inputs]",
        *(f'T{n} = {{ at = "a/relays/{n}", means = "occupied" }}' for n in range(count)),
        "[track_circuits]",
    ]
    for n in range(count):
        place = f'neighbours = ["T{n - 1}", "T{n + 1}"], enclosed = true, ' if 0 < n % 8 < 7 else ""
        lines.append(
            f'T{n} = {{ relay = "T{n}", receiver = "a/m{n // 16}/{n % 16}", '
            f'generator = "a/m{4 + n // 16}/{n % 16}", {place}'
            f"min_v = 0.4, max_v = 1.2, generator_v = 4.0, length_m = {300 + n % 5 * 50} }}"
        )
    return "\n".join(lines) + "\n"
