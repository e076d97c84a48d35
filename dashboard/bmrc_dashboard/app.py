"""Puts the dashboard together."""

import importlib
import pkgutil
import secrets
from pathlib import Path

from fastapi import FastAPI
from fastapi.staticfiles import StaticFiles

from bmrc_core.service import VERSION
from bmrc_dashboard import api, api_series, events, pages
from bmrc_dashboard.archive import Archive, ArchiveUnavailableError
from bmrc_dashboard.guard import Guard
from bmrc_dashboard.live import Live
from bmrc_dashboard.logins import Logins
from bmrc_dashboard.past import Past
from bmrc_dashboard.users import Users


def create_app(
    live: Live, archive: Archive | None = None, users: Users | None = None, demo: object = None
) -> FastAPI:
    """With `users`, everybody must log in. `demo` reaches the pages as `site.demo`."""
    app = FastAPI(title="BMRC monitor", version=VERSION, docs_url=None, redoc_url=None)
    app.state.live, app.state.archive, app.state.demo = live, archive or Archive(), demo
    app.state.past = Past(app.state.archive)
    # A centre's `Drawings`.
    app.state.drawings = None
    app.state.streams = events.Streams()
    app.state.logins = Logins(users) if users else None
    # Without a login there are no sessions, and one token serves every page.
    app.state.csrf = secrets.token_urlsafe(32)
    app.add_middleware(Guard)
    app.add_exception_handler(ArchiveUnavailableError, api.unavailable)
    app.include_router(api.router)
    app.include_router(api_series.router)
    app.include_router(events.router)
    for found in pkgutil.iter_modules(pages.__path__):
        module = importlib.import_module(f"{pages.__name__}.{found.name}")
        if router := getattr(module, "router", None):
            app.include_router(router, include_in_schema=False)
        if install := getattr(module, "install", None):
            install(app)
    app.mount("/static", StaticFiles(directory=Path(__file__).with_name("static")), name="static")
    return app
