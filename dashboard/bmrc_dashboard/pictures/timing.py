"""An attempt's timing chart. Times are percentages of the width, so its text keeps its size on a phone."""

from collections.abc import Iterator, Sequence
from math import ceil, floor, log10

from markupsafe import Markup

from bmrc_core.messages import Finding, Moment
from bmrc_dashboard.i18n import _
from bmrc_dashboard.pictures.markup import NOTHING, shortened, states, tag

TOP, LANE, PULSE, AXIS = 38, 40, 14, 24
LEFT, WIDTH = 1.0, 94.0
MOST_TICKS = 6


def timing_chart(finding: Finding) -> Markup:
    moments = sorted(finding.timeline, key=lambda moment: moment.ms)
    if not moments:
        return NOTHING
    lanes: dict[tuple[str, str], list[Moment]] = {}
    # At a small station the lanes are relays, and a deadline belongs to a whole cascade.
    names = _names() | ({"button": _("Order for route"), "circuit": _("Relay")} if finding.trail else {})
    for moment in moments:
        if finding.trail and moment.what != "circuit":
            continue
        changes = lanes.setdefault(("button" if moment.what == "button" else "circuit", moment.name), [])
        if moment.what in ("button", "circuit"):
            changes.append(moment)
    # The upper bound only keeps a nonsensical time from overflowing.
    end = min(max(moments[-1].ms, 10) * 1.08, 1e12)
    bottom = TOP + LANE * len(lanes)
    title = _("Timing of the attempt, in ms from the first press")
    chart = tag(
        "svg",
        "",
        tag("title", "", title),
        tag("desc", "", "; ".join(_told(moment, names) for moment in moments)),
        *_axis(end, bottom),
        *_marks(moments, end, bottom),
        *(
            _lane(
                names[what],
                name,
                changes,
                end,
                TOP + LANE * row,
                what == "circuit" and name == finding.circuit,
            )
            for row, ((what, name), changes) in enumerate(lanes.items(), 1)
        ),
        role="img",
        width="100%",
        height=bottom + AXIS + 6,
    )
    return tag("figure", "pic pic-timing", chart, tag("figcaption", "pic-note", title))


def _x(ms: float, end: float) -> str:
    return f"{LEFT + WIDTH * ms / end:.2f}%"


def _names() -> dict[str, str]:
    return {"button": _("Button"), "circuit": _("Circuit"), "due": _("Deadline"), "scan": _("Scan")}


def _told(moment: Moment, names: dict[str, str]) -> str:
    level = f" = {moment.on:d}" if moment.what in ("button", "circuit") else ""
    return f"{moment.ms:.0f} {_('ms')}: {names[moment.what]} {moment.name}{level}"


def _axis(end: float, bottom: int) -> Iterator[Markup]:
    decade = 10 ** floor(log10(end / MOST_TICKS))
    step = next(decade * times for times in (1, 2, 5, 10) if decade * times * MOST_TICKS >= end)
    for ms in range(0, ceil(end), step):
        x = _x(ms, end)
        yield tag("line", "pic-grid", x1=x, x2=x, y1=TOP, y2=bottom + 6)
        label, anchor = (str(ms), "middle") if ms else (f"0 {_('ms')}", "start")
        yield tag("text", "pic-tick", label, x=x, y=bottom + AXIS - 2, text_anchor=anchor)


def _marks(moments: Sequence[Moment], end: float, bottom: int) -> Iterator[Markup]:
    for what, y in (("due", 13), ("scan", 30)):
        times = [moment.ms for moment in moments if moment.what == what]
        for ms in times:
            yield tag("line", f"pic-mark is-{what}", x1=_x(ms, end), x2=_x(ms, end), y1=y - 10, y2=bottom)
        if times:
            late = times[0] > end / 2
            yield tag(
                "text",
                f"pic-mark-label is-{what}",
                f"{_names()[what]} {times[0]:.0f} {_('ms')}",
                x=_x(times[0], end),
                y=y,
                dx=-6 if late else 6,
                text_anchor="end" if late else "start",
            )


def _lane(what: str, name: str, changes: Sequence[Moment], end: float, y: int, failed: bool) -> Markup:
    label = f"{what} {shortened(name, 28)}"
    if failed and not changes:
        label += ": " + _("no current seen")
    pulses = (
        tag(
            "rect",
            "pic-pulse",
            x=_x(rose, end),
            y=y - PULSE,
            width=f"{max(WIDTH * (fell - rose) / end, 0.2):.2f}%",
            height=PULSE,
        )
        for rose, fell in _pulses(changes, end)
    )
    return tag(
        "g",
        states("pic-lane", failed=failed),
        tag("line", "pic-base", x1=_x(0, end), x2=_x(end, end), y1=y, y2=y),
        *pulses,
        tag("text", "", label, x=_x(0, end), dx=4, y=y - PULSE - 5),
        data_lane=name,
    )


def _pulses(changes: Sequence[Moment], end: float) -> Iterator[tuple[float, float]]:
    rose = 0.0 if changes and not changes[0].on else None
    for change in changes:
        if change.on and rose is None:
            rose = change.ms
        elif not change.on and rose is not None:
            yield rose, change.ms
            rose = None
    if rose is not None:
        yield rose, end
