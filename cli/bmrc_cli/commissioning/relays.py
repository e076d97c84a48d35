"""Proving that each relay's spare contact reaches its own channel: the installer flicks one at a time."""

from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ValidationError

from bmrc_cli.commissioning.nodes import Nodes
from bmrc_cli.commissioning.store import MAX_PROGRESS_BYTES
from bmrc_core import messages as m
from bmrc_core.errors import InputError
from bmrc_core.station import Station
from bmrc_core.station.model import point_relay
from bmrc_core.text import read_text

# A flick is judged once every channel has been back where it stood for this long.
QUIET_S = 0.5

ASK = m.Text(
    uk="{name} ({where}): на секунду з'єднайте два проводи монітора біля вільного контакту, "
    "а якщо контакт замкнений, від'єднайте один.",
    en="{name} ({where}): at its spare contact, join the monitor's two wires for a second, "
    "or lift one if the contact is closed.",
)
AGAIN = m.Text(uk="Змінилося: {moved}. Повторіть для {name}.", en="This moved: {moved}. Do {name} once more.")
STUCK = m.Text(uk="Чекаю, доки повернуться: {}.", en="Waiting for these to come back: {}.")
PROVEN = m.Text(uk="{name}: підтверджено.", en="{name} is proven.")
FINDINGS = {
    "other_channel": m.Text(
        uk="{name}: його контакт змінює {moved}, а має змінювати лише {at}; перевірте проводи",
        en="{name}: its contact moves {moved}, and should move {at} alone; trace its wires",
    ),
    "not_normal": m.Text(
        uk="{name}: канал {at} його, але показує не нормальний стан; якщо реле стоїть нормально, "
        "змініть `active`",
        en="{name}: {at} is its channel, but does not show its normal state; if the relay stands normally, "
        "change `active`",
    ),
}
TOTAL = m.Text(uk="{}: підтверджено контактів реле: {} із {}.", en="{}: {} of {} relay contacts are proven.")
LEFT = m.Text(uk="Не перевірено: {}.", en="Not tried: {}.")


class Flick(BaseModel):
    result: Literal["proven", "other_channel", "not_normal"]
    moved: tuple[str, ...]


class Flicks(BaseModel):
    format: Literal[1] = 1
    fingerprint: str
    relays: dict[str, Flick] = {}


def watched_relays(station: Station) -> dict[str, str]:
    """Each with its place, in the file's order."""
    places = {name: spec.place for name, spec in station.relays.items() if spec.at}
    for name, point in station.points.items():
        places |= {point_relay(name, own): point.place for own in point.relays}
    return places


def load_flicks(path: Path, station: Station) -> Flicks:
    if not path.exists():
        return Flicks(fingerprint=station.fingerprint)
    again = "move it away to start again"
    try:
        flicks = Flicks.model_validate_json(read_text(path, MAX_PROGRESS_BYTES))
    except ValidationError:
        raise InputError(f"{path}: this is not a progress file of format 1; {again}") from None
    named = {name for relay, flick in flicks.relays.items() for name in (relay, *flick.moved)}
    if flicks.fingerprint != station.fingerprint or not named <= station.contacts.keys():
        raise InputError(f"{path}: this progress is for other wiring than the station file's; {again}")
    return flicks


