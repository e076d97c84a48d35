"""A series against its limits, styled by static/plot.css.

Everything is placed in percent, and only the curves are stretched, so words keep their size at any width.
"""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from math import log10

from markupsafe import Markup

from bmrc_core.amounts import suited
from bmrc_dashboard.filters import number as written
from bmrc_dashboard.filters import quantity, unit_name
from bmrc_dashboard.i18n import N_, _
from bmrc_dashboard.pictures.chart import Chart, Forecast, Span, dates, described
from bmrc_dashboard.pictures.markup import NOTHING, joined, tag
from bmrc_dashboard.pictures.scales import TimeAxis, ValueAxis, value_axis

# Percent of the height within which two labels would collide.
LABEL_ROOM = 6
# So short a gap at the end is only the archive lagging behind.
UNWRITTEN = timedelta(minutes=2)
LEGEND = {
    "mean": N_("Mean"),
    "spread": N_("Lowest to highest"),
    "gap": N_("No data"),
    "warn": N_("Warning band"),
    "beyond": N_("Beyond the limit"),
    "reported": N_("As reported"),
    "fit": N_("Fitted trend"),
    "fan": N_("Where it may go"),
}


def plot(chart: Chart) -> Markup:
    times, values = TimeAxis(chart.start, _horizon(chart)), _value_axis(chart)
    layers = {
        "gap": _gaps(chart, times),
        "warn": _bands("warn", chart.limits.warning_bands(), values),
        "beyond": _bands("beyond", chart.limits.beyond(), values),
    }
    curves = _history(chart, times, values) | _forecast(chart.forecast, times, values)
    reported = _reported(chart, times, values)
    drawing = tag(
        "svg",
        "plot-area",
        *layers.values(),
        *_grid(times, values, chart.unit),
        *_limit_lines(chart, values),
        _stretched(curves.values()),
        reported,
        *_future(chart, times, values),
        role="img",
        aria_label=described(chart),
    )
    drawn = layers | curves | {"reported": reported}
    keys = (tag("li", "", tag("i", f"plot-key is-{key}"), _(LEGEND[key])) for key in LEGEND if drawn.get(key))
    return tag("figure", "pic plot", drawing, tag("figcaption", "", tag("ul", "pic-legend", *keys)))


def small_plot(chart: Chart) -> Markup:
    """The shape alone, for a list."""
    if not chart.spans:
        return tag("span", "plot-small plot-none", "?" if chart.spans is None else _("No data"))
    times, values = TimeAxis(chart.start, chart.end), _value_axis(chart)
    return tag(
        "svg",
        "plot-small",
        _bands("warn", chart.limits.warning_bands(), values),
        _bands("beyond", chart.limits.beyond(), values),
        *(_level("plot-limit", values, each) for each in chart.limits.hard() if _within(values, each)),
        _stretched(_history(chart, times, values).values()),
        role="img",
        aria_label=described(chart),
    )


def _horizon(chart: Chart) -> datetime:
    """The future never takes more than half the width."""
    if not (forecast := chart.forecast):
        return chart.end
    past = chart.end - chart.start
    wanted = (forecast.latest or forecast.soonest + past / 3) - chart.end + past / 12
    return chart.end + min(max(wanted, past / 12), past)


def _value_axis(chart: Chart) -> ValueAxis:
    """A far limit would flatten the curve, so only the nearest is sure of a place."""
    seen = [value for each in chart.spans or () for value in (each.lowest, each.highest)]
    if forecast := chart.forecast:
        seen += (forecast.start, forecast.value, forecast.limit)
    if chart.reported:
        seen.append(chart.reported[1])
    limits = chart.limits.all()
    if not seen or not limits:
        return value_axis([*seen, *limits])
    lowest, highest = min(seen), max(seen)
    away = {each: max(lowest - each, each - highest, 0) for each in limits}
    nearest = min(away[each] for each in chart.limits.hard() or limits)
    reach = max(2 * nearest, highest - lowest)
    return value_axis([lowest, highest, *(each for each in limits if away[each] <= reach)])


def _runs(spans: Sequence[Span]) -> list[list[Span]]:
    """Nothing is drawn across a time with no data."""
    runs: list[list[Span]] = []
    for span in spans:
        if not runs or span.start - runs[-1][-1].end > (span.end - span.start) / 2:
            runs.append([])
        runs[-1].append(span)
    return runs


def _history(chart: Chart, times: TimeAxis, values: ValueAxis) -> dict[str, Markup]:
    def within(at: datetime) -> datetime:
        return min(max(at, chart.start), chart.end)

    def points(run: Iterable[Span], field: str) -> list[str]:
        return [_point(times, values, within(each.middle), getattr(each, field)) for each in run]

    runs = _runs(chart.spans or ())
    if not runs:
        return {}
    spread = "".join(f"M{' '.join(points(run, 'highest') + points(run[::-1], 'lowest'))}z" for run in runs)
    lines = "".join(f"M{' '.join(points(run, 'mean'))}" for run in runs if run[1:])
    # A stroke of no length is a dot, which stays round however the plot is stretched.
    dots = "".join(f"M{points(run, 'mean')[-1]}h0" for run in runs if not run[1:] or run is runs[-1])
    return {
        "spread": tag("path", "plot-spread", d=spread),
        "mean": tag("path", "plot-mean", d=lines) + tag("path", "plot-dots", d=dots),
    }


