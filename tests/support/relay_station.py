"""Four relays behind latches, and a node run against them in virtual time."""

from bmrc_core.clock import Now
from bmrc_core.station import parse_station
from bmrc_edge.node import EdgeNode

LATCH, ADDRESS = 22, (2, 3, 4)
TEXT = """format = 1
id = "mala"
name = "Мала"

[nodes.pi.muxes.keys]
address_pins = [2, 3, 4]
output = "gpio/16"
settle_us = 200
latch_pin = 22

[relays]
"Ч1К" = { at = "pi/keys/0" }
"НП" = { at = "pi/keys/1", means = "hostile" }
"Ч1И" = { at = "pi/keys/2", circuit = "!НП", normal = "up", place = "статив 3" }
"Ч1Н" = { at = "pi/keys/4", circuit = "(Ч1К | Ч1Н) & Ч1И" }

[relay_routes.ch1]
ordered = "Ч1К"
cascades = [{ done = "Ч1Н", deadline_ms = 500 }]
"""


def edited(*changes, add=""):
    text = TEXT
    for old, new in changes:
        assert old in text, old
        text = text.replace(old, new, 1)
    return text + add


class RelayRack:
    """Is its own board and GPIO. `closed` gives the addresses whose contacts are closed at a time."""

    def __init__(self, *changes):
        self.now, self.gpio, self.levels, self.held = 100.0, self, {}, None
        self.closed = lambda now: {2}
        self.station = parse_station(edited(*changes))
        self.node = EdgeNode(self.station, "pi", self, "boot")
        self.claimed = dict(self.levels)
        self.greeting = self.node.connected(self.moment)

    @property
    def moment(self):
        return Now(self.now, 1_800_000_000 + self.now)

    def run(self, seconds):
        until, messages = self.now + seconds, []
        while (wake_at := self.node.wake_at()) <= until:
            self.now = max(self.now, wake_at)
            messages += self.node.tick(self.moment)
        self.now = max(self.now, until)
        return messages

    def monotonic(self):
        return self.now

    def settle(self, seconds):
        self.now += seconds

    def claim_input(self, pin):
        pass

    def write(self, pin, level):
        self.levels[pin] = level
        if pin == LATCH:
            self.held = None if level else self.closed(self.now)

    claim_output = write

    def read(self, pin):
        address = sum(self.levels[line] << bit for bit, line in enumerate(ADDRESS))
        return int(address in (self.closed(self.now) if self.held is None else self.held))
