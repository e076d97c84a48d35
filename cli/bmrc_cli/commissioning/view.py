"""What `bmrc watch` knows and shows. Whatever is not fresh is withdrawn, never left standing."""

from collections import deque
from datetime import datetime
from math import inf
from typing import Literal, NamedTuple

from bmrc_core import messages as m
from bmrc_core.gauge_words import reading_text, troubled
from bmrc_core.logic import DIAGNOSIS, SILENCE_S
from bmrc_core.station import Channel, Station

VERDICTS, GAUGES = 5, 12
STANDS = {True: "up", False: "down", None: "unknown"}
UKRAINIAN = {
    "Nodes": "Вузли",
    "Battery": "Батарея",
    "Measurements": "Вимірювання",
    "Routes": "Маршрути",
    "Currents": "Струми",
    "Verdicts": "Висновки",
    "Relays": "Реле",
    "up": "під струмом",
    "down": "без струму",
    "not as at rest": "не в нормальному стані",
    "online": "на зв'язку",
    "STALE: no word": "ЗАСТАРІЛО: немає зв'язку",
    "NO BROKER: nothing here is live": "НЕМАЄ БРОКЕРА: дані не оновлюються",
    "other wiring": "інший монтаж",
    "waiting for readings": "чекаю на покази",
    "unknown": "невідомо",
    "low": "розряджена",
    "none": "немає",
    "none since this view began": "немає від початку перегляду",
    "setting": "задається",
    "failed": "не задано",
    "set": "задано",
    "ended": "розібрано",
    "over": "минуло",
    "V": "В",
    "mA": "мА",
}


class Line(NamedTuple):
    text: str
    tone: Literal["plain", "title", "good", "bad", "stale"] = "plain"


