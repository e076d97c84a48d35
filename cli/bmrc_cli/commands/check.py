"""`bmrc check`: validates a station file and reports what it can and cannot localise."""

import argparse
import json
import math
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from pathlib import Path

from bmrc_cli import check_measurements
from bmrc_cli.check_tracks import track_lacks, track_summary
from bmrc_core.guide.load import guide_path, load_guide
from bmrc_core.points.coverage import PointCoverage, point_coverage
from bmrc_core.station import Station, StationError, load_station
from bmrc_core.station.coverage import Coverage, coverage
from bmrc_core.station.load import Mistake
from bmrc_core.station.relay_coverage import RelayCoverage, relay_coverage
from bmrc_core.station.workload import workloads
from bmrc_core.tracks.coverage import track_coverage

REPORT_FORMAT = 1
SHOWN = 8
WIDTH = 100


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("station", metavar="STATION", type=Path, help="the station file")
    parser.add_argument(
        "--json", action="store_true", help="print the whole report, or the problems, as JSON"
    )


def run(arguments: argparse.Namespace) -> int:
    mended: list[Mistake] = []
    try:
        station = load_station(arguments.station, mended)
        load_guide(arguments.station, station)
    except StationError as error:
        if not arguments.json:
            raise
        problems = [mistake._asdict() for mistake in error.mistakes]
        _print_json(Path(error.origin), valid=False, problems=problems, more_problems=error.more)
        return 2
    found, relays = coverage(station), relay_coverage(station)
    if arguments.json:
        mends = [mend._asdict() for mend in mended]
        loads = [{**load._asdict(), "overloaded": load.overloaded} for load in workloads(station)]
        _print_json(
            arguments.station,
            valid=True,
            id=station.id,
            name=station.name,
            mended=mends,
            workloads=loads,
            relays=asdict(relays),
            points=[asdict(point) for point in point_coverage(station)],
            track_circuits=asdict(track_coverage(station)) if station.tracks else None,
            **check_measurements.fields(station),
            **asdict(found),
        )
    else:
        print(f"{arguments.station} is valid: {station.name} ({station.id})")
        if (guide := guide_path(arguments.station)).exists():
            print(f"{guide} is valid")
        print("\n".join(_report(station, found, relays, mended)))
    return 0


def _print_json(path: Path, **fields: object) -> None:
    print(json.dumps({"format": REPORT_FORMAT, "file": str(path), **fields}, ensure_ascii=False, indent=2))


def _report(
    station: Station, found: Coverage, relays: RelayCoverage, mended: Sequence[Mistake]
) -> Iterator[str]:
    yield ", ".join(
        _count(number, table[:-1].replace("_", " ")) for table, number in found.counts.items() if number
    )
    if found.strings:
        yield from ("", *_table(found))
    if relays.routes:
        yield from ("", *_route_table(relays))
    if points := point_coverage(station):
        yield from ("", *_point_table(points))
    if station.measurements:
        yield from ("", *_aligned(check_measurements.rows(station)))
    if station.tracks:
        yield from ("", track_summary(track_coverage(station)))
    groups = [f"{' + '.join(group.parts)}  (in {_some(group.circuits, 3)})" for group in found.groups]
    if len(groups) > SHOWN:
        groups[SHOWN:] = [f"and {len(groups) - SHOWN} more groups; --json lists them all"]
    unused = [f"{table}: {_some(names)}" for table, names in found.unused.items() if names]
    unused += [f"relays: {_some(relays.unused)}"] if relays.unused else []
    hazards = [hazard.words("en") for hazard in relays.races.hazards[:SHOWN]]
    if len(relays.races.hazards) > SHOWN:
        hazards.append(f"and {len(relays.races.hazards) - SHOWN} more; --json lists them all")
    if station.relays and not hazards:
        hazards.append("None found.")
    hazards += replace(relays.races, hazards=()).words("en")
    mends = [": ".join(filter(None, (f"line {line}", key, words))) for line, key, words in mended[:SHOWN]]
    if len(mended) > SHOWN:
        mends.append(f"and {len(mended) - SHOWN} more; --json lists them all")
    sections = {
        "Mended in reading; the file itself is unchanged": mends,
        "Overloaded nodes, by an estimate for a Pi 4": list(_overloads(station)),
        "Slow channels that will be late, by an estimate for a Pi 4": list(
            check_measurements.delays(station)
        ),
        "Named together, since no tap lies between them": groups,
        "Limits of this wiring": [
            *_limits(station, found),
            *_relay_limits(station, relays),
            *_point_limits(points),
            *_track_limits(station),
        ],
        "Races and oscillation in the relays' circuits": hazards,
        "Declared but not used": unused,
    }
    for title, items in sections.items():
        if items:
            yield from ("", title)
        for item in items:
            yield textwrap.fill(
                item, WIDTH, initial_indent="  - ", subsequent_indent="    ", break_on_hyphens=False
            )


