"""Runs a tool against the broker, the real clock and the keyboard."""

import argparse
import contextlib
import sys
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Protocol

from bmrc_cli.arguments import add_language_option
from bmrc_cli.caller import PATIENCE_S, new_id, unusable
from bmrc_cli.options import add_broker_option, on_stop_signal
from bmrc_core import logs, topics
from bmrc_core import messages as m
from bmrc_core.endpoint import Endpoint
from bmrc_core.link import Link
from bmrc_core.text import printable

POLL_S = 0.02
NODE_MESSAGES = (
    m.Heartbeat,
    m.Presence,
    m.ButtonState,
    m.InputState,
    m.BatteryState,
    m.Readings,
    m.ScanResult,
)
KEYS = m.Text(
    uk="s та Enter: пропустити крок. q та Enter: закінчити.", en="s, Enter skips a step. q, Enter ends."
)


class Tool(Protocol):
    said: list[m.Text]
    finished: bool

    def handle(self, message: m.Message, mono: float) -> list[m.Request]: ...

    def tick(self, mono: float) -> list[m.Request]: ...

    def typed(self, line: str) -> None: ...

    def waiting_for(self, mono: float) -> m.Text | None: ...


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("station", metavar="STATION", type=Path, help="the station file")
    add_broker_option(parser)
    add_language_option(parser)


class Console:
    def __init__(
        self,
        broker: Endpoint,
        station_id: str,
        subscriptions: Sequence[topics.Subscription],
        handle: Callable[[m.Message, float], Iterable[m.Request] | None],
    ) -> None:
        logs.configure("error")
        self._broker, self._station_id, self._handle = broker, station_id, handle
        asks = topics.Subscription(f"{topics.ROOT}/{station_id}/{topics.COMMAND}/#")
        self.link = Link(broker, f"bmrc-console-{new_id()}", subscriptions, self, asks=asks)

    def run(self, turn: Callable[[float], bool]) -> None:
        """Until `turn` returns False, or a signal asks for the end."""
        stopped: list[bool] = []
        began = time.monotonic()
        with contextlib.closing(self.link), on_stop_signal(lambda: stopped.append(True)):
            while not stopped and turn(time.monotonic()):
                if not self.link.counters["connects"] and time.monotonic() > began + PATIENCE_S:
                    raise unusable(self._broker, self.link)
                self.link.poll(POLL_S)

    def send(self, requests: Iterable[m.Request]) -> None:
        for request in requests:
            self.link.publish(self._station_id, request)

    def link_up(self) -> None:
        """A tool sees what it has missed from the sequence numbers."""

    def link_down(self) -> None:
        """The link mends itself."""

    def received(self, station_id: str, message: m.Message) -> None:
        self.send(self._handle(message, time.monotonic()) or ())


def guide(
    arguments: argparse.Namespace, station_id: str, tool: Tool, keep: Callable[[], object] = tuple
) -> None:
    """Speaks on standard error, which leaves standard output to the result. `keep` saves progress."""
    wanted = topics.subscribe(station_id, *NODE_MESSAGES, replays=False)
    console = Console(arguments.broker, station_id, wanted, tool.handle)
    waiting: m.Text | None = None
    look_at = time.monotonic() + PATIENCE_S

    def listen() -> None:
        # Unbuffered, since a thread that holds the lock of `sys.stdin` would upset the exit.
        with contextlib.suppress(OSError, ValueError), open(0, "rb", buffering=0, closefd=False) as keys:
            for line in keys:
                console.link.post(partial(tool.typed, line.decode(errors="replace")))

    def turn(mono: float) -> bool:
        nonlocal waiting, look_at
        if console.link.online:
            console.send(tool.tick(mono))
        if mono >= look_at:
            look_at, before = mono + 2, waiting
            waiting = console.link.trouble or tool.waiting_for(mono)
            tool.said += [waiting] if waiting and waiting != before else []
        if tool.said:
            keep()
        while tool.said:
            print(printable(tool.said.pop(0).pick(arguments.lang)), file=sys.stderr, flush=True)
        return not tool.finished

    tool.said.insert(0, KEYS)
    threading.Thread(target=listen, name="keyboard", daemon=True).start()
    console.run(turn)
