"""Pages from templates. Everything is escaped, and a misspelt name is an error."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from starlette.requests import Request
from starlette.responses import HTMLResponse

from bmrc_core.relays.telling import cascade_words, leading_part
from bmrc_dashboard import charts, filters, i18n, labels, overview
from bmrc_dashboard.pictures import plot
from bmrc_dashboard.pictures.limits import level_bar
from bmrc_dashboard.site import site_of

TEMPLATES = Path(__file__).parent / "templates"

environment = Environment(
    loader=FileSystemLoader(TEMPLATES),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    extensions=["jinja2.ext.i18n"],
)
environment.install_gettext_callables(  # type: ignore[attr-defined]
    i18n.gettext, i18n.ngettext, newstyle=True, pgettext=i18n.pgettext
)
environment.policies["ext.i18n.trimmed"] = True
environment.filters.update(
    say=filters.say,
    cascade_words=cascade_words,
    number=filters.number,
    between=filters.between,
    quantity=filters.quantity,
    unit_name=filters.unit_name,
    day=filters.day,
    clock=filters.clock,
    moment=filters.moment,
    duration=filters.duration,
    string_name=i18n.string_name,
)
environment.globals.update(
    labels=labels,
    leading_part=leading_part,
    overview=overview,
    charts=charts,
    plots=plot,
    level_bar=level_bar,
    language=i18n.language,
    string_name=i18n.string_name,
    station_url=filters.station_url,
    incident_url=filters.incident_url,
    series_url=filters.series_url,
    now=lambda: datetime.now(UTC),
)


def page(request: Request, template: str, /, status_code: int = 200, **context: Any) -> HTMLResponse:
    """The template gets `request`, `lang`, `site` and `link(**query)`, besides `context`."""

    def link(**query: object) -> str:
        """This page, with some of its query changed."""
        return f"?{request.url.include_query_params(**query).query}"

    lang = i18n.language_of(request)
    shared = {"request": request, "lang": lang, "link": link, "site": site_of(request)}
    with i18n.speaking(lang):
        html = environment.get_template(template).render(shared | context)
    return HTMLResponse(html, status_code, {"Cache-Control": "no-store"})
