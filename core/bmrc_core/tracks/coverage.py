"""What a station can tell of its track circuits."""

from dataclasses import dataclass

from bmrc_core.station.model import Station
from bmrc_core.tracks.pace import reading_s


@dataclass(frozen=True, slots=True)
class TrackCoverage:
    """Counts, then the circuits that lack each thing."""

    receivers: int
    generators: int
    shared_feed_ends: int
    shared_receiver_ends: int
    reading_s: float
    without_min_v: list[str]
    without_max_v: list[str]
    without_generator: list[str]
    without_generator_v: list[str]
    not_enclosed: list[str]
    # Enclosed with one neighbour: right for a dead end, and otherwise a neighbour has been forgotten.
    dead_ends: list[str]


def track_coverage(station: Station) -> TrackCoverage:
    every = station.tracks.values()
    return TrackCoverage(
        receivers=len(every),
        generators=len({track.generator for track in every if track.generator}),
        shared_feed_ends=len({track.same_feed for track in every if len(track.same_feed) > 1}),
        shared_receiver_ends=len({t.same_receiver_end for t in every if len(t.same_receiver_end) > 1}),
        reading_s=reading_s(station),
        without_min_v=[track.name for track in every if track.spec.min_v is None],
        without_max_v=[track.name for track in every if track.spec.max_v is None],
        without_generator=[track.name for track in every if track.generator is None],
        without_generator_v=[track.name for track in every if track.generator and not track.generator_v],
        not_enclosed=[track.name for track in every if not track.spec.enclosed],
        dead_ends=[track.name for track in every if track.spec.enclosed and len(track.neighbours) == 1],
    )
