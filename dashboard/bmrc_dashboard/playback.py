"""Archived events as the frames of a recording."""

from collections.abc import Collection, Iterable
from datetime import datetime
from typing import NamedTuple

from bmrc_core.messages import Finding, Progress, Verdict
from bmrc_dashboard.filters import number, say
from bmrc_dashboard.i18n import _
from bmrc_dashboard.pictures import View
from bmrc_journal.queries import ArchivedEvent, LevelKey

_LEVELS = {"Presence": "present", "ButtonState": "pressed", "InputState": "active"}


class Frame(NamedTuple):
    time: datetime
    words: str
    verdict: bool
    view: View


class Scene:
    """The station as the events so far have left it."""

    def __init__(self, standing: Iterable[Finding], relays: Collection[str] = ()) -> None:
        self._relays = relays
        self._findings = {each.cause: each for each in standing}
        self._attempts: dict[str, Progress] = {}
        self._levels: dict[LevelKey, bool | None] = {}

    def stays_off(self, event: ArchivedEvent) -> bool:
        """A node that starts reports every idle channel, which would bury the story."""
        if event.kind not in _LEVELS:
            return False
        if event.kind == "InputState" and event.subject in self._relays:
            # Many relays rest up, so any first report is no news.
            level = event.body.get("active")
            return level is not None and self._levels.get((event.kind, event.subject), level) == level
        before = self._levels.get((event.kind, event.subject), False)
        return before is False and event.body.get(_LEVELS[event.kind]) is False

    def play(self, event: ArchivedEvent) -> Frame:
        if event.kind in _LEVELS:
            self._levels[event.kind, event.subject] = event.body.get(_LEVELS[event.kind])
        words = self._take(event)
        return Frame(event.time, words, event.kind == "Verdict", self.view())

    def view(self) -> View:
        return View(
            tuple(each for each in self._attempts.values() if each.state != "ended"),
            tuple(self._findings.values()),
            self._on("ButtonState"),
            self._on("InputState"),
            relays={name: self._levels.get(("InputState", name)) for name in self._relays},
        )

    def _on(self, wanted: str) -> set[str]:
        return {name for (kind, name), on in self._levels.items() if on and name and kind == wanted}

    def _take(self, event: ArchivedEvent) -> str:
        body, name = event.body, event.subject or ""
        match event.kind:
            case "Verdict":
                verdict = Verdict.model_validate(body)
                if verdict.kind not in ("refused", "warning"):
                    self._findings[verdict.cause] = verdict
                return say(verdict.summary)
            case "Recovery":
                ended = self._findings.pop(body["cause"], None)
                return f"{_('The fault has ended')}: {say(ended.summary) if ended else name}"
            case "Progress":
                progress = self._attempts[body["route"]] = Progress.model_validate(body)
                words = {
                    "setting": _("Route %(name)s is being set"),
                    "failed": _("Route %(name)s has failed"),
                    "set": _("Route %(name)s is set"),
                    "ended": _("Route %(name)s is no longer followed"),
                }[progress.state]
            case "ButtonState":
                on = body.get("pressed")
                words = _level(on, _("Button %(name)s is pressed"), _("Button %(name)s is let go"))
            case "InputState" if name in self._relays:
                words = _level(body.get("active"), _("Relay %(name)s is up"), _("Relay %(name)s is down"))
            case "InputState":
                on = body.get("active")
                words = _level(on, _("Input %(name)s is on"), _("Input %(name)s is off"))
            case "Presence":
                words = _level(body.get("present"), _("Current at %(name)s"), _("No current at %(name)s"))
            case "Throw":
                seconds = number(body.get("seconds"), 1)
                return _("Point %(name)s went over in %(seconds)s s") % {
                    "name": body["point"],
                    "seconds": seconds,
                }
            case "BatteryState":
                return f"{_('Battery, V')}: {number(body.get('volts'), 1)}"
            case "Measured":
                return f"{name}, {body.get('unit')}: {number(body.get('value'), 2)}"
            case "ScanResult":
                words, name = _("Scan or self-test: %(name)s"), name or event.source
            case _:
                words, name = _("Events from %(name)s are missing here"), event.source
        return words % {"name": name}


def _level(level: bool | None, on: str, off: str) -> str:
    return _("The state of %(name)s is unknown") if level is None else on if level else off
