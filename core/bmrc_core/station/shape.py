"""The model's complaints in a user's words, and what is left of a file that draws them."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from bmrc_core.station.model import Station
from bmrc_core.station.problems import KeyPath, Problem, nearest, quote

_EXPECTED = {
    "string_type": "text in quotes",
    "int_type": "a whole number, without quotes",
    "float_type": "a number, without quotes and with a point for decimals",
    "finite_number": "a finite number",
    "tuple_type": "a list in [ ]",
    "dict_type": "a table of keys",
    "model_type": "a table of keys",
    "greater_than": "a number above {gt:,.10g}",
    "greater_than_equal": "at least {ge:,.10g}",
    "less_than_equal": "at most {le:,.10g}",
    "literal_error": "{expected}",
    "string_too_long": "at most {max_length} characters",
    "string_pattern_mismatch": '"<adc>/<input>" or "gpio/<pin>"',
}


def shape_problems(errors: Sequence[ErrorDetails], root: type[BaseModel] = Station) -> Iterator[Problem]:
    misspelt = set()
    for error in errors:
        if error["type"] == "extra_forbidden":
            path = error["loc"]
            keys = keys_of(root, path[:-1])
            misspelt.add((*path[:-1], nearest(str(path[-1]), keys)))
            yield Problem(path, "unknown key", path, keys, "remove it")
    for error in errors:
        path = error["loc"]
        if error["type"] == "extra_forbidden" or (error["type"] == "missing" and path in misspelt):
            continue
        # Pydantic also calls a list too short when it has refused the items.
        if error["type"] == "too_short" and len(error["input"]) >= error["ctx"]["min_length"]:
            continue
        yield Problem(path[:-1] if path[-1] == "[key]" else path, _words(error))


def salvage(document: dict[str, Any], errors: Sequence[ErrorDetails]) -> tuple[Station | None, set[KeyPath]]:
    """The station without its faulty entries, so that the rest can be checked; and those entries."""
    kept = {key: dict(value) if isinstance(value, dict) else value for key, value in document.items()}
    faulty: set[KeyPath] = set()
    for error in errors:
        key, *inner = error["loc"]
        table = kept.get(str(key))
        if inner and isinstance(table, dict) and key not in ("battery", "drawing"):
            table.pop(inner[0], None)
            faulty.add((key, inner[0]))
        elif str(key) in kept:
            del kept[str(key)]
            faulty.add((nearest(str(key), Station.model_fields) or key,))
    if not kept.get("nodes"):
        kept["nodes"] = {"-": {}}
        faulty.add(("nodes",))
    with suppress(ValidationError):
        return Station.model_validate(kept | {"id": "-", "name": "-"}), faulty
    return None, faulty


def _words(error: ErrorDetails) -> str:
    kind, context = error["type"], error.get("ctx", {})
    if kind == "missing":
        return f"this {'item' if isinstance(error['loc'][-1], int) else 'key'} is missing; add it"
    if kind == "value_error":
        return str(context["error"])[:300]
    if kind == "too_short" and context["min_length"] > 1:
        return f"this list is too short; give at least {context['min_length']} entries"
    if kind == "too_short":
        return "this is empty; give at least one entry"
    if kind == "too_long":
        return f"{len(error['input']):,} entries are too many; give at most {context['max_length']:,}"
    if kind in _EXPECTED:
        return f"found {quote(error['input'])}; write {_EXPECTED[kind].format(**context)}"
    return f"found {quote(error['input'])}; {error['msg']}"


def keys_of(table: type[BaseModel], path: KeyPath) -> tuple[str, ...]:
    """The keys that the table at `path` may have."""
    keys = iter(path)
    for key in keys:
        annotation = table.model_fields[str(key)].annotation
        inner = get_args(annotation)
        if getattr(annotation, "__origin__", None) is dict:
            next(keys)
            table = inner[1]
        else:
            table = inner[0]
            if getattr(annotation, "__origin__", None) is tuple:
                next(keys)
    return tuple(table.model_fields)
