"""Levels against the regulation table. Each limit is passed by a step, and regained at the limit itself."""

from collections.abc import Iterator

from bmrc_core.tracks.plan import GENERATOR_STEP_V, GENERATOR_TOLERANCE, RECEIVER_STEP_V, Track
from bmrc_diagnosis.tracks.scene import DEAD_GENERATOR_V, Scene, Suspicion, cause, unseen_generator

# Longer than a slow train takes to draw away.
SETTLED_S = 60.0
# Longer than a train usually waits at a signal.
WAITING_TRAIN_S = 1_800.0


def suspect(scene: Scene, track: Track) -> Iterator[Suspicion]:
    yield from _generator(scene, track)
    if (level := scene.level(track.name)) is not None:
        yield from _receiver(scene, track, level)
        yield from _residual(scene, track, level)


def over(scene: Scene, track: Track) -> Iterator[str]:
    """The causes that the present state disproves."""
    name, spec, section = track.name, track.spec, scene.sections[track.name]
    if (volts := scene.generator_reading(track)) is not None:
        if track.generator_v is None or volts <= track.generator_v * (1 + GENERATOR_TOLERANCE):
            yield cause(track.feed_end, "generator")
        if volts >= DEAD_GENERATOR_V + GENERATOR_STEP_V:
            yield unseen_generator(track)
    if (level := scene.level(name)) is None:
        return
    # Under a train or near one, any level is below the maximum.
    if scene.undisturbed(name) and (spec.max_v is None or level <= spec.max_v):
        yield cause(name, "high")
    if spec.min_v is None or level >= spec.min_v:
        yield cause(name, "low")
    if section.occupied is not None and section.occupied != scene.above_residual(name, level):
        yield cause(name, "no_signal")
    if section.shunted_v is not None and section.shunted_v <= spec.residual_v:
        yield from (cause(name, "residual"), cause(name, "residual_unsure"))


def _generator(scene: Scene, track: Track) -> Iterator[Suspicion]:
    volts, limit, hold_s = scene.generator_reading(track), track.generator_v, scene.hold_s
    if volts is None or track.generator is None:
        return
    if limit and volts > limit * (1 + GENERATOR_TOLERANCE) + GENERATOR_STEP_V:
        high = cause(track.feed_end, "generator")
        yield Suspicion(high, "track_generator_high", hold_s, track.generator, volts, limit, track.same_feed)
    fed = scene.sections[track.name].occupied is False and scene.above_residual(
        track.name, scene.level(track.name)
    )
    if volts < DEAD_GENERATOR_V and fed:
        reason = "track_generator_unseen"
        yield Suspicion(
            unseen_generator(track), reason, hold_s, track.generator, volts, None, kind="monitor_fault"
        )


def _receiver(scene: Scene, track: Track, level: float) -> Iterator[Suspicion]:
    name, spec, gauge, hold_s = track.name, track.spec, track.receiver, scene.hold_s
    if spec.max_v and level > spec.max_v + RECEIVER_STEP_V:
        yield Suspicion(cause(name, "high"), "track_high", hold_s, gauge, level, spec.max_v)
    if scene.sections[name].occupied is not False:
        return
    if level < spec.residual_v - RECEIVER_STEP_V:
        yield Suspicion(cause(name, "no_signal"), "track_no_signal", hold_s, gauge, level, spec.residual_v)
    elif spec.min_v and level < spec.min_v - RECEIVER_STEP_V and scene.undisturbed(name):
        low = cause(name, "low")
        if scene.sheltered(name):
            yield Suspicion(low, "track_low", hold_s + SETTLED_S, gauge, level, spec.min_v)
        else:
            yield Suspicion(
                low, "track_low_unsure", WAITING_TRAIN_S, gauge, level, spec.min_v, kind="warning"
            )


def _residual(scene: Scene, track: Track, level: float) -> Iterator[Suspicion]:
    name, section, hold_s = track.name, scene.sections[track.name], scene.hold_s
    sure, gauge, limit = cause(name, "residual"), track.receiver, track.spec.residual_v
    if section.crossed_v is not None and scene.above_residual(name, section.crossed_v):
        yield Suspicion(sure, "track_residual_passed", hold_s, gauge, section.crossed_v, limit)
    if not scene.above_residual(name, level) or section.occupied is None:
        return
    if scene.traffic.sign(name):
        reason = "track_residual" if section.occupied else "track_no_shunt"
        yield Suspicion(sure, reason, hold_s, gauge, level, limit)
    elif track.spec.train or not (section.occupied and section.may_hold_train):
        return
    elif not scene.has_signal(name) and not scene.traffic.train_beside(name):
        if track.spec.enclosed:
            yield Suspicion(sure, "track_residual_or_weak", hold_s, gauge, level, limit)
        elif sure not in scene.standing:
            unsure, reason = cause(name, "residual_unsure"), "track_residual_unsure"
            yield Suspicion(unsure, reason, hold_s + SETTLED_S, gauge, level, limit, kind="warning")
