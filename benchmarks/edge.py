"""The edge beside mqtt-io 2.7: each in turn polls 64 stand-in inputs every 10 ms, on a real Mosquitto.

The first run installs mqtt-io into a virtual environment of its own. Linux only.
"""

import argparse
import contextlib
import json
import math
import mmap
import os
import random
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import cycle
from pathlib import Path
from typing import Any, NamedTuple

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

from bmrc_cli.broker import LoopbackBroker, find_program
from bmrc_core.endpoint import Endpoint

INPUTS, TAPS = 64, 20
PEER = "mqtt-io==2.7.0"
PINS = Path(__file__).resolve().parent / "edge_pins"
# Pulses are written down this far ahead, so that their lengths do not depend on this process.
AHEAD_S = 0.2
PULSE_GAP_S = 0.015
# A shared host's speed drifts by a third within seconds, so idle CPU is taken in short turns.
TURN_S, WAKING_S = 0.4, 0.1
LONG_S, PULSE_S, SPIKE_S = 0.2, 0.03, 0.001

# The pins are those of edge_pins/RPi/GPIO.py. A circuit needs a sensor, so one is on a node that never runs.
STATION = """
format = 1
id = "bench"
name = "Benchmark"
[nodes.pi.muxes]
contacts = {{ address_pins = [2, 3, 4, 5, 6, 7], output = "gpio/16", settle_us = 2 }}
[nodes.pi.muxes.rm]
address_pins = [8, 9, 10, 11, 12]
enable_pin = 13
pole_pin = 14
output = "gpio/15"
settle_us = 200
test_addresses = {{ plus = 30, minus = 31 }}
[nodes.absent.adcs]
adc = {{ chip = "mcp3208", spi = [0, 0] }}
[sensors]
s = {{ string = "SS", at = "absent/adc/0", zero_v = 1.6, volts_per_amp = 4, present_a = 0.05 }}
[circuits]
long = {{ sensor = "s", path = {path} }}
[parts]
{parts}
[inputs]
{inputs}
"""

Command = Callable[[Path, Endpoint], list[str]]


class Figures(NamedTuple):
    idle_cpu: float
    p50_ms: float
    p99_ms: float
    rss_mib: float
    pulses_missed: int
    spikes_seen: int
    scans: int
    outbox_growth: int
    starved: float


def our_command(folder: Path, broker: Endpoint) -> list[str]:
    text = STATION.format(
        path=json.dumps([*(step for n in range(TAPS) for step in (f"b{n}", f"@pi/rm/{n}")), f"b{TAPS}"]),
        parts="\n".join(f'b{n} = {{ type = "НСС" }}' for n in range(TAPS + 1)),
        inputs="\n".join(f'{n} = {{ at = "pi/contacts/{n}", means = "occupied" }}' for n in range(INPUTS)),
    )
    (folder / "station.toml").write_text(text, "utf-8")
    options = ["--node", "pi", "--gpio", "rpi", "--broker", str(broker), "--state-dir", str(folder)]
    return [sys.executable, "-m", "bmrc_cli", "edge", str(folder / "station.toml"), *options]


def peer_command(folder: Path, broker: Endpoint, venv: Path) -> list[str]:
    python = str(venv / "bin/python")
    if not any(venv.glob("lib/*/site-packages/mqtt_io-2.7.*")):
        print(f"Installing {PEER} in {venv}", file=sys.stderr)
        subprocess.run([sys.executable, "-m", "venv", str(venv)], check=True)
        subprocess.run([python, "-m", "pip", "install", "-qq", PEER], check=True)
    config = {
        "mqtt": {"host": broker.host, "port": broker.port, "topic_prefix": "peer"},
        "reporting": {"enabled": False},
        "options": {"install_requirements": False},
        "gpio_modules": [{"name": "pi", "module": "raspberrypi"}],
        "digital_inputs": [
            {"name": str(n), "module": "pi", "pin": 100 + n, "poll_interval": 0.01} for n in range(INPUTS)
        ],
    }
    (folder / "peer.yml").write_text(json.dumps(config), "utf-8")
    return [python, "-m", "mqtt_io", str(folder / "peer.yml")]


