"""What diagnosis keeps across a restart. It holds no times: a monotonic clock does not survive a reboot."""

from typing import Literal

from pydantic import BaseModel

from bmrc_core.station.measure_tables import Limit
from bmrc_diagnosis.demand import Doubt
from bmrc_diagnosis.picture import Mark


class OpenCause(BaseModel):
    """A failure that has been reported and not yet seen to end."""

    circuits: list[str]
    # The parts common to every group measured for it.
    common: list[str]
    attempt: str


class SavedAttempt(BaseModel):
    id: str
    route: str
    marks: dict[str, Mark]
    settled: list[str]
    doubt: Doubt | None
    rivals: tuple[str, ...] = ()


class OpenRelay(BaseModel):
    """A relay of a small station that has been reported, with the state in which it was found."""

    relay: str
    up: bool
    # The contacts of its circuit that have not yet been seen to work, by their place.
    contacts: list[int] = []
    # The relays whose monitor input could explain it too.
    inputs: list[str] = []
    # False while its verdict is `undetermined`, so that better evidence brings another.
    named: bool = True


class SavedSetting(BaseModel):
    id: str
    route: str
    front: int
    told: list[str]
    failed: bool


class PointFailure(BaseModel):
    """It stands until the point is detected at `to`, or anywhere if that is None."""

    to: Literal["plus", "minus"] | None
    # The relay at which a throw stalled; empty for a loss of detection.
    relay: str


class Memory(BaseModel):
    format: Literal[1] = 1
    fingerprint: str = ""
    standing: list[str] = []
    causes: dict[str, OpenCause] = {}
    deaf: list[str] = []
    attempts: list[SavedAttempt] = []
    points: dict[str, list[PointFailure]] = {}
    relays: dict[str, OpenRelay] = {}
    settings: list[SavedSetting] = []
    # By measurement, the band that has been reported.
    bands: dict[str, Limit] = {}
