"""What a station can see of each of its points."""

from dataclasses import dataclass

from bmrc_core.points.plan import PointPlan
from bmrc_core.station.model import Station


@dataclass(frozen=True, slots=True)
class PointCoverage:
    point: str
    scheme: str
    throw_s: float
    watched: tuple[str, ...]
    unwatched: tuple[str, ...]
    sees_order: bool
    sees_start: bool


def point_coverage(station: Station) -> list[PointCoverage]:
    return [_of(PointPlan(station, name)) for name in station.points]


def _of(plan: PointPlan) -> PointCoverage:
    watched = plan.spec.relays.keys() | plan.spec.tied.keys()
    roles = {move.spec.role for move in plan.starters("minus")}
    return PointCoverage(
        plan.name,
        plan.spec.scheme,
        plan.throw_s,
        watched=tuple(own for own in plan.names if own in watched),
        unwatched=tuple(own for own in plan.names if own not in watched),
        sees_order=bool(plan.orders) or "order" in roles,
        sees_start=bool(plan.orders or roles),
    )
