"""`bmrc replay`: what today's diagnosis makes of a recorded period."""

import argparse
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import get_args

from bmrc_cli.history_options import add_reading_options, period, reading
from bmrc_cli.history_text import as_json, plain, table
from bmrc_cli.replay.archive import load
from bmrc_cli.replay.compare import DIFFERENCES, Pair, Result, rests_on_measurements
from bmrc_cli.replay.run import replay
from bmrc_core.errors import InputError
from bmrc_core.feed import Gap
from bmrc_core.station import load_station
from bmrc_journal.tables import Cells, say

FORMAT = 1
NO_SCAN = "no scan was recorded"
SHOWN_LEVELS = 10


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("station", metavar="STATION", type=Path, help="the station file to diagnose with")
    add_reading_options(parser)
    parser.add_argument("--json", action="store_true", help="print both verdicts of each pair as JSON")


def run(arguments: argparse.Namespace) -> int:
    station = load_station(arguments.station)
    since, until = period(arguments)
    if since is None:
        raise InputError("--since: say where the period begins, as in --since 2h")
    until = until or datetime.now(UTC)
    with reading(arguments, station.id) as connection:
        recording, unknown = load(connection, station, since, until)
    pairs = replay(station, recording, since.timestamp(), until.timestamp())
    counts = Counter(pair.result for pair in pairs)
    if arguments.json:
        found = {
            "format": FORMAT,
            "station": station.id,
            "since": since,
            "until": until,
            "counts": {result: counts[result] for result in get_args(Result)},
            "verdicts": [_fields(pair) for pair in pairs],
            "gaps": recording.gaps,
            "unknown_levels": unknown,
        }
        print(as_json(found, indent=2))
    else:
        language = arguments.lang
        headings = [say(heading, language) for heading in ("Time", "Result", "Source", "Verdict")]
        if pairs:
            print(*table(headings, (row for pair in pairs for row in _rows(pair, language))), sep="\n")
            print("\n" + ", ".join(f"{say(r, language)}: {counts[r]}" for r in get_args(Result)))
        else:
            print(say("No verdicts, then or now.", language))
        for caveat in _caveats(recording.gaps, unknown, language):
            print(plain(caveat))
        if any(pair.result == "unknown" and rests_on_measurements(pair) for pair in pairs):
            print(say("Verdicts on measurements and track circuits are not replayed.", language))
    return int(any(counts[result] for result in DIFFERENCES))


def _fields(pair: Pair) -> dict[str, object]:
    unscanned = bool(pair.replayed and pair.replayed.unscanned)
    return {
        "time": datetime.fromtimestamp(pair.time, UTC),
        "result": pair.result,
        "recorded": pair.recorded,
        "replayed": pair.replayed.verdict if pair.replayed and not unscanned else None,
        "no_scan_of": pair.replayed.verdict.circuit if pair.replayed and unscanned else None,
    }


def _rows(pair: Pair, language: str) -> Iterator[Cells]:
    sides = [("recorded", pair.recorded.summary.pick(language))] if pair.recorded else []
    if pair.replayed and pair.result != "same":
        verdict = pair.replayed.verdict
        no_scan = f"{verdict.circuit}: {say(NO_SCAN, language)}"
        sides.append(("today", no_scan if pair.replayed.unscanned else verdict.summary.pick(language)))
    start: Cells = datetime.fromtimestamp(pair.time, UTC), say(pair.result, language)
    for side, words in sides:
        yield *start, say(side, language), words
        start = None, None


def _caveats(gaps: Sequence[Gap], unknown: Sequence[str], language: str) -> Iterator[str]:
    for gap in gaps:
        words = say("Events of {} lost from {} to {}: {}.", language)
        yield words.format(gap.source, plain(gap.first_at), plain(gap.last_at), gap.dropped)
    if unknown:
        more = f" (+{len(unknown) - SHOWN_LEVELS})" if unknown[SHOWN_LEVELS:] else ""
        yield say("No level is recorded for: {}.", language).format(", ".join(unknown[:SHOWN_LEVELS]) + more)
