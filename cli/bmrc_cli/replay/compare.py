"""Sets the verdicts of a replay beside the recorded ones."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

from bmrc_core.messages import Verdict

# A changed deadline moves a verdict; further than this, it is another verdict.
SAME_OCCASION_S = 60.0
# These rest on messages that are not archived.
NOT_REPLAYABLE = ("event_gap", "station_mismatch")

Result = Literal["same", "changed", "new", "gone", "unknown"]
DIFFERENCES: tuple[Result, ...] = ("changed", "new", "gone")


class Replayed(NamedTuple):
    time: float
    verdict: Verdict
    # Diagnosis wanted a scan that the record does not have.
    unscanned: bool


class Pair(NamedTuple):
    time: float
    result: Result
    recorded: Verdict | None
    replayed: Replayed | None


def compare(
    recorded: Sequence[tuple[float, Verdict]],
    replayed: Sequence[Replayed],
    blind: Sequence[tuple[float, float]],
    since: float,
    until: float,
) -> list[Pair]:
    """Both are in time order. Pairs are made before the period is cut out, so its edges split none."""
    old, new = dict(enumerate(recorded)), dict(enumerate(replayed))
    times = [each.time for each in replayed]
    pairs: list[Pair] = []
    passes: list[tuple[Result, Callable[[Verdict], object]]] = [("same", _finding), ("changed", _subject)]
    for result, key in passes:
        candidates = sorted(
            (abs(times[j] - time), i, j)
            for i, (time, verdict) in old.items()
            for j in range(
                bisect_left(times, time - SAME_OCCASION_S), bisect_right(times, time + SAME_OCCASION_S)
            )
            if key(replayed[j].verdict) == key(verdict)
        )
        for _, i, j in candidates:
            if i in old and j in new:
                time, verdict = old.pop(i)
                pairs.append(Pair(time, result, verdict, new.pop(j)))
    pairs += [Pair(time, "gone", verdict, None) for time, verdict in old.values()]
    pairs += [Pair(each.time, "new", None, each) for each in new.values()]
    return [
        pair._replace(result="unknown") if _beyond_the_record(pair, blind) else pair
        for pair in sorted(pairs, key=lambda pair: pair.time)
        if since <= (pair.recorded.at.timestamp() if pair.recorded else pair.time) < until
    ]


def _finding(verdict: Verdict) -> object:
    return (
        verdict.kind,
        verdict.reason,
        verdict.route,
        verdict.breaks,
        verdict.relay,
        verdict.monitor_part,
        _subject(verdict),
    )


def _subject(verdict: Verdict) -> str:
    return verdict.circuit or verdict.cause


def rests_on_measurements(pair: Pair) -> bool:
    """Slow channels are archived as series, without the bands and faults that the node found."""
    return bool(pair.recorded and (pair.recorded.series or pair.recorded.track))


def _beyond_the_record(pair: Pair, blind: Sequence[tuple[float, float]]) -> bool:
    if pair.recorded and pair.recorded.reason in NOT_REPLAYABLE:
        return True
    if pair.result == "same":
        return False
    if rests_on_measurements(pair):
        return True
    return any(start <= pair.time <= end for start, end in blind)
