"""`bmrc guide`: the guided search in a terminal."""

import argparse
import contextlib
import shutil
import sys
import textwrap
from collections.abc import Collection, Sequence
from pathlib import Path

from bmrc_cli import options
from bmrc_cli.arguments import add_language_option
from bmrc_cli.guide_monitor import Monitor
from bmrc_core import logs
from bmrc_core.errors import InputError
from bmrc_core.guide.facts import Filled
from bmrc_core.guide.load import built_in, load_guide
from bmrc_core.guide.model import Outcome, Question
from bmrc_core.guide.search import ACTION, CAUSE, CAUTION, NOT_FOR_RELAYS, TITLE, Search, misfits
from bmrc_core.messages import Text
from bmrc_core.station import load_station
from bmrc_core.text import printable

BACK, QUIT = "b", "q"
# Whichever keyboard layout is on.
COMMANDS = dict.fromkeys(("b", "back", "н", "назад"), BACK) | dict.fromkeys(("q", "quit", "в", "вихід"), QUIT)
KEYS = Text(
    uk="Введіть номер відповіді; н — назад, в — вихід.", en="Type an answer's number; b goes back, q quits."
)
OFFLINE = Text(
    uk="Брокер {broker} недоступний: відповіді не заповнюватимуться.",
    en="The broker {broker} is out of reach: no answer will be filled in.",
)
FILLED = Text(
    uk="За даними монітора ({age:.0f} с тому): {answer}. {evidence}. Enter — погодитися.",
    en="From the monitor ({age:.0f} s ago): {answer}. {evidence}. Enter accepts.",
)
WHERE = Text(uk="Записати результат в інцидент?", en="Save the result on an incident?")
NOWHERE = Text(uk="Не записувати", en="Do not save")
FINISH = Text(uk="Enter — завершити, н — назад.", en="Enter finishes; b goes back.")
SAVE = Text(
    uk="Enter — записати в інцидент {id}, н — назад, в — вийти без запису.",
    en="Enter saves this on incident {id}; b goes back, q quits without saving.",
)
SAVED = Text(uk="Записано в інцидент {id}.", en="Saved on incident {id}.")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "station",
        nargs="?",
        type=Path,
        metavar="STATION",
        help="the station file, for its own questions and live data",
    )
    add_language_option(parser)
    parser.add_argument(
        "--incident", metavar="ID", help="the open incident to read from and save the result on"
    )
    parser.add_argument("--who", metavar="NAME", help="for the record (default: your login)")
    options.add_broker_option(parser)


def run(arguments: argparse.Namespace) -> int:
    logs.configure("error")
    if arguments.station is None:
        if arguments.incident:
            raise InputError("--incident: name the station file too, as in bmrc guide STATION --incident ID")
        return _Dialogue(arguments.lang, None).hold(Search(built_in()))
    if arguments.who is not None and not 0 < len(arguments.who.strip()) <= 80:
        raise InputError("--who: give a name of 1 to 80 characters")
    station = load_station(arguments.station)
    search = Search(load_guide(arguments.station, station))
    monitor = Monitor(arguments.broker, station, arguments.incident, arguments.who)
    if monitor.look():
        if arguments.incident and arguments.incident not in monitor.incidents:
            raise InputError(
                f"--incident {printable(arguments.incident)}: not open; see `bmrc incident list`"
            )
    else:
        print(OFFLINE.pick(arguments.lang).format(broker=arguments.broker), file=sys.stderr)
        if monitor.trouble:
            print(f"--broker: {monitor.trouble.pick(arguments.lang)}", file=sys.stderr)
    if misfits(station, monitor.incidents.get(arguments.incident)):
        print(NOT_FOR_RELAYS.pick(arguments.lang))
    return _Dialogue(arguments.lang, monitor).hold(search)


class _Dialogue:
    def __init__(self, language: str, monitor: Monitor | None) -> None:
        self._language, self._monitor = language, monitor

    def hold(self, search: Search) -> int:
        for text in (TITLE, CAUTION, KEYS):
            self._say(text)
        while True:
            print()
            if isinstance(node := search.node, Question):
                filled = self._monitor.fill(node.fact) if self._monitor and node.fact else None
                choice = self._ask(node, len(search.trail) + 1, filled)
                if isinstance(choice, int):
                    search = search.answered(list(node.answers)[choice], filled)
                    continue
            else:
                choice = self._conclude(node, search)
            if choice != BACK:
                return 0
            search = search.back_to(-1)

    def _ask(self, question: Question, number: int, filled: Filled | None) -> int | str:
        self._say(f"[{number}] {question.text.pick(self._language)}")
        if question.how:
            self._say(question.how, "    ")
        self._list([answer.text for answer in question.answers.values()])
        if filled is None:
            return self._choose(range(len(question.answers)))
        answer = question.answers[filled.answer].text.pick(self._language)
        evidence = filled.evidence.pick(self._language)
        self._say(FILLED.pick(self._language).format(age=filled.age_s, answer=answer, evidence=evidence))
        return self._choose(range(len(question.answers)), list(question.answers).index(filled.answer))

    def _conclude(self, outcome: Outcome, search: Search) -> int | str:
        for label, text in ((CAUSE, outcome.cause), (ACTION, outcome.action)):
            self._say(f"{label.pick(self._language)}: {text.pick(self._language)}")
        print()
        monitor = self._monitor
        targets: list[str | None]
        if monitor and monitor.incident_id:
            self._say(SAVE.pick(self._language).format(id=monitor.incident_id))
            targets, choice = [monitor.incident_id], self._choose((), 0)
        elif monitor and monitor.reached and monitor.look() and monitor.incidents:
            self._say(WHERE)
            found = monitor.incidents
            self._list(
                [NOWHERE, *(f"{key}  {each.summary.pick(self._language)}" for key, each in found.items())]
            )
            targets = [None, *found]
            choice = self._choose(range(len(targets)))
        else:
            self._say(FINISH)
            return self._choose((), QUIT)
        if isinstance(choice, int) and (target := targets[choice]):
            monitor.save(target, search.note(self._language))
            self._say(SAVED.pick(self._language).format(id=target))
        return choice

    def _choose(self, indices: Collection[int], default: int | str | None = None) -> int | str:
        """An index, `BACK` or `QUIT`."""
        choices: dict[str, int | str | None] = {"": default, **COMMANDS, **{str(i + 1): i for i in indices}}
        while True:
            try:
                with contextlib.suppress(UnicodeDecodeError):
                    if (choice := choices.get(input("> ").strip().lower())) is not None:
                        return choice
            except EOFError:
                print()
                return QUIT
            self._say(KEYS)

    def _list(self, items: Sequence[Text | str]) -> None:
        for number, item in enumerate(items, 1):
            self._say(item, f"{number:>3}) ")

    def _say(self, text: Text | str, lead: str = "") -> None:
        line = printable(text if isinstance(text, str) else text.pick(self._language))
        width = max(30, min(100, shutil.get_terminal_size().columns - 1))
        print(textwrap.fill(line, width, initial_indent=lead, subsequent_indent=" " * len(lead)))
