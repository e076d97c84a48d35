"""`bmrc watch`: a live view of a station in the terminal. It only listens."""

import argparse
import shutil
import sys
import textwrap
import time
from datetime import datetime

from bmrc_cli.commissioning.console import Console, add_options
from bmrc_cli.commissioning.view import Line, View
from bmrc_core import messages as m
from bmrc_core import topics
from bmrc_core.logic import HEARTBEAT_S
from bmrc_core.station import Station, load_station
from bmrc_core.text import printable

FRAME_S = 0.1
TONES = {"plain": "0", "title": "1", "good": "32", "bad": "1;31", "stale": "1;7;33"}
# The alternate screen with no cursor, and back.
ENTER, LEAVE = "\x1b[?1049h\x1b[?25l", "\x1b[?25h\x1b[?1049l"


def configure(parser: argparse.ArgumentParser) -> None:
    add_options(parser)


def run(arguments: argparse.Namespace) -> int:
    station = load_station(arguments.station)
    view, terminal = View(station, arguments.lang), sys.stdout.isatty()
    kinds = (
        m.Status,
        m.Heartbeat,
        m.Presence,
        m.InputState,
        m.BatteryState,
        m.Measured,
        m.Progress,
        m.Verdict,
        m.Recovery,
    )
    wanted = topics.subscribe(station.id, *kinds, replays=False)
    wanted.append(topics.LIVE_READINGS.subscription(station.id, replays=False))
    # A log does not call a node silent before its first heartbeat is due.
    draw_at = time.monotonic() + (0 if terminal else 2 * HEARTBEAT_S)
    health: list[Line] = []

    def hear(message: m.Message, mono: float) -> None:
        news = view.hear(message, mono, datetime.now())
        if news and not terminal:
            _log(news)

    def turn(mono: float) -> bool:
        nonlocal draw_at, health
        if mono >= draw_at:
            draw_at = mono + FRAME_S
            if terminal:
                _draw(station, view.lines(mono, console.link.online))
            else:
                before, health = health, view.health(mono, console.link.online)
                for line in health:
                    if line not in before:
                        _log(line.text)
        return True

    console = Console(arguments.broker, station.id, wanted, hear)
    print(ENTER * terminal, end="")
    try:
        console.run(turn)
    finally:
        print(LEAVE * terminal, end="", flush=True)
    return 0


def _log(text: str) -> None:
    print(f"{datetime.now():%Y-%m-%d %H:%M:%S} {printable(text)}", flush=True)


def _draw(station: Station, lines: list[Line]) -> None:
    width, height = shutil.get_terminal_size()
    rows = [
        f"\x1b[{TONES[tone]}m{row}\x1b[0m"
        for text, tone in (Line(f"{station.name}  {datetime.now():%H:%M:%S}", "title"), *lines)
        for row in textwrap.wrap(printable(text), max(width - 1, 20), subsequent_indent="    ")
    ]
    if len(rows) > height:
        rows[height - 1 :] = [f"… +{len(rows) - height + 1}"]
    print("\x1b[H" + "\x1b[K\n".join(rows) + "\x1b[J", end="", flush=True)
