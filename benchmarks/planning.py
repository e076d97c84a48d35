"""Times a track plan to a checked station file, then opens every part of every circuit in the simulator.

Exits with 1 if a verdict differs from what the coverage report promised.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from bmrc_cli.virtual import VirtualStation
from bmrc_core.messages import Verdict
from bmrc_core.station import Station, load_station
from bmrc_core.station.coverage import coverage
from bmrc_simulator.faults import Open
from bmrc_simulator.routes import UNLOCKING

# In virtual time; longer than any built-in deadline.
PATIENCE_S = 240


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("plan", metavar="PLAN")
    parser.add_argument("table", metavar="TABLE", nargs="?")
    parser.add_argument("--sizes", metavar="N", type=int, nargs="+", default=[1, 2, 4], help="group sizes")
    parser.add_argument("--executive", action="store_true", help="also watch the executive group")
    arguments = parser.parse_args()
    options = ["--routes", arguments.table] if arguments.table else []
    options += ["--executive"] if arguments.executive else []

    missed = 0
    for size in arguments.sizes:
        with tempfile.TemporaryDirectory() as folder:
            path = f"{folder}/station.toml"
            started = time.perf_counter()
            told = bmrc("plan", "station", arguments.plan, *options, "--group-size", str(size), "-o", path)
            bmrc("check", path)
            seconds = time.perf_counter() - started
            station = load_station(Path(path))
        if size == arguments.sizes[0]:
            print(told)
        counts = coverage(station).counts
        wires = sum(len(circuit.parts) - 1 for circuit in station.circuits.values())
        print(
            f"Group size {size}: checked in {seconds:.1f} s; {counts['taps']} taps against {wires} "
            f"at one per wire per circuit; {counts['sensors']} sensors; {counts['nodes']} nodes",
            flush=True,
        )
        missed += verify(station, size)
    return 1 if missed else 0


def bmrc(*arguments: str) -> str:
    done = subprocess.run([sys.executable, "-m", "bmrc_cli", *arguments], stdout=subprocess.PIPE, text=True)
    if done.returncode:
        sys.exit(f"{done.stdout}bmrc {' '.join(arguments)} ended with status {done.returncode}")
    return done.stdout


def verify(station: Station, size: int) -> int:
    """One relay room serves every break, as a real one would. Returns the number of misses."""
    promised = {
        (circuit, part): set(group.parts)
        for group in coverage(station).groups
        for circuit in group.circuits
        for part in group.parts
    }
    room, started = VirtualStation(station), time.perf_counter()
    breaks = missed = 0
    for circuit, part, verdicts in each_break(room):
        group = promised.get((circuit, part), {part})
        told = [(each.kind, each.circuit, [set(parts) for parts in each.breaks]) for each in verdicts]
        breaks += 1
        if len(group) > size or told != [("open_circuit", circuit, [group])]:
            missed += 1
            got = [(each.kind, each.reason, each.circuit, each.breaks) for each in verdicts]
            print(f"  {part} in {circuit}: promised {sorted(group)}, told {got}", flush=True)
    for violation in room.simulation.violations:
        print(f"  the monitor disturbed the interlocking: {violation}")
    print(f"  {breaks - missed} of {breaks} breaks as promised, in {time.perf_counter() - started:.0f} s")
    return missed + len(room.simulation.violations)


def each_break(room: VirtualStation) -> Iterator[tuple[str, str, list[Verdict]]]:
    """A circuit that several routes share is tried with the first of them."""
    station = room.station
    route_of = {c: name for name, route in reversed(station.routes.items()) for c in route.circuits}
    button_of = {button.circuit: name for name, button in station.buttons.items()}
    for circuit, spec in station.circuits.items():
        for part in spec.parts:
            room.inject(Open(part, circuit=circuit))
            if circuit in button_of:
                room.simulation.press(button_of[circuit], 0.3)
                room.run(1)
            else:
                work(room, route_of[circuit], station.string_of(circuit))
            room.cancel()
            room.run(0.2)
            room.repair()
            if route := route_of.get(circuit):
                room.run(PATIENCE_S, until=lambda route=route: room.simulation.state(route) == "idle")
            room.run(0.1)
            yield circuit, part, list(room.verdicts)
            room.verdicts.clear()


def work(room: VirtualStation, route: str, string: str) -> None:
    """Makes this string of the route due, and stops soon after the verdict."""
    room.set_route(route)
    room.run(PATIENCE_S, until=lambda: room.verdicts or room.simulation.state(route) == "set")
    if string in UNLOCKING.values():
        room.simulation.unlock(route, string)
        room.run(PATIENCE_S, until=lambda: room.verdicts)
    room.run(0.4)


if __name__ == "__main__":
    sys.exit(main())
