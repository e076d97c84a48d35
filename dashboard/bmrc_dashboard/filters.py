"""Times, numbers and addresses as the pages write them."""

from datetime import UTC, datetime
from urllib.parse import quote

from babel.dates import format_date
from babel.numbers import format_decimal

from bmrc_core.amounts import amount, unit_text
from bmrc_core.messages import Text
from bmrc_dashboard.i18n import _, language


def say(text: Text | None) -> str:
    return text.pick(language()) if text else ""


def number(value: float | None, digits: int = 0) -> str:
    if value is None:
        return "–"
    pattern = "#,##0" + ("." + "0" * digits if digits else "")
    # Adding zero turns the -0.0 of a rounded small negative into 0.0.
    return format_decimal(round(value, digits) + 0.0, pattern, locale=language())


def quantity(value: float | None, unit: str | None, exact: bool = False) -> str:
    """Three significant digits. A limit is `exact`: written as it was given."""
    if value is None:
        return "–"
    return say(amount(value, unit or "", digits=None if exact else 3)).replace(" ", "\N{NO-BREAK SPACE}")


def between(low: float, high: float, unit: str | None) -> str:
    """Two limits. A unit that they share is written once."""
    first, last = quantity(low, unit, exact=True), quantity(high, unit, exact=True)
    figure, space, own = first.partition("\N{NO-BREAK SPACE}")
    return f"{figure if last.endswith(space + own) else first}–{last}"


def unit_name(unit: str) -> str:
    return say(unit_text(unit))


def day(at: datetime) -> str:
    """A local date. This year's goes without the year."""
    local = at.astimezone()
    pattern = "d MMM" if local.year == datetime.now(UTC).astimezone().year else "d MMM y"
    return format_date(local, pattern, locale=language())


def clock(at: datetime) -> str:
    """Local time of day, with its zone."""
    return at.astimezone().strftime("%H:%M:%S %Z")


def moment(at: datetime) -> str:
    """Local date and time, with its zone."""
    return f"{at.astimezone():{'%d.%m.%Y' if language() == 'uk' else '%Y-%m-%d'}} {clock(at)}"


def duration(seconds: float) -> str:
    """In the one unit that suits it."""
    seconds = max(seconds, 0)
    if seconds < 60:
        return _("%(n)d s") % {"n": seconds}
    if seconds < 2 * 3600:
        return _("%(n)d min") % {"n": seconds // 60}
    if seconds < 2 * 86_400:
        return _("%(n)d h") % {"n": seconds // 3600}
    return _("%(n)d d") % {"n": seconds // 86_400}


def station_url(station: str) -> str:
    return f"/stations/{quote(station, safe='')}"


def incident_url(station: str, incident: str) -> str:
    return f"{station_url(station)}/incidents/{quote(incident, safe='')}"


def series_url(station: str, key: str) -> str:
    """A key may hold any letter, so it travels in the query."""
    return f"{station_url(station)}/series?key={quote(key, safe=':')}"
