"""What `bmrc check` says of a station's slow channels."""

import math
from collections.abc import Iterator

from bmrc_core.station import Station
from bmrc_core.station.measure_tables import LIMITS
from bmrc_core.station.rounds import GUARD_S, busy_share, instant_s, rounds
from bmrc_core.station.workload import workloads

# Of the time between sweeps; the rest is for re-reads, scans and publishing.
GAP_SHARE = 0.6


def fields(station: Station) -> dict[str, object]:
    """For the report as JSON."""
    if not station.gauges:
        return {}
    return {
        "measurements": {
            name: spec.model_dump() | {"step": spec.least_move, "hysteresis": spec.margin}
            for name, spec in station.measurements.items()
        },
        "rounds": [each._asdict() for each in rounds(station)],
    }


def rows(station: Station) -> list[tuple[str, ...]]:
    table = [
        (
            "Measurement",
            "Unit",
            "Low",
            "Warn low",
            "Warn high",
            "High",
            "Step",
            "Hysteresis",
            "Delay",
            "While",
        )
    ]
    return table + [
        (
            name,
            spec.unit,
            *(f"{spec.limits[key]:g}" if key in spec.limits else "-" for key in LIMITS),
            f"{spec.least_move:.3g}",
            f"{spec.margin:.3g}",
            f"{spec.delay_s:g} s",
            spec.only_while or "",
        )
        for name, spec in station.measurements.items()
    ]


def delays(station: Station) -> Iterator[str]:
    for each in rounds(station):
        if each.late:
            first, others = each.measurements[0], len(each.measurements) - 1
            named = f"{first} and {others} more on its address lines" if others else first
            levels = any(name not in station.measurements for name in each.measurements)
            where = " in [track_levels]" if levels else ""
            yield (
                f"{each.node}: a round of {named} takes about {each.round_s:.1f} s, longer than the period_s "
                f"of {each.period_s:g}. Raise period_s to {math.ceil(each.round_s)}{where}, lower settle_us, "
                "or give some of them other address pins and another ADC input."
            )
    for load in workloads(station):
        own = [spec.at for spec in station.gauges.values() if spec.at.startswith(f"{load.node}/")]
        if not own:
            continue
        gap_s = (load.period_ms - load.sweep_ms) / 1000 - GUARD_S
        if gap_s < max(instant_s(station, at) for at in own):
            yield f"{load.node}: the sweeps leave no gap in which to read a slow channel. Raise period_ms."
        elif (share := busy_share(station, load.node)) > GAP_SHARE * gap_s * 1000 / load.period_ms:
            yield (
                f"{load.node}: its slow channels need {share:.0%} of the time, more than sweeps can spare. "
                "Raise their period_s, or move some to another node."
            )
