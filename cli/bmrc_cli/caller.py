"""Asking the journal from a terminal."""

import getpass
import os
import time

from bmrc_core import topics
from bmrc_core.endpoint import Endpoint
from bmrc_core.errors import InputError
from bmrc_core.incidents import Changes
from bmrc_core.link import Link
from bmrc_core.logic import JOURNAL
from bmrc_core.messages import Message, Reply, Request
from bmrc_core.trouble import unreachable

PATIENCE_S, ASK_AGAIN_S = 5.0, 1.5


class RefusedError(Exception):
    """With the journal's reason."""


class Caller:
    """Asks until it is answered, which is safe because the journal does each request once."""

    def __init__(self, broker: Endpoint, station_id: str) -> None:
        self._broker, self._station_id = broker, station_id
        self._answers: list[Reply | Changes] = []
        self._ask_at = 0.0
        wanted = topics.subscribe(station_id, Reply, Changes, replays=False)
        asks = topics.requests_to(station_id, JOURNAL)
        self._link = Link(broker, f"bmrc-incident-{new_id()}", wanted, self, asks=asks)

    def ask(self, request: Request) -> Reply | Changes:
        self._ask_at, give_up_at = 0.0, time.monotonic() + PATIENCE_S
        while (now := time.monotonic()) < give_up_at:
            if now >= self._ask_at and self._link.publish(self._station_id, request):
                self._ask_at = now + ASK_AGAIN_S
            self._link.poll(0.05)
            while self._answers:
                if (answer := self._answers.pop(0)).id != request.id:
                    continue
                if isinstance(answer, Reply) and not answer.ok:
                    raise RefusedError(answer.detail)
                return answer
        if self._link.trouble or not self._link.online:
            raise unusable(self._broker, self._link)
        raise InputError(f"the journal of station {self._station_id} does not answer; is it running?")

    def close(self) -> None:
        self._link.close()

    def link_up(self) -> None:
        self._ask_at = 0.0

    def link_down(self) -> None:
        """The link mends itself."""

    def received(self, station_id: str, message: Message) -> None:
        if isinstance(message, Reply | Changes) and message.source == JOURNAL:
            self._answers.append(message)


def unusable(broker: Endpoint, link: Link) -> InputError:
    return InputError(f"--broker {broker}: {(link.trouble or unreachable('no answer')).en}")


def login_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        raise InputError("--who: give your name") from None


def new_id() -> str:
    return os.urandom(6).hex()
