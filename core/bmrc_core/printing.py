"""Pages to print: each is one HTML file that loads nothing and runs nothing."""

from functools import cache
from pathlib import Path

from jinja2 import Environment, StrictUndefined, Template

_START = """\
<!doctype html>
<html lang="{{ language }}">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
"""


@cache
def page_template(path: Path) -> Template:
    """The file holds the page's title, style and body. Rendering it takes a `language`."""
    pages = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    return pages.from_string(f"{_START}{path.read_text('utf-8')}</html>")
