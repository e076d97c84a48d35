"""`bmrc incident`: lists and handles incidents, through the journal on the broker."""

import argparse
import contextlib
import re
import sys
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path

from pydantic import ValidationError

from bmrc_cli import options
from bmrc_cli.arguments import add_language_option
from bmrc_cli.caller import Caller, RefusedError, login_name, new_id
from bmrc_core import logs
from bmrc_core.errors import InputError
from bmrc_core.incidents import ActionRequest, Changes, ChangesRequest, Incident
from bmrc_core.logic import JOURNAL
from bmrc_core.messages import Reply, Text
from bmrc_core.station import load_station
from bmrc_core.text import printable

DEEDS = {
    "acknowledge": "say that you have seen it",
    "shelve": "quieten it for a time",
    "out-of-service": "quieten it until it is returned to service",
    "return-to-service": "end shelving or out of service",
    "note": "add a note",
    "repair": "record a repair, and the part really replaced",
}
# In the order of a list.
WORDS = {
    "high": Text(uk="високий", en="high"),
    "medium": Text(uk="середній", en="medium"),
    "low": Text(uk="низький", en="low"),
    "unacknowledged": Text(uk="не квитовано", en="unacknowledged"),
    "acknowledged": Text(uk="квитовано", en="acknowledged"),
    "returned": Text(uk="повернувся до норми", en="returned to normal"),
    "shelved": Text(uk="відкладено", en="shelved"),
    "out_of_service": Text(uk="виведено з роботи", en="out of service"),
    "closed": Text(uk="закрито", en="closed"),
}
UNTIL = Text(uk="до", en="until")
FOLLOWS = Text(uk="наслідок", en="follows from")
NONE_OPEN = Text(uk="Відкритих інцидентів немає.", en="No open incidents.")


def configure(parser: argparse.ArgumentParser) -> None:
    verbs = parser.add_subparsers(dest="verb", metavar="ACTION", required=True)
    for name, summary in {"list": "show the open incidents; exit 1 if there are any", **DEEDS}.items():
        verb = verbs.add_parser(name, help=summary, description=summary.capitalize() + ".")
        verb.set_defaults(until=None, replaced=None)
        verb.add_argument("station", type=Path, metavar="STATION", help="the station file")
        if name == "list":
            verb.add_argument("--json", action="store_true", help="one JSON object a line")
        else:
            verb.add_argument("incident", metavar="ID", help="as shown by list")
            verb.add_argument("--who", metavar="NAME", help="for the record (default: your login)")
            verb.add_argument("--note", default="", required=name == "note", metavar="TEXT", help="a remark")
        if name == "shelve":
            verb.add_argument(
                "--for", dest="until", type=_after, required=True, metavar="TIME", help="as in 30m, 8h or 2d"
            )
        if name == "repair":
            verb.add_argument("--replaced", metavar="PART", help="its name, if a part was replaced")
        add_language_option(verb)
        options.add_broker_option(verb)


def run(arguments: argparse.Namespace) -> int:
    logs.configure("error")
    station = load_station(arguments.station)
    try:
        with contextlib.closing(Caller(arguments.broker, station.id)) as caller:
            return _list(caller, arguments) if arguments.verb == "list" else _act(caller, arguments)
    except RefusedError as error:
        print(f"Refused: {printable(str(error))}", file=sys.stderr)
        return 2


def _act(caller: Caller, arguments: argparse.Namespace) -> int:
    fields = {name: getattr(arguments, name) for name in ("incident", "note", "until", "replaced")}
    fields |= {"action": arguments.verb.replace("-", "_"), "who": arguments.who or login_name()}
    try:
        request = ActionRequest.model_validate(fields | {"id": new_id(), "to": JOURNAL})
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{first['loc'][0]}: {first['msg']}") from None
    reply = caller.ask(request)
    state = WORDS.get(reply.detail) if isinstance(reply, Reply) else None
    print(printable(request.incident) + (f": {state.pick(arguments.lang)}" if state else ""))
    return 0


def _list(caller: Caller, arguments: argparse.Namespace) -> int:
    latest: dict[str, Incident] = {}
    after, more = 0, True
    while more and isinstance(
        page := caller.ask(ChangesRequest(id=new_id(), to=JOURNAL, after=after, open_only=True)), Changes
    ):
        for incident in page.incidents:
            latest[incident.id], after = incident, incident.change
        more = page.more
    rank = list(WORDS).index
    found = sorted(
        latest.values(),
        key=lambda i: (i.kind == "warning", bool(i.hidden_by), rank(i.state), rank(i.severity)),
    )
    if arguments.json:
        sys.stdout.writelines(incident.model_dump_json() + "\n" for incident in found)
    else:
        texts = ("\n".join(map(printable, _lines(incident, arguments.lang))) for incident in found)
        print("\n\n".join(texts) or NONE_OPEN.pick(arguments.lang))
    return 1 if found else 0


def _lines(incident: Incident, language: str) -> Iterator[str]:
    state = WORDS[incident.state].pick(language)
    if incident.shelved_until:
        state += f" {UNTIL.pick(language)} {_local(incident.shelved_until)}"
    if incident.hidden_by:
        state += f", {FOLLOWS.pick(language)} {incident.hidden_by}"
    severity = WORDS[incident.severity].pick(language)
    yield f"{incident.id}  {severity}  {state}  ×{incident.count}  {_local(incident.last_at)}"
    yield f"  {incident.summary.pick(language)}"
    if incident.active:
        yield f"  {incident.advice.pick(language)}"
    for action in [each for each in incident.actions if each.who][-3:]:
        remarks = ", ".join(filter(None, (action.what.replace("_", "-"), action.replaced, action.note)))
        yield f"  {_local(action.at)}  {action.who}: {remarks}"


def _local(at: datetime) -> str:
    return f"{at.astimezone():%Y-%m-%d %H:%M %Z}"


def _after(text: str) -> datetime:
    if not (found := re.fullmatch(r"([0-9]{1,5})([smhd])", text)):
        raise argparse.ArgumentTypeError(f"{text!r} is not a length of time: write 30m, 8h or 2d")
    seconds = int(found[1]) * {"s": 1, "m": 60, "h": 3600, "d": 86_400}[found[2]]
    return datetime.now(UTC) + timedelta(seconds=seconds)
