"""What `bmrc check` says of track circuits."""

from collections.abc import Iterator

from bmrc_core.tracks.coverage import TrackCoverage


def track_summary(found: TrackCoverage) -> str:
    return (
        f"Track circuits watched: {found.receivers}; generators: {found.generators}; "
        f"shared feed ends: {found.shared_feed_ends}; shared receiver ends: {found.shared_receiver_ends}; "
        f"read every {found.reading_s:.3g} s"
    )


def track_lacks(found: TrackCoverage) -> Iterator[tuple[str, list[str], str]]:
    """What is lacking, in which circuits, and what that costs."""
    table = "; import the table with `bmrc regulation`"
    yield "No min_v for", found.without_min_v, f"a low level or a failed receiver is not recognised{table}"
    yield "No max_v for", found.without_max_v, "too high a level is not noticed"
    yield "No generator for", found.without_generator, "a dead generator cannot be told from a train"
    yield "No generator_v for", found.without_generator_v, "a generator set too high is not noticed"
    yield (
        "Not `enclosed`:",
        found.not_enclosed,
        "a lost signal there is taken for a train from unwatched track",
    )
    yield "Enclosed with one neighbour:", found.dead_ends, "right only if the other end is a buffer stop"