def _forecast(forecast: Forecast | None, times: TimeAxis, values: ValueAxis) -> dict[str, Markup]:
    if forecast is None:
        return {}
    now = _point(times, values, forecast.at, forecast.value)
    corners = [(forecast.soonest, forecast.limit), (forecast.latest or times.end, forecast.limit)]
    if forecast.latest is None:
        corners.append((times.end, forecast.value))
    fan = " ".join(_point(times, values, *corner) for corner in corners)
    return {
        "fan": tag("path", "plot-fan", d=f"M{now} {fan}z"),
        "fit": tag(
            "path", "plot-fit", d="M" + " ".join(_point(times, values, *each) for each in forecast.line())
        ),
    }


def _future(chart: Chart, times: TimeAxis, values: ValueAxis) -> Iterator[Markup]:
    if not (forecast := chart.forecast):
        return
    now = _percent(times.x(chart.end))
    yield tag("line", "plot-now", x1=now, x2=now, y1=-4, y2="100%")
    yield tag("text", "plot-tick", _("now"), x=now, y=-10)
    if forecast.soonest < times.end:
        ends = (max(times.x(forecast.soonest), 0), min(times.x(forecast.latest or times.end), 100))
        y, falling = _percent(values.y(forecast.limit)), forecast.limit < forecast.start
        beneath = _percent(max(*ends, 85))
        yield tag("line", "plot-dates", x1=_percent(ends[0]), x2=_percent(max(ends)), y1=y, y2=y)
        yield tag("text", "plot-when", dates(forecast), x=beneath, dx=-4, y=y, dy=20 if falling else -10)


def _reported(chart: Chart, times: TimeAxis, values: ValueAxis) -> Markup:
    if not chart.reported or not chart.start <= chart.reported[0] <= chart.end:
        return NOTHING
    at, value = chart.reported
    return tag("circle", "plot-reported", cx=_percent(times.x(at)), cy=_percent(values.y(value)), r=6)


def _gaps(chart: Chart, times: TimeAxis) -> Markup:
    if chart.spans is None or not chart.continuous:
        return NOTHING
    edges = [
        chart.start,
        *(at for run in _runs(chart.spans) for at in (run[0].start, run[-1].end)),
        chart.end,
    ]
    least = chart.spans[0].end - chart.spans[0].start if chart.spans else timedelta()
    return joined(
        tag("rect", "plot-gap", x=_percent(left), width=_percent(times.x(end) - left), y=0, height="100%")
        for start, end in zip(edges[::2], edges[1::2], strict=True)
        if end - start > (max(least, UNWRITTEN) if end == chart.end else least / 2)
        for left in (max(times.x(start), 0),)
    )


def _bands(kind: str, bands: Iterable[tuple[float, float]], values: ValueAxis) -> Markup:
    edges = ((max(values.y(upper), 0), min(values.y(lower), 100)) for lower, upper in bands)
    return joined(
        tag("rect", f"plot-{kind}", x=0, width="100%", y=_percent(top), height=_percent(bottom - top))
        for top, bottom in edges
        if bottom > top
    )


def _grid(times: TimeAxis, values: ValueAxis, unit: str) -> Iterator[Markup]:
    factor, unit = suited(max(abs(values.bottom), abs(values.top)), unit)
    places = max(values.digits - round(log10(factor)), 0)
    yield tag("text", "plot-unit", unit_name(unit), x=-8, y=-10)
    for value in values.ticks:
        yield _level("plot-grid", values, value)
        yield tag(
            "text", "plot-value", written(value * factor, places), x=-8, y=_percent(values.y(value)), dy=4
        )
    ticks = times.ticks()
    for index, (at, words) in enumerate(ticks):
        x, spare = _percent(times.x(at)), len(ticks) > 5 and index % 2
        yield tag("line", "plot-grid", x1=x, x2=x, y1=0, y2="100%")
        yield tag("text", "plot-tick is-spare" if spare else "plot-tick", words, x=x, y="100%", dy=18)
    yield tag("rect", "plot-frame", x=0, y=0, width="100%", height="100%")


def _limit_lines(chart: Chart, values: ValueAxis) -> Iterator[Markup]:
    """Each is named on its outer side, where the curve seldom is."""
    taken: list[float] = []
    for field in ("low", "high", "warn_low", "warn_high"):
        limit = getattr(chart.limits, field)
        if limit is None or not _within(values, limit):
            continue
        warns, y = field.startswith("warn"), values.y(limit)
        yield _level("plot-limit is-warning" if warns else "plot-limit", values, limit)
        if all(abs(y - other) > LABEL_ROOM for other in taken):
            taken.append(y)
            words = _("warning %(value)s") if warns else _("limit %(value)s")
            below = y < LABEL_ROOM or (field.endswith("low") and y < 100 - LABEL_ROOM)
            named = words % {"value": quantity(limit, chart.unit, exact=True)}
            yield tag("text", "plot-named", named, x=6, y=_percent(y), dy=14 if below else -5)


def _level(classes: str, values: ValueAxis, value: float) -> Markup:
    y = _percent(values.y(value))
    return tag("line", classes, x1=0, x2="100%", y1=y, y2=y)


def _stretched(curves: Iterable[Markup]) -> Markup:
    return tag("svg", "plot-curves", *curves, viewBox="0 0 100 100", preserveAspectRatio="none")


def _within(values: ValueAxis, value: float) -> bool:
    return values.bottom <= value <= values.top


def _point(times: TimeAxis, values: ValueAxis, at: datetime, value: float) -> str:
    return f"{times.x(at):.2f},{values.y(value):.1f}"


def _percent(share: float) -> str:
    return f"{share:.2f}%"
