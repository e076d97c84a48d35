"""A verdict as text for a terminal, in English or Ukrainian."""

import os
import shutil
import sys
import textwrap
from collections.abc import Iterator
from typing import NamedTuple

from bmrc_cli.circuit_text import circuit_lines
from bmrc_core.messages import Language, Text, Verdict
from bmrc_core.relays.telling import (
    ARROWS,
    STEP_SIGNS,
    STEP_STATES,
    leading_part,
    link_words,
    throw_steps,
    wiring_of,
)
from bmrc_core.station.model import Station
from bmrc_core.strings import rule_for

WIDEST = 100
LABEL_WIDTH = 13
# A space at which a line is not broken.
_GLUE = "\N{NO-BREAK SPACE}"

ROUTE = Text(uk="Маршрут", en="Route")
STRING = Text(uk="Струна", en="String")
PART_OF = Text(uk="частина {} з {}", en="part {} of {}")
READINGS = Text(uk="Покази", en="Readings")
TO_MINUS = Text(uk="На мінус", en="To minus")
CIRCUIT = Text(uk="Коло", en="Circuit")
BLOCK = Text(uk="Блок", en="Block")
RELAY = Text(uk="Реле", en="Relay")
POINT = Text(uk="Стрілка", en="Point")
TRACK = Text(uk="Рейкове коло", en="Track")
EARLY = Text(uk="Раннє попередження: відмови немає.", en="Early warning: nothing has failed.")
OTHERWISE = Text(uk="Інакше", en="Otherwise")
TRAIL = Text(uk="Ланцюжок", en="Trail")
TRAIL_KEY = Text(
    uk="✗ розімкнений контакт, ? невідомо, ! тиловий контакт, | або ┬ паралельно",
    en="✗ open contact, ? unknown, ! back contact, | or ┬ in parallel",
)
THROW = Text(uk="Переведення", en="Throw")
NO_LABEL = Text(uk="", en="")
PLACE = Text(uk="Місце", en="Rack place")
ADVICE = Text(uk="Що робити", en="Advice")
CHECK = Text(uk="Вимірювання", en="Check")
CHECK_STEP = Text(uk="{}. після {}: напруги немає → {}; є → {}", en="{}. after {}: dead → {}; live → {}")
NOTE = Text(uk="Примітка", en="Note")
PATH = Text(uk="Шлях у графі", en="Graph path")
SEARCH = Text(uk="Час пошуку", en="Search time")
MILLISECONDS = Text(uk="{:.1f} мс", en="{:.1f} ms")
WHOLE_MS = Text(uk="{:.0f} мс", en="{:.0f} ms")


class Style(NamedTuple):
    width: int = WIDEST
    colour: bool = False

    @staticmethod
    def of_stdout() -> "Style":
        colour = sys.stdout.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"
        return Style(max(40, min(WIDEST, shutil.get_terminal_size((WIDEST, 0)).columns)), colour)

    def paint(self, text: str, code: str) -> str:
        return f"\x1b[{code}m{text}\x1b[0m" if self.colour and code else text


def route_title(station: Station, route: str, language: Language) -> str:
    spec = station.routes.get(route) or station.relay_routes.get(route)
    name = spec and ((language == "en" and spec.name_en) or spec.name)
    return f"{name} ({route})" if name else route


def render(verdict: Verdict, station: Station, language: Language, style: Style) -> str:
    """The station lends only the route's name; every finding is the verdict's own."""
    early = verdict.kind == "warning"
    heading, bar = ("1", style.paint("│", "2")) if early else ("1;31", style.paint("┃", "31"))
    lines = _wrap(EARLY.pick(language), style.width - 2) if early else []
    lines += [style.paint(line, heading) for line in _wrap(verdict.summary.pick(language), style.width - 2)]
    lines.append("")
    width = style.width - LABEL_WIDTH - 2
    for label, value in _rows(verdict, station, language, width):
        for index, line in enumerate(_wrap(value, width)):
            margin = ("" if index else label.pick(language)).ljust(LABEL_WIDTH)
            lines.append(
                style.paint(margin, "2")
                + style.paint(line, "1" if label in (BLOCK, RELAY, POINT, TRACK, PLACE) else "")
            )
    return "\n".join(f"{bar} {line}".rstrip() for line in lines)


