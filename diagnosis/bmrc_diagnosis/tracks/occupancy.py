"""A relay that is down with no train to explain it, and where to look."""

from collections.abc import Iterator
from dataclasses import replace

from bmrc_core.tracks.plan import Track
from bmrc_diagnosis.tracks.levels import WAITING_TRAIN_S
from bmrc_diagnosis.tracks.scene import DEAD_GENERATOR_V, Scene, Suspicion, cause


def suspect(scene: Scene, track: Track) -> Iterator[Suspicion]:
    level = scene.level(track.name)
    if level is None or not scene.sections[track.name].occupied:
        return
    if scene.has_signal(track.name):
        found = [_deaf_receiver(scene, track, level)]
    elif scene.generator_dead(track) and _all_starved(scene, track.same_feed):
        volts, gauge = scene.generator(track) or 0.0, track.generator or ""
        dead = Suspicion(_feed(track), "track_generator_dead", scene.hold_s, gauge, volts, DEAD_GENERATOR_V)
        found = [replace(dead, tracks=track.same_feed)]
    else:
        found = list(_no_train(scene, track, level))
    # While a shared end stands reported, its circuits need no verdicts of their own.
    covered = not scene.standing.isdisjoint((_feed(track), _receiver_end(track), _supply(track)))
    yield from (each for each in found if not (covered and each.cause == cause(track.name, "occupied")))


def over(scene: Scene, track: Track) -> Iterator[str]:
    """One relay that is up on a signal proves both its ends."""
    name = track.name
    if scene.sections[name].occupied is False and scene.above_residual(name, scene.level(name)):
        yield from (cause(name, "occupied"), _feed(track), _receiver_end(track))
    if (supply := scene.supply(track)) and supply[0] >= supply[1]:
        yield _supply(track)


def _feed(track: Track) -> str:
    return cause(track.feed_end, "feed_end")


def _receiver_end(track: Track) -> str:
    return cause(track.spec.receiver_end or "", "receiver_end")


def _supply(track: Track) -> str:
    return cause(track.spec.supply or "", "supply")


def _deaf_receiver(scene: Scene, track: Track, level: float) -> Suspicion:
    """No train leaves the level within the table, so this needs no knowledge of trains."""
    supply, pair = scene.supply(track), track.same_receiver_end
    if supply and supply[0] < supply[1]:
        fed = tuple(name for name, other in scene.tracks.items() if other.spec.supply == track.spec.supply)
        return Suspicion(_supply(track), "track_supply", scene.hold_s, track.spec.supply or "", *supply, fed)
    measured = scene.hold_s, track.receiver, level, track.spec.min_v
    if len(pair) > 1 and all(scene.sections[name].occupied and scene.has_signal(name) for name in pair):
        return Suspicion(_receiver_end(track), "track_receivers", *measured, pair)
    places = ("receiver", "supply_lead" if supply else "supply", "relay")
    return Suspicion(cause(track.name, "occupied"), "track_receiver", *measured, places=places)


def _all_starved(scene: Scene, names: tuple[str, ...]) -> bool:
    return all(
        scene.sections[name].occupied and scene.level(name) is not None and not scene.has_signal(name)
        for name in names
    )


def _no_train(scene: Scene, track: Track, level: float) -> Iterator[Suspicion]:
    name, feed, pair = track.name, track.same_feed, track.same_receiver_end
    if scene.sections[name].may_hold_train or scene.traffic.train_beside(name):
        return
    if any(scene.level(other) is None for other in (*feed, *pair)):
        return
    measured = scene.hold_s, track.receiver, level, track.spec.min_v
    generator = ("feed_end",) if scene.generator(track) is not None else ("generator", "feed_end")
    # Some signal arrives: wet ballast does that to every circuit at once, and a dull receiver fails on it.
    weak = ("ballast", "receiver") if scene.above_residual(name, level) else ()
    # Without `min_v` a sound level cannot be told from a weak one, so the receiver is ruled out first.
    first, last = (("receiver", "supply"), ("ballast",)) if weak and track.spec.min_v is None else ((), weak)
    beside_dead_feed = any(scene.generator_dead(scene.tracks[other]) for other in pair)
    if len(feed) > 1 and _all_starved(scene, feed):
        found = Suspicion(_feed(track), "track_feed_end", *measured, feed, (*first, *generator, *last))
    elif len(pair) > 1 and _all_starved(scene, pair) and not beside_dead_feed:
        found = Suspicion(
            _receiver_end(track), "track_receiver_end", *measured, pair, (*first, "receiver_end", *last)
        )
    else:
        end_proven = any(scene.has_signal(other) or scene.sections[other].occupied is False for other in pair)
        line = ("rail_line", "receiver_leads" if end_proven else "receiver_end")
        reason, places = ("track_branch", line) if len(feed) > 1 else ("track_single", (*generator, *line))
        found = Suspicion(cause(name, "occupied"), reason, *measured, places=(*first, *places, *last))
    if track.spec.enclosed:
        yield found
    else:
        # Its sign shows no train, but one may stand just outside.
        own, reason = cause(name, "occupied"), "track_occupied_unsure"
        yield replace(found, cause=own, reason=reason, tracks=(), hold_s=WAITING_TRAIN_S, kind="warning")