class RelaySession:
    def __init__(self, station: Station, flicks: Flicks, token: str) -> None:
        self._station, self._flicks, self._nodes = station, flicks, Nodes(station, token)
        self._places = watched_relays(station)
        self._left = [name for name in self._places if name not in flicks.relays]
        self._unread = set(station.nodes)
        self._levels: dict[str, bool | None] = {}
        # Where each channel that has moved stood before.
        self._stood: dict[str, bool | None] = {}
        self._moved_at = 0.0
        self._asked = False
        # Traffic can move a relay too, so a wrong answer counts only when it comes twice running.
        self._doubted: tuple[str, ...] = ()
        self.said: list[m.Text] = []
        self.finished = not self._left

    def handle(self, message: m.Message, mono: float) -> list[m.Request]:
        if not isinstance(message, m.Stamped) or message.source not in self._station.nodes:
            return []
        if not self._nodes.hear(message, mono):
            self._unread.add(message.source)
            self._stood, self._asked = {}, False
        if (
            isinstance(message, m.Readings)
            and message.source in self._unread
            and self._nodes.ours(message.id)
        ):
            self._unread.remove(message.source)
            self._levels |= {name: level.on for name, level in message.inputs.items()}
        elif isinstance(message, m.InputState) and message.input in self._station.contacts:
            before, self._levels[message.input] = self._levels.get(message.input), message.active
            if self._asked and before != message.active:
                self._stood.setdefault(message.input, before)
                self._moved_at = mono
        return []

    def tick(self, mono: float) -> list[m.Request]:
        if self._unread:
            return [request for node in sorted(self._unread) for request in self._nodes.read(node, mono)]
        if self._left and self._stood and not self._away() and mono >= self._moved_at + QUIET_S:
            self._judge(self._left[0])
        if self._left and not self._asked:
            name, self._asked = self._left[0], True
            where = ", ".join(filter(None, (self._places[name], self._station.contacts[name].at)))
            self.said.append(_filled(ASK, name=name, where=where))
        return []

    def typed(self, line: str) -> None:
        key = line.strip().lower()
        if key == "q":
            self.finished = True
        elif key == "s" and self._left:
            self._next()

    def waiting_for(self, mono: float) -> m.Text | None:
        away = self._away() if mono > self._moved_at + 10 * QUIET_S else []
        return self._nodes.missing(mono) or (_filled(STUCK, ", ".join(away)) if away else None)

    def _away(self) -> list[str]:
        return [name for name, stood in self._stood.items() if self._levels[name] != stood]

    def _judge(self, name: str) -> None:
        stood, self._stood = self._stood, {}
        moved = tuple(sorted(stood))
        if None in stood.values() or moved not in ((name,), self._doubted):
            self._doubted = moved
            self.said.append(_filled(AGAIN, name=name, moved=", ".join(moved)))
            return
        flick = Flick(result="proven" if moved == (name,) else "other_channel", moved=moved)
        relay = self._station.relays.get(name)
        if moved == (name,) and relay and relay.normal not in ("either", "up" if stood[name] else "down"):
            flick.result = "not_normal"
        self._flicks.relays[name] = flick
        self.said.append(_words(self._station, name, flick))
        self._next()

    def _next(self) -> None:
        del self._left[0]
        self.finished |= not self._left
        self._stood, self._asked, self._doubted = {}, False, ()


def relay_report(station: Station, flicks: Flicks, at: datetime) -> dict[str, Any]:
    names, tried = watched_relays(station), flicks.relays
    findings = [
        {"relay": name, **flick.model_dump(), "text": _words(station, name, flick).model_dump()}
        for name, flick in tried.items()
        if flick.result != "proven"
    ]
    left = [name for name in names if name not in tried]
    return {
        "format": 1,
        "station": station.id,
        "fingerprint": station.fingerprint,
        "at": at.isoformat(timespec="seconds"),
        "result": "failed" if findings else "incomplete" if left else "passed",
        "proven": [name for name, flick in tried.items() if flick.result == "proven"],
        "findings": findings,
        "not_tried": left,
    }


def relay_report_lines(found: dict[str, Any], language: str) -> Iterator[str]:
    total = sum(len(found[key]) for key in ("proven", "findings", "not_tried"))
    yield TOTAL.pick(language).format(f"{found['station']}, {found['at']}", len(found["proven"]), total)
    yield from (f"  - {finding['text'][language]}" for finding in found["findings"])
    if found["not_tried"]:
        yield LEFT.pick(language).format(", ".join(found["not_tried"]))


def _words(station: Station, name: str, flick: Flick) -> m.Text:
    moved = ", ".join(f"{station.contacts[each].at} ({each})" for each in flick.moved)
    return _filled(FINDINGS.get(flick.result, PROVEN), name=name, moved=moved, at=station.contacts[name].at)


def _filled(text: m.Text, *values: str, **named: str) -> m.Text:
    return m.Text(uk=text.uk.format(*values, **named), en=text.en.format(*values, **named))