class Subscriber:
    def __init__(self, broker: Endpoint) -> None:
        self.known: set[int] = set()
        self.rises: list[tuple[int, float]] = []
        self.counters: dict[str, float] = {}
        self.scans = 0
        self.client = Client(CallbackAPIVersion.VERSION2)
        self.client.on_message = self._hear
        self.client.connect(broker.host, broker.port)
        self.client.subscribe("#")
        self.client.loop_start()

    def close(self) -> None:
        self.client.disconnect()
        self.client.loop_stop()

    def order_scan(self) -> None:
        order = {"id": os.urandom(6).hex(), "circuit": "long"}
        self.client.publish("bmrc/bench/order/pi/scan", json.dumps(order))

    def _hear(self, _client: Client, _data: Any, message: MQTTMessage) -> None:
        at, (*_, kind, name) = time.monotonic(), message.topic.split("/")
        if kind == "input":
            self.known.add(int(name))
            if message.payload == b"ON" or b'"active":true' in message.payload:
                self.rises.append((int(name), at))
        elif kind == "heartbeat":
            self.counters = json.loads(message.payload)["counters"]
        elif name == "scan" and b'"outcome":"done"' in message.payload:
            self.scans += 1


class Poller(NamedTuple):
    """One of the two programs, on a broker of its own."""

    child: subprocess.Popen[bytes]
    times: "memoryview[float]"
    heard: Subscriber


@contextlib.contextmanager
def running(command: list[str], folder: Path) -> Iterator[subprocess.Popen[bytes]]:
    # Settings in the environment could point either program at another broker.
    own = {key: value for key, value in os.environ.items() if not key.startswith(("MQTT_IO_", "BMRC_"))}
    own |= {"PYTHONPATH": str(PINS), "EDGE_PULSES": str(folder / "pulses")}
    with (
        (folder / "log").open("wb") as log,
        subprocess.Popen(command, env=own, stdout=log, stderr=log) as child,
    ):
        try:
            yield child
        finally:
            child.kill()


def processor_s(pid: int) -> float:
    """Of all its threads. The ticks in /proc/PID/stat are too coarse for a turn."""
    threads = Path(f"/proc/{pid}/task").glob("*/schedstat")
    return sum(int(thread.read_text("utf-8").split()[0]) for thread in threads) / 1e9


def resident_mib(pid: int) -> float:
    return int(Path(f"/proc/{pid}/statm").read_text("utf-8").split()[1]) * os.sysconf("SC_PAGE_SIZE") / 2**20


def queued_s(pid: int) -> float:
    """How long the main thread has been ready to run with no processor free."""
    return int(Path(f"/proc/{pid}/schedstat").read_text("utf-8").split()[1]) / 1e9


def play(
    times: "memoryview[float]",
    heard: Subscriber,
    length_s: float,
    count: int,
    aside: Callable[[], None] | None = None,
) -> list[float]:
    """Pulses on one input after another. Returns each one's delay to the subscriber, or infinity."""
    chance, starts = random.Random(1), []
    heard.rises.clear()
    for index, number in zip(range(count), cycle(range(INPUTS))):
        start = time.monotonic() + AHEAD_S + chance.uniform(0, 0.01)
        times[2 * number], times[2 * number + 1] = start, start + length_s
        starts.append((number, start))
        if aside and index % 3 == 0:
            aside()
        time.sleep(PULSE_GAP_S)
    time.sleep(AHEAD_S + length_s + 0.3)
    # An input's next pulse is a whole round later.
    round_s = INPUTS * PULSE_GAP_S * 0.9
    return [
        min(
            (at - start for n, at in heard.rises if n == number and 0 <= at - start < round_s),
            default=math.inf,
        )
        for number, start in starts
    ]


def start(stack: contextlib.ExitStack, make_command: Command) -> Poller:
    mosquitto = find_program("mosquitto") or sys.exit("Mosquitto is needed: apt install mosquitto")
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
    broker = stack.enter_context(LoopbackBroker(mosquitto)).endpoint
    (folder / "pulses").write_bytes(bytes(16 * INPUTS))
    with (folder / "pulses").open("r+b") as file:
        times = memoryview(mmap.mmap(file.fileno(), 0)).cast("d")
    heard = stack.enter_context(contextlib.closing(Subscriber(broker)))
    child = stack.enter_context(running(make_command(folder, broker), folder))
    give_up = time.monotonic() + 30
    while len(heard.known) < INPUTS:
        if child.poll() is not None or time.monotonic() > give_up:
            sys.exit(f"{child.args!r} did not publish its inputs:\n{(folder / 'log').read_text('utf-8')}")
        time.sleep(0.05)
    time.sleep(0.5)
    return Poller(child, times, heard)