def _table(found: Coverage) -> Iterator[str]:
    rows = [(row.string, row.circuits, row.positions, row.exact) for row in found.strings]
    totals = [sum(column) for column in zip(*(row[1:] for row in rows), strict=True)]
    width = max(len("String"), *(len(row[0]) for row in rows))
    yield f"{'String':<{width}}  Circuits  Part positions  Named exactly"
    for string, circuits, positions, exact in (*rows, ("All", totals[0], totals[1], totals[2])):
        # Rounded down, so that 100% means all.
        yield f"{string:<{width}}  {circuits:>8}  {positions:>14}  {exact:>7} {100 * exact // positions:>4}%"


def _route_table(found: RelayCoverage) -> Iterator[str]:
    width = max(len("Relay route"), *(len(row.route) for row in found.routes))
    yield f"{'Relay route':<{width}}  Cascades  Relays  Watched"
    for row in found.routes:
        yield f"{row.route:<{width}}  {row.cascades:>8}  {row.relays:>6}  {row.watched:>7}"


def _point_table(points: Sequence[PointCoverage]) -> Iterator[str]:
    rows = [("Point", "Scheme", "Limit", "Watched")]
    for each in points:
        unwatched = f"; not {', '.join(each.unwatched)}" if each.unwatched else ""
        rows.append((each.point, each.scheme, f"{each.throw_s:g} s", ", ".join(each.watched) + unwatched))
    return _aligned(rows)


def _aligned(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  ".join(map(str.ljust, row, widths)).rstrip()


def _point_limits(points: Sequence[PointCoverage]) -> Iterator[str]:
    if names := [each.point for each in points if not each.sees_order]:
        yield f"No `ordered` for point {_some(names)}: a throw that never starts is not noticed."
    if names := [each.point for each in points if not each.sees_start]:
        yield f"No start relay of point {_some(names)}: a stall cannot be told from a loss of detection."


def _track_limits(station: Station) -> Iterator[str]:
    for lack, names, loss in track_lacks(track_coverage(station)) if station.tracks else ():
        if names:
            yield f"{lack} {_some(names)}: {loss}."


def _overloads(station: Station) -> Iterator[str]:
    for load in workloads(station):
        if load.overloaded:
            yield (
                f"{load.node}: a sweep of {_count(load.channels, 'channel')} takes about "
                f"{load.sweep_ms:.1f} ms and needs a period_ms of {math.ceil(load.least_period_ms)}, "
                f"not {load.period_ms:g}. Short pulses may be missed: "
                "raise period_ms, lower settle_us or move channels to another node."
            )


def _limits(station: Station, found: Coverage) -> Iterator[str]:
    if station.circuits and not station.routes:
        yield "No routes: only the buttons' own circuits are watched."
    if not (station.circuits or station.relays or station.points):
        yield f"No circuits, relays or points: {'no route is' if station.gauges else 'nothing is'} diagnosed."
    if not found.battery_measured:
        yield "No [battery]: a flat battery cannot be told from a fault in a circuit."
    for lack, names, loss in (
        ("No taps in", found.circuits_without_taps, "a break there cannot be narrowed down"),
        ("No pole_pin on", found.muxes_without_pole_pin, "a second break stays hidden behind the first"),
        (
            "No test_addresses on",
            found.muxes_without_test_addresses,
            "the scanner cannot test itself, so a stuck comparator can look like a break at a circuit's end",
        ),
        (
            "No refusal inputs for",
            found.routes_without_refusal_inputs,
            "an occupied section or a hostile route cannot be told from a broken executive string",
        ),
        (
            "No trigger input for",
            [f"{circuit} of {route}" for route, circuit in found.unlocking_without_trigger],
            "an unlocking circuit is never due without one, so its failure is not noticed",
        ),
        (
            "The same first buttons in",
            [f"{short} and {long}" for short, long in found.route_prefixes],
            "the longer route can be taken for the shorter until its last button is pressed",
        ),
        ("No `at` for button", found.buttons_not_wired, "its routes are known only from requests over MQTT"),
        ("No room for reverse current at sensor", found.one_way_sensors, "it would read as a faulty sensor"),
    ):
        if names:
            yield f"{lack} {_some(names)}: {loss}."


def _relay_limits(station: Station, found: RelayCoverage) -> Iterator[str]:
    if station.relays and not station.relay_routes:
        yield "No relay_routes: route setting is not followed through the relays."
    for lack, names, loss in (
        ("No `at` for relay", found.unwatched, "not watched, so a search that leads there ends undetermined"),
        ("Unwatched contacts in the circuit of", found.partly_seen, "why it stays down may not be known"),
        ("Unwatched contacts in every way through", found.never_seen_closed, "it is never seen to conduct"),
        ("No circuit for relay", found.without_circuit, "a search ends there, and cannot tell what fed it"),
        ("No normal state or circuit for", found.without_normal_state, "not checked at rest"),
    ):
        if names:
            yield f"{lack} {_some(names)}: {loss}."


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _some(names: Sequence[str], shown: int = SHOWN) -> str:
    return ", ".join(names[:shown]) + (f" and {len(names) - shown} more" if len(names) > shown else "")
