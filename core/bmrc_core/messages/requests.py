"""Requests and their answers. `to` is the node or service, taken from the topic; so is `by_hand`."""

from typing import Annotated

from pydantic import AwareDatetime, Field

from bmrc_core.messages.base import (
    Id,
    Message,
    Text,
)


class Request(Message):
    id: Id
    to: Id
    by_hand: bool = False
    # People give `expires_at`. Diagnosis gives the node's own `boot` and clock, so clocks need not agree.
    expires_at: AwareDatetime | None = None
    boot: Id | None = None
    expires_mono: float | None = None


class ScanRequest(Request):
    """Reads `taps` if given, else the taps of `circuit` on that node."""

    circuit: Id | None = None
    taps: Annotated[tuple[Id, ...], Field(max_length=400)] = ()
    # Leans on a self-test that has just passed, and tries most taps against one pole.
    brief: bool = False


class SelfTestRequest(Request):
    """Tests the named tap multiplexers, or all of the node's."""

    muxes: Annotated[tuple[Id, ...], Field(max_length=100)] = ()


class ReadRequest(Request):
    """Samples the named channels and the battery anew, publishes any change, and only then answers.

    With no names it answers for every channel.
    """

    sensors: tuple[Id, ...] = ()
    buttons: tuple[Id, ...] = ()
    inputs: tuple[Id, ...] = ()
    # These are not sampled anew: the answer has their latest readings.
    measurements: tuple[Id, ...] = ()
    # Once they are answered, starts the sensors' `lowest_v` and `highest_v` afresh.
    hold: bool = False
    # The samples are taken no sooner than this, on the node's own clock.
    from_mono: float | None = None


class ZeroRequest(Request):
    """Takes the output of the named sensors, or of all, as their zero. `force` needs names."""

    sensors: tuple[Id, ...] = ()
    # Even while the node sees activity, and however far the zero moves.
    force: bool = False


class Zeroed(Message):
    """The answer to a `ZeroRequest` that was carried out: each sensor's new zero."""

    source: Id
    id: Id
    zero_v: dict[str, float]
    text: Text


class RouteRequest(Request):
    """A dispatching system says which route it has just ordered."""

    route: Id


class Reply(Message):
    """The answer to a request that has no result of its own, or that could not be taken."""

    source: Id
    id: Id | None
    ok: bool
    detail: str = ""
    # In words, for a request by hand.
    text: Text | None = None


class Unreadable(Message):
    """Never sent: stands for a request that was retained or malformed, so that it still gets a `Reply`."""

    to: Id
    id: Id | None = None
    detail: str
    text: Text | None = None
