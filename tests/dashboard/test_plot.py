import re
import time
from datetime import UTC, datetime, timedelta
from xml.etree import ElementTree

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bmrc_dashboard import filters, i18n
from bmrc_dashboard.pictures.chart import Chart, Forecast, Span, described
from bmrc_dashboard.pictures.limits import Limits, level_bar
from bmrc_dashboard.pictures.plot import plot, small_plot
from bmrc_dashboard.pictures.scales import TimeAxis, value_axis

START, DAY = datetime(2020, 3, 1, tzinfo=UTC), timedelta(days=1)
END = START + 10 * DAY


def chart(means, limits=Limits(), forecast=None, title="Cable"):  # noqa: B008
    days = [(START + n * DAY, mean) for n, mean in enumerate(means) if mean is not None]
    spans = [Span(at, at + DAY, mean, mean - 1, mean + 1) for at, mean in days]
    return Chart(title, "V", limits, START, END, spans, forecast)


def drawn(markup, name):
    found = ElementTree.fromstring(markup).iter()
    return [each.attrib for each in found if each.get("class") == name]


def corners(path):
    return [(float(x), float(y)) for x, y in re.findall(r"(-?[\d.]+),(-?[\d.]+)", path["d"])]


def percent(text):
    return float(text.rstrip("%"))


def test_nothing_is_drawn_across_a_gap_and_a_lone_day_is_a_dot():
    markup = plot(chart([5, 6, 7, None, None, 5, None, 6, 6, 6]))
    assert drawn(markup, "plot-mean")[0]["d"].count("M") == 2
    assert [(each["x"], each["width"]) for each in drawn(markup, "plot-gap")] == [
        ("30.00%", "20.00%"),
        ("60.00%", "10.00%"),
    ]
    assert [x for x, _ in corners(drawn(markup, "plot-dots")[0])] == [55, 95]
    assert "No data" not in plot(chart([5] * 10))


def test_a_value_on_its_limit_is_drawn_on_the_limit_and_the_bands_lie_beyond():
    markup = plot(chart([20, 15, 10], Limits(low=10, warn_low=15)))
    heights = [y for _, y in corners(drawn(markup, "plot-mean")[0])]
    (warn,), (beyond,) = drawn(markup, "plot-warn"), drawn(markup, "plot-beyond")
    assert percent(warn["y"]) == pytest.approx(heights[1], abs=0.1)
    assert percent(beyond["y"]) == pytest.approx(heights[2], abs=0.1)
    assert percent(beyond["y"]) + percent(beyond["height"]) == pytest.approx(100, abs=0.1)
    assert heights == sorted(heights)


def test_the_fan_runs_from_the_fitted_line_to_the_dates_on_the_limit():
    forecast = Forecast(START, 20, END, 14, 10, END + 2 * DAY, END + 6 * DAY)
    falling = chart([20, 19, 18], Limits(low=10), forecast)
    markup = plot(falling)
    apex, soonest, latest = corners(drawn(markup, "plot-fan")[0])
    assert apex == corners(drawn(markup, "plot-fit")[0])[-1]
    assert (soonest[0] / apex[0], latest[0] / apex[0]) == pytest.approx((1.2, 1.6), abs=0.01)
    assert soonest[1] == pytest.approx(percent(drawn(markup, "plot-limit")[0]["y1"]), abs=0.1)
    assert re.search(r"From 20.0\sV to 18.0\sV.* reaches 10\sV: 1\d Mar 2020 – 1\d Mar", described(falling))
    assert "or later" in plot(chart([20], Limits(low=10), forecast._replace(latest=None)))


def test_a_quickening_trend_is_bent_to_end_at_its_present_slope():
    steady = Forecast(START, 20, END, 10, 5, END, None, per_day=-1)
    assert dict(steady.line())[START + 5 * DAY] == 15
    assert dict(steady._replace(per_day=-2).line())[START + 5 * DAY] == 17.5


def test_a_title_stays_text():
    assert "<script" not in plot(chart([1], title='"><script>')) + small_plot(chart([1], title='"><script>'))


numbers = st.floats(-1e12, 1e12)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(numbers, max_size=4), st.lists(st.none() | numbers, min_size=4, max_size=4))
def test_any_values_get_a_few_round_ticks_and_fit(values, limits):
    axis = value_axis(values)
    assert 2 <= len(axis.ticks) <= 7
    assert len({filters.number(tick, axis.digits) for tick in axis.ticks}) == len(axis.ticks)
    assert all(0 <= axis.y(value) <= 100.001 for value in values)
    markup = plot(chart(values, Limits(*limits))) + level_bar(next(iter(values), None), Limits(*limits))
    assert not re.search(r"\b(nan|inf)\b", markup)


def test_time_ticks_keep_to_the_local_calendar_when_the_clocks_change(monkeypatch):
    try:
        with monkeypatch.context() as patch, i18n.speaking("uk"):
            patch.setenv("TZ", "EET-2EEST,M3.5.0/3,M10.5.0/4")
            time.tzset()
            week = TimeAxis(START + 25 * DAY, START + 32 * DAY).ticks()
            year = TimeAxis(START, START + 365 * DAY).ticks()
    finally:
        time.tzset()
    assert {at.hour for at, _ in week} == {0}
    assert {at.astimezone(UTC).hour for at, _ in week} == {21, 22}
    assert [words for _, words in year][-3:] == ["лист.", "2021", "бер."]
