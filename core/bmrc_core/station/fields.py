"""The kinds of value that a station file's tables are made of."""

import unicodedata
from functools import cache
from typing import Annotated, NamedTuple

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from bmrc_core.relays.expression import parse


class Channel(NamedTuple):
    """`<node>/<device>/<index>`, where the device is a multiplexer, an ADC or `gpio`."""

    node: str
    device: str
    number: int

    @staticmethod
    @cache
    def parse(text: str) -> "Channel":
        levels = text.split("/")
        if len(levels) != 3 or not all(levels) or not (levels[2].isascii() and levels[2].isdigit()):
            raise ValueError(
                f"{text!r} is not a channel: write <node>/<mux>/<address>, <node>/<adc>/<input> "
                "or <node>/gpio/<pin>"
            )
        return Channel(levels[0], levels[1], int(levels[2]))

    def __str__(self) -> str:
        return f"{self.node}/{self.device}/{self.number}"


def _name(text: str) -> str:
    if not text.strip() or any(unicodedata.category(letter) == "Cc" for letter in text):
        raise ValueError("a name must not be blank or hold control characters")
    return text


def _level(text: str) -> str:
    if set(text) & set("/+#"):
        raise ValueError(f"{text!r} becomes one level of an MQTT topic: leave out '/', '+' and '#'")
    return text


def _wired(text: str) -> str:
    parse(text)
    return text


Name = Annotated[str, Field(max_length=120), AfterValidator(_name)]
Level = Annotated[Name, AfterValidator(_level)]
At = Annotated[str, AfterValidator(lambda text: str(Channel.parse(text)))]
Pin = Annotated[int, Field(ge=0, le=27, strict=True)]
Positive = Annotated[float, Field(gt=0, strict=True)]
Milliseconds = Annotated[Positive, Field(le=3_600_000)]
Contacts = Annotated[str, AfterValidator(_wired)]


class Table(BaseModel):
    # Most are only ever read as part of a station, and need no schema of their own.
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)
