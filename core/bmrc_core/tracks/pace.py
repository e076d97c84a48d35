"""How old a track circuit's level can be."""

from bmrc_core.station.model import Station
from bmrc_core.station.rounds import rounds
from bmrc_core.tracks.plan import front_end

# A node publishes a moving level no more often than this.
PUBLISHED_S = 1.0


def reading_s(station: Station) -> float:
    """The time between readings. A front end that many channels share makes it longer than `period_s`."""
    ours = {gauge for track in station.tracks.values() for gauge in (track.receiver, track.generator)}
    shared = [each.round_s for each in rounds(station) if not ours.isdisjoint(each.measurements)]
    return max(PUBLISHED_S, front_end(station).period_s, *shared)