def _rows(verdict: Verdict, station: Station, language: Language, width: int) -> Iterator[tuple[Text, str]]:
    if verdict.route:
        yield ROUTE, route_title(station, verdict.route, language)
    if verdict.point:
        yield POINT, verdict.point
    if verdict.track:
        yield TRACK, verdict.track
    # The advice gives the place of a relay that is not blamed; alone, it would send someone there.
    if verdict.place and not verdict.parts and (verdict.point or not verdict.relay):
        yield PLACE, verdict.place
    if verdict.string and not verdict.trail:
        part = f", {PART_OF.pick(language).format(*verdict.part)}" if verdict.part else ""
        yield STRING, rule_for(verdict.string).name_uk + part
    if verdict.readings:
        yield READINGS, " ".join(f"{_tap_name(each.tap)}={each.plus}" for each in verdict.readings)
    if to_minus := [each for each in verdict.readings if each.minus is not None]:
        yield TO_MINUS, " ".join(f"{_tap_name(each.tap)}={each.minus}" for each in to_minus)
    if verdict.chain:
        yield CIRCUIT, _chain(verdict)
    yield from _trail(verdict, language, width)
    yield from _throw(verdict, language)
    lead = leading_part(verdict)
    for named in [lead] if lead else verdict.parts:
        yield RELAY if verdict.relay or verdict.point else BLOCK, named.name
        yield PLACE, named.place
    if lead:
        others = (
            f"{each.name} ({each.place})" if each.place else each.name
            for each in verdict.parts
            if each != lead
        )
        yield OTHERWISE, "; ".join(others)
    yield ADVICE, verdict.advice.pick(language)
    for number, check in enumerate(verdict.checks, 1):
        yield CHECK, CHECK_STEP.pick(language).format(number, check.after, check.dead, check.live)
    for note in verdict.notes:
        yield NOTE, note.pick(language)
    steps = (f"{step.vertex} ({step.outcome})" if step.outcome else step.vertex for step in verdict.path)
    yield PATH, f"{_GLUE}→ ".join(step.replace(" ", _GLUE) for step in steps)
    if verdict.search_ms is not None:
        yield SEARCH, MILLISECONDS.pick(language).format(verdict.search_ms)


def _chain(verdict: Verdict) -> str:
    """From plus to minus, with a cross on each part that is blamed."""
    blamed = {part for group in verdict.breaks for part in group}
    steps = [
        _tap_name(step) if step.startswith("@") else f"[{'✗ ' if step in blamed else ''}{step}]"
        for step in verdict.chain
    ]
    return f"{_GLUE}─ ".join(step.replace(" ", _GLUE) for step in ("(+)", *steps, "(−)"))


def _trail(verdict: Verdict, language: Language, width: int) -> Iterator[tuple[Text, str]]:
    for number, link in enumerate(verdict.trail, 1):
        yield TRAIL if number == 1 else NO_LABEL, f"{number}. {link_words(link, language)}"
        if wiring := wiring_of(link):
            for line in circuit_lines(link, wiring, width - 3):
                yield NO_LABEL, f"   {line}".replace(" ", _GLUE)
    if any(map(wiring_of, verdict.trail)):
        yield NO_LABEL, TRAIL_KEY.pick(language)


def _throw(verdict: Verdict, language: Language) -> Iterator[tuple[Text, str]]:
    for index, step in enumerate(throw_steps(verdict)):
        sign = STEP_SIGNS[step.state]
        state = STEP_STATES[step.state] if step.ms is None or step.state != "done" else WHOLE_MS
        yield (
            NO_LABEL if index else THROW,
            f"{sign} {step.relay} {ARROWS[step.up]}: {state.pick(language).format(step.ms)}",
        )


def _tap_name(channel: str) -> str:
    return f"RM{channel.rpartition('/')[2]}"


def _wrap(text: str, width: int) -> list[str]:
    # Text from the wire must not be able to steer the terminal.
    plain = "".join(letter if letter.isprintable() or letter == _GLUE else " " for letter in text)
    return [line.replace(_GLUE, " ") for line in textwrap.wrap(plain, width, break_on_hyphens=False)]