class View:
    def __init__(self, station: Station, language: str) -> None:
        self._station, self._language = station, language
        self._beats: dict[str, tuple[m.Heartbeat, float]] = {}
        self._sensors: dict[str, m.Presence | m.SensorReading] = {}
        self._relays: dict[str, bool | None] = {}
        self._relay_nodes = {
            name: Channel.parse(spec.at).node
            for name, spec in station.contacts.items()
            if name not in station.inputs
        }
        self._battery: tuple[float | None, bool | None] = None, None
        self._gauges: dict[str, m.Measured | m.GaugeReading] = {}
        self._routes: dict[str, m.Progress] = {}
        self._verdicts: deque[tuple[m.Verdict, datetime]] = deque(maxlen=VERDICTS)
        self._over: set[str] = set()
        self._fresh: set[str] = set()

    def hear(self, message: m.Message, mono: float, wall: datetime) -> str | None:
        """Returns the news in one line, for a log."""
        station = self._station
        match message:
            case m.Heartbeat() if message.source in (*station.nodes, DIAGNOSIS):
                before = self._beats.get(message.source)
                if before and (before[0].boot != message.boot or not self._live(message.source, mono)):
                    self._forget(message.source)
                self._beats[message.source] = message, mono
            case m.Status(online=False):
                self._beats.pop(message.source, None)
                self._forget(message.source)
            case m.Readings() if message.source in station.nodes:
                self._fresh.add(message.source)
                self._sensors |= {k: each for k, each in message.sensors.items() if k in station.sensors}
                self._relays |= {k: each.on for k, each in message.inputs.items() if k in self._relay_nodes}
                self._gauges |= {k: each for k, each in message.measurements.items() if k in station.gauges}
                if station.battery and Channel.parse(station.battery.at).node == message.source:
                    self._battery = message.battery_v, message.battery_low
            case m.BatteryState():
                self._battery = message.volts, message.low
                return f"{self._word('Battery')} {self._volts().text}"
            case m.Measured() if message.measurement in station.gauges:
                self._gauges[message.measurement] = message
                return self._gauge(message.measurement).text
            case m.Presence() if message.sensor in station.sensors:
                self._sensors[message.sensor] = message
                return self._current(message.sensor).text
            case m.InputState() if message.input in self._relay_nodes:
                self._relays[message.input] = message.active
                return f"{message.input} {self._word(STANDS[message.active])}"
            case m.Progress() if message.route in station.routes or message.route in station.relay_routes:
                self._routes[message.route] = message
                if message.state == "ended":
                    del self._routes[message.route]
                return self._route(message).text
            case m.Verdict():
                self._verdicts.appendleft((message, wall))
                self._over.discard(message.cause)
                return message.summary.pick(self._language)
            case m.Recovery() if any(verdict.cause == message.cause for verdict, _ in self._verdicts):
                self._over.add(message.cause)
        return None

    def health(self, mono: float, online: bool) -> list[Line]:
        if not online:
            return [Line(self._word("NO BROKER: nothing here is live"), "stale")]
        return [self._source(name, mono) for name in (*self._station.nodes, DIAGNOSIS)]

    def lines(self, mono: float, online: bool) -> list[Line]:
        station, word = self._station, self._word
        live = {node for node in self._fresh if online and self._live(node, mono)}
        stale = Line(word("STALE: no word"), "stale")
        lack = {
            node: Line(word("waiting for readings")) if online and self._live(node, mono) else stale
            for node in station.nodes.keys() - live
        }
        sections = {"Nodes": self.health(mono, online)}
        if station.battery:
            sections["Battery"] = [lack.get(Channel.parse(station.battery.at).node) or self._volts()]
        routes = [self._route(progress) for progress in self._routes.values()]
        routes = routes or [Line(word("none since this view began"))]
        sections["Routes"] = routes if online and self._live(DIAGNOSIS, mono) else [stale]
        sections["Verdicts"] = [self._verdict(*each) for each in self._verdicts] or [
            Line(word("none since this view began"))
        ]
        node_of = {name: Channel.parse(spec.at).node for name, spec in station.sensors.items()}
        lacking = [Line(f"{node}: {text}", tone) for node, (text, tone) in sorted(lack.items())]
        if self._relay_nodes:
            sections["Relays"] = lacking + self._relay_lines(live)
        currents = lacking + [
            self._current(name)
            for name, each in self._sensors.items()
            if node_of[name] in live and (each.present or each.fault)
        ]
        if station.sensors:
            sections["Currents"] = currents or [Line(word("none"))]
        if station.gauges:
            sections["Measurements"] = lacking + self._gauge_lines(live)
        return [
            line
            for title, body in sections.items()
            for line in (Line(word(title), "title"), *(Line(f"  {text}", tone) for text, tone in body))
        ]

    def _forget(self, source: str) -> None:
        self._fresh.discard(source)
        gauges = self._station.gauges
        self._gauges = {
            k: each for k, each in self._gauges.items() if Channel.parse(gauges[k].at).node != source
        }
        if source == DIAGNOSIS:
            self._routes.clear()

    def _word(self, english: str) -> str:
        return UKRAINIAN[english] if self._language == "uk" else english

    def _name(self, string: str) -> str:
        rule = self._station.rule(string)
        return rule.name_uk if self._language == "uk" else rule.name_en

    def _live(self, source: str, mono: float) -> bool:
        return mono - (self._beats[source][1] if source in self._beats else -inf) <= SILENCE_S

    def _source(self, name: str, mono: float) -> Line:
        if not self._live(name, mono):
            return Line(f"{name:<12} {self._word('STALE: no word')}", "stale")
        beat = self._beats[name][0]
        troubles = [text.pick(self._language) for text in beat.problems.values()]
        troubles += (
            [self._word("other wiring")] if beat.fingerprint not in ("", self._station.fingerprint) else []
        )
        return Line(
            f"{name:<12} {'; '.join((self._word('online'), *troubles))}", "bad" if troubles else "good"
        )

    def _volts(self) -> Line:
        volts, low = self._battery
        if volts is None:
            return Line(self._word("unknown"), "bad")
        text = f"{volts:.1f} {self._word('V')}"
        return Line(f"{text}, {self._word('low')}", "bad") if low else Line(text, "good")

    def _current(self, name: str) -> Line:
        each = self._sensors[name]
        amps = self._word("unknown") if each.amps is None else f"{each.amps * 1000:+7.1f} {self._word('mA')}"
        text = f"{self._name(self._station.sensors[name].string):<18} {name:<14} {amps} {each.fault or ''}"
        return Line(text.rstrip(), "bad" if each.fault else "plain")

    def _gauge(self, name: str) -> Line:
        each = self._gauges.get(name)
        text = reading_text(name, self._station.gauges[name], each).pick(self._language)
        return Line(text, "bad" if troubled(each) else "plain")

    def _gauge_lines(self, live: set[str]) -> list[Line]:
        """Those in trouble come first."""
        names = [name for name, spec in self._station.gauges.items() if Channel.parse(spec.at).node in live]
        names.sort(key=lambda name: not troubled(self._gauges.get(name)))
        more = [Line(f"… +{len(names) - GAUGES}")] if len(names) > GAUGES else []
        return [*map(self._gauge, names[:GAUGES]), *more]

    def _relay_lines(self, live: set[str]) -> list[Line]:
        fresh = {name: self._relays.get(name) for name, node in self._relay_nodes.items() if node in live}
        listed = {STANDS[up]: [name for name in fresh if fresh[name] is up] for up in STANDS}
        moved = [
            name + ("↑" if up else "↓")
            for name, relay in self._station.relays.items()
            if (up := fresh.get(name)) is not None and relay.normal == STANDS[not up]
        ]
        return [
            Line(f"{self._word(title)}: {' '.join(names)}", "bad" if title == "unknown" else "plain")
            for title, names in {"not as at rest": moved, **listed}.items()
            if names
        ]

    def _route(self, progress: m.Progress) -> Line:
        if progress.route in self._station.relay_routes:
            failed = progress.state == "failed"
            steps = [f"{done} ✓" for done in progress.carried]
            steps += [f"{progress.string} {'✗' if failed else '…'}"] if progress.string else []
            text = f"{progress.route:<12} {self._word(progress.state):<10} {'  '.join(steps)}"
            return Line(text, "bad" if failed else "plain")
        stages, failed = self._station.stages(progress.route), progress.state == "failed"
        worked = [string for string, circuits in stages.items() if set(circuits) <= set(progress.carried)]
        marks = dict.fromkeys(worked, "✓") | {progress.string or "": "✗" if failed else "…"}
        strings = [f"{self._name(s)} {marks.get(s, '·')}" for s in self._station.cascade if s in stages]
        text = f"{progress.route:<12} {self._word(progress.state):<10} {'  '.join(strings)}"
        return Line(text, "bad" if failed else "plain")

    def _verdict(self, verdict: m.Verdict, at: datetime) -> Line:
        text = verdict.summary.pick(self._language)
        if verdict.cause in self._over:
            return Line(f"{at:%H:%M:%S} ({self._word('over')}) {text}")
        return Line(f"{at:%H:%M:%S} {text}", "bad")
