"""One node's sweep beside a plain polling loop, and beside the least that any sweep must do.

It uses the `RPi.GPIO` and `spidev` that Python finds: a Pi's own, or stand-ins on PYTHONPATH.
It moves the node's address lines, so run it on a workbench, with that node's edge stopped.
"""

import argparse
import contextlib
import statistics
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from bmrc_core.station import load_station
from bmrc_drivers.mux import Moves, moves_of
from bmrc_drivers.pi import PiBoard
from bmrc_drivers.ports import HardwareError
from bmrc_edge.sampler import Plan, Sampler, plan
from bmrc_edge.wiring import Source, Wiring

ROUNDS = 300


def bare(board: PiBoard, sweep: Plan) -> None:
    """The sweep's own writes, waits and reads, with the samples thrown away."""
    write, monotonic = board.gpio.write, board.monotonic
    for moves, reads in sweep.stops:
        for pin, level in moves:
            write(pin, level)
        moved_at = monotonic()
        for _, read, settle_s in reads:
            while monotonic() < moved_at + settle_s:
                pass
            read()


def plain(board: PiBoard, channels: list[tuple[Moves, Source]]) -> None:
    """For each channel: writes its whole address, waits and reads. It too throws the samples away."""
    for address, source in channels:
        for pin, level in address:
            board.gpio.write(pin, level)
        board.settle(source.settle_s)
        source.read()


def compare(path: Path, node: str) -> None:
    station, board = load_station(path), PiBoard()
    if node not in station.nodes:
        sys.exit(f"{path} has no node {node!r}, only {', '.join(station.nodes)}")
    with contextlib.closing(Wiring(board, node, station.nodes[node])) as wiring:
        sampler = Sampler(station, node, wiring, {})
        sampler.start(sampler.period_s)
        sweep, sources = plan(sampler.watches), [watch.source for watch in sampler.watches]
        ways: dict[str, Callable[[], None]] = {
            "A plain loop": partial(plain, board, [(moves_of(*each.selection), each) for each in sources]),
            "The edge's sweep": partial(sampler.sample, sweep),
            "Its writes, waits and reads alone": partial(bare, board, sweep),
        }
        spent: dict[str, list[float]] = {name: [] for name in ways}
        for _ in range(ROUNDS):
            for name, way in ways.items():
                # The plain loop moves lines behind the bus's back, so each way starts from a known address.
                wiring.bus.set_out(sweep.tour)
                wiring.bus.select(sweep.tour.start)
                time.sleep(sampler.period_s)
                began = time.thread_time()
                way()
                spent[name].append(time.thread_time() - began)
    medians = {name: statistics.median(times) for name, times in spent.items()}
    print(f"{f'{len(sources)} channels':36}{'CPU':>7}  Of the plain loop's")
    for name, seconds in medians.items():
        print(f"{name:36}{seconds / sampler.period_s:7.1%}  {seconds / medians['A plain loop']:.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("station", type=Path)
    parser.add_argument("node")
    arguments = parser.parse_args()
    try:
        compare(arguments.station, arguments.node)
    except HardwareError as error:
        sys.exit(str(error))