def idle_turn(child: subprocess.Popen[bytes]) -> float:
    """Lets a paused program run for a turn. Returns its share of a core."""
    child.send_signal(signal.SIGCONT)
    time.sleep(WAKING_S)
    before, began = processor_s(child.pid), time.monotonic()
    time.sleep(TURN_S)
    share = (processor_s(child.pid) - before) / (time.monotonic() - began)
    child.send_signal(signal.SIGSTOP)
    return share


def idle_shares(commands: Sequence[Command], turns: int) -> list[float]:
    with contextlib.ExitStack() as stack:
        children = [start(stack, command).child for command in commands]
        for child in children:
            child.send_signal(signal.SIGSTOP)
        rounds = [[idle_turn(child) for child in children] for _ in range(turns)]
    return [statistics.fmean(shares) for shares in zip(*rounds, strict=True)]


def measure(poller: Poller, idle_cpu: float, count: int) -> Figures:
    child, times, heard = poller
    delays = sorted(play(times, heard, LONG_S, 2 * count))
    stored = heard.counters.get("outbox_bytes", 0)
    before, began = queued_s(child.pid), time.monotonic()
    pulses = play(times, heard, PULSE_S, count, heard.order_scan)
    starved = (queued_s(child.pid) - before) / (time.monotonic() - began)
    growth, scans = heard.counters.get("outbox_bytes", 0) - stored, heard.scans
    spikes = play(times, heard, SPIKE_S, count)
    return Figures(
        idle_cpu=idle_cpu * 100,
        p50_ms=statistics.median(delays) * 1000,
        p99_ms=delays[math.ceil(len(delays) * 0.99) - 1] * 1000,
        rss_mib=resident_mib(child.pid),
        pulses_missed=pulses.count(math.inf),
        spikes_seen=count - spikes.count(math.inf),
        scans=scans,
        outbox_growth=int(growth),
        starved=starved,
    )


def compare(venv: Path, turns: int, count: int) -> None:
    commands, figures = (our_command, partial(peer_command, venv=venv)), []
    for command, idle in zip(commands, idle_shares(commands, turns), strict=True):
        with contextlib.ExitStack() as stack:
            figures.append(measure(start(stack, command), idle, count))
    ours, peer = figures
    report(ours, peer, count)


def report(ours: Figures, peer: Figures, count: int) -> None:
    disturbed = ours.scans > 0 and ours.outbox_growth > 0
    rows = (
        ("Idle CPU, % of a core", "idle_cpu", "1/5 of the peer's", ours.idle_cpu <= peer.idle_cpu / 5),
        ("Input to subscriber, p50 ms", "p50_ms", "", None),
        ("Input to subscriber, p99 ms", "p99_ms", "no worse", ours.p99_ms <= peer.p99_ms),
        ("Resident MiB", "rss_mib", "at most 45", ours.rss_mib <= 45),
        (f"30 ms pulses missed, of {count}", "pulses_missed", "none", disturbed and not ours.pulses_missed),
        (f"1 ms spikes seen, of {count}", "spikes_seen", "none", not ours.spikes_seen),
    )
    print(f"{'':30}{'edge':>8}{'mqtt-io':>9}  Target")
    for title, field, target, met in rows:
        mine, theirs = (round(getattr(each, field), 1) for each in (ours, peer))
        outcome = "" if met is None else f"{target}: {'met' if met else 'MISSED'}"
        print(f"{title:30}{mine:8}{theirs:9}  {outcome}".rstrip())
    print(
        f"During the 30 ms pulses the edge made {ours.scans} scans of {TAPS} taps, "
        f"and its outbox grew by {ours.outbox_growth // 1024} KiB.\n"
        f"It spent {ours.starved:.0%} of that time waiting for a processor."
    )


if __name__ == "__main__":
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="fewer pulses, in about half a minute")
    parser.add_argument("--peer-venv", type=Path, default=cache / "bmrc/mqtt-io", help="default: %(default)s")
    arguments = parser.parse_args()
    compare(arguments.peer_venv, *((6, 100) if arguments.quick else (30, 400)))
