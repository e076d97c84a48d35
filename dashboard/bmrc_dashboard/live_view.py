"""Snapshots of what is known now. Nothing in them changes once they are made."""

from typing import Literal

from pydantic import Field
from pydantic.json_schema import SkipJsonSchema

from bmrc_core import messages as m
from bmrc_core.deliveries import Delivery
from bmrc_core.incidents import Incident
from bmrc_core.station.model import Station

# `partial`: a node, diagnosis or the journal is unheard. `stale`: all are. `unknown`: none ever was heard.
DataState = Literal["live", "partial", "stale", "unknown", "broker_lost"]
# `silent` has missed its heartbeats; `stopped` and `lost` are its own word or its will.
SourceState = Literal["live", "silent", "stopped", "lost", "unknown"]

_STATES = ("unacknowledged", "acknowledged", "returned", "shelved", "out_of_service", "closed")
_SEVERITIES = ("high", "medium", "low")


class SourceView(m.Message):
    """A node or a service. All but `state` and `age_s` is the last that was heard, however old."""

    name: str
    is_node: bool
    state: SourceState
    # Since its latest heartbeat, by our own clock.
    age_s: float | None
    status: m.Status | None
    heartbeat: m.Heartbeat | None
    readings: m.Readings | None
    self_tests: tuple[m.SelfTest, ...]
    self_test_age_s: float | None


class StationSummary(m.Message):
    id: str
    name: str
    state: DataState
    # Since the latest heartbeat from any of its sources.
    age_s: float | None
    # False while the journal is unheard or ahead of us: no incidents then does not mean no faults.
    incidents_current: bool
    # The open ones, most urgent first.
    incidents: tuple[Incident, ...]

    @property
    def unacknowledged(self) -> int:
        return sum(map(calls_for_attention, self.incidents))


class StationView(StationSummary):
    """Levels and attempts come only from sources that are live: a name that is missing is unknown."""

    station: SkipJsonSchema[Station | None] = Field(default=None, exclude=True)
    sources: dict[str, SourceView]
    sensors: dict[str, m.SensorReading]
    buttons: dict[str, bool | None]
    inputs: dict[str, bool | None]
    battery_v: float | None
    battery_low: bool | None
    measurements: dict[str, m.GaugeReading]
    attempts: tuple[m.Progress, ...]
    # By route, oldest first. A lawful refusal opens no incident, so nothing else would show it.
    refusals: SkipJsonSchema[dict[str, m.Verdict]] = Field(default={}, exclude=True)
    # Newest first.
    deliveries: tuple[Delivery, ...]


class Notice(m.Message):
    """What has changed since the notice before."""

    broker: bool
    stations: tuple[str, ...]
    incidents: bool
    unacknowledged: int


def calls_for_attention(incident: Incident) -> bool:
    """An early warning makes no sound: nothing has failed."""
    return incident.state == "unacknowledged" and not incident.hidden_by and incident.kind != "warning"


def urgency(incident: Incident) -> tuple[bool, bool, bool, int, int, float]:
    """A sort key. A failed route stays above a lesser alarm even once it is acknowledged."""
    quiet = incident.state not in ("unacknowledged", "acknowledged")
    severity, state = _SEVERITIES.index(incident.severity), _STATES.index(incident.state)
    early = incident.kind == "warning"
    return early, bool(incident.hidden_by), quiet, severity, state, -incident.opened_at.timestamp()
