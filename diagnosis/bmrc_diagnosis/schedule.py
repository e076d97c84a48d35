"""What may be done ahead of a circuit's deadline, so that its verdict follows closely."""

from collections import defaultdict
from typing import NamedTuple

from bmrc_core.station import Channel, Station

# A scan takes about this long, so starting sooner would gain nothing.
LONGEST_EARLY_S = 0.01
# The look before a scan, there and back, with a sweep in its way.
LOOK_S = 0.005
# A self-test makes a reading for each address line, and these more. Each is allowed this besides its
# settling time, since the node has other work too.
FURTHER_READINGS, READING_S = 8, 0.0004
# Its proof must still be fresh when the scan comes.
LONGEST_SELF_TEST_S = 0.02


class Schedule(NamedTuple):
    """Seconds before the deadline, as the samples date it."""

    scan_s: float = 0.0
    self_test_s: float = LOOK_S
    # By node: the multiplexers to test beforehand.
    muxes: tuple[tuple[str, tuple[str, ...]], ...] = ()

    @property
    def look_s(self) -> float:
        return self.scan_s + LOOK_S


def schedule_of(station: Station, circuit: str) -> Schedule:
    taps = map(Channel.parse, station.circuits[circuit].taps)
    muxes = {(tap.node, tap.device): station.nodes[tap.node].muxes[tap.device] for tap in taps}
    # With one pole, a contact that is about to close cannot be told from a break further on.
    if not muxes or any(mux.pole_pin is None for mux in muxes.values()):
        return Schedule()
    # A change came up to a period before the sample that dates it, so the deadline may have passed by then.
    scan_s = min(LONGEST_EARLY_S, *(node.period_ms / 1000 for node in station.nodes.values()))
    by_node: dict[str, list[str]] = defaultdict(list)
    testing_s = 0.0
    for (node, name), mux in muxes.items():
        if mux.test_addresses:
            by_node[node].append(name)
            testing_s += (len(mux.address_pins) + FURTHER_READINGS) * (mux.settle_us / 1e6 + READING_S)
    self_test_s = scan_s + LOOK_S + min(testing_s, LONGEST_SELF_TEST_S)
    return Schedule(scan_s, self_test_s, tuple((node, tuple(names)) for node, names in by_node.items()))
