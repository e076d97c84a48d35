"""The tables of tonal track circuits."""

from typing import Annotated

from pydantic import Field

from bmrc_core.station.fields import At, Name, Positive, Table

Volts = Annotated[Positive, Field(le=300)]
Scale = Annotated[Positive, Field(le=1_000)]


class TrackLevels(Table):
    """The RMS front end: a level is (volts at the ADC - `zero_v`) * its scale."""

    receiver_scale: Scale = 1
    generator_scale: Scale = 4
    # Lifts "no signal" off the rail, where it would look like a broken lead.
    zero_v: Annotated[float, Field(ge=0, le=5.5, strict=True)] = 0.25
    period_s: Annotated[float, Field(ge=0.1, le=3_600, strict=True)] = 1
    hold_s: Annotated[float, Field(ge=10, le=3_600, strict=True)] = 15


class TrackCircuit(Table):
    """One receiver, its relay and the rails that feed it."""

    relay: Name
    receiver: At
    generator: At | None = None
    # Circuits that give the same name share that end.
    feed_end: Name | None = None
    receiver_end: Name | None = None
    neighbours: Annotated[tuple[Name, ...], Field(max_length=16)] = ()
    # No train can come but over a neighbour. Off unless stated, so that an omission blames no train.
    enclosed: Annotated[bool, Field(strict=True)] = False
    train: Name | None = None
    supply: Name | None = None
    min_v: Volts | None = None
    max_v: Volts | None = None
    generator_v: Volts | None = None
    residual_v: Volts = 0.2
    length_m: Annotated[Positive, Field(le=10_000)] | None = None
    frequency_hz: Annotated[Positive, Field(le=100_000)] | None = None
    receiver_scale: Scale | None = None
    generator_scale: Scale | None = None
    place: Annotated[str, Field(max_length=200)] = ""
