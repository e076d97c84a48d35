"""What all payloads share, and what any service says of itself."""

from typing import Annotated, Literal

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field

Id = Annotated[str, Field(min_length=1, max_length=200)]
Language = Literal["uk", "en"]
SensorFault = Literal["rail", "noisy", "adc", "drift"]
Band = Literal["low", "warn_low", "normal", "warn_high", "high"]


class Message(BaseModel):
    # Unknown fields are ignored, so that a newer sender can add some.
    # A schema is built on first use: a node has no memory to spare for those that it never handles.
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)


def prepare(*kinds: type[Message]) -> None:
    """Builds their schemas now, so that the first of each is as quick as the rest."""
    for kind in kinds:
        kind.model_rebuild()


class Text(Message):
    """What railway staff read."""

    uk: str
    en: str

    def pick(self, language: str) -> str:
        return self.uk if language == "uk" else self.en


class Stamped(Message):
    """`seq` is the number of the sender's latest event in this boot."""

    source: Id
    boot: Id
    seq: Annotated[int, Field(ge=0, lt=2**62)]
    at: AwareDatetime
    mono: float


class Event(Stamped):
    """Takes the next `seq` (from 1), so a receiver can tell a gap or a repeat."""


class Status(Message):
    source: Id
    online: bool
    # `lost` is the will; `stopped` is a clean exit.
    state: Literal["running", "stopped", "lost"]
    boot: Id
    version: str = ""


class Heartbeat(Stamped):
    fingerprint: str = ""
    counters: dict[str, float] = {}
    # The sender's own standing troubles, by a short key. Diagnosis reports a node's as monitor faults.
    problems: dict[str, Text] = {}
