"""A relay's circuit as lines for a terminal, from plus to minus, with its open contacts crossed."""

from bmrc_core.messages import RelayCircuit
from bmrc_core.relays.expression import Contact, Expression, Series
from bmrc_core.relays.telling import is_closed

_SIGNS = {True: "", False: "✗ ", None: "? "}


def circuit_lines(link: RelayCircuit, wiring: Expression, width: int) -> list[str]:
    """What does not fit on one line gets a line for each parallel branch, and folds between contacts."""
    whole = _one_line(link, wiring)
    if len(whole) <= width or isinstance(wiring, Contact):
        return [whole]
    parts = [circuit_lines(link, part, width - 2) for part in wiring.parts]
    return _in_series(parts, width) if isinstance(wiring, Series) else _in_parallel(parts)


def _one_line(link: RelayCircuit, wiring: Expression) -> str:
    if isinstance(wiring, Contact):
        return f"[{_SIGNS[is_closed(link, wiring)]}{wiring}]"
    parts = [_one_line(link, part) for part in wiring.parts]
    return " ─ ".join(parts) if isinstance(wiring, Series) else "{" + " | ".join(parts) + "}"


def _in_series(parts: list[list[str]], width: int) -> list[str]:
    lines: list[str] = []
    may_continue = False
    for part in parts:
        if may_continue and len(part) == 1 and len(joined := f"{lines[-1]} ─ {part[0]}") <= width:
            lines[-1] = joined
        else:
            lines += _hung(part, "─ ", "  ")
        may_continue = len(part) == 1
    return lines


def _in_parallel(parts: list[list[str]]) -> list[str]:
    first, *middle, last = parts
    between = (line for part in middle for line in _hung(part, "├ ", "│ "))
    return [*_hung(first, "┬ ", "│ "), *between, *_hung(last, "└ ", "  ")]


def _hung(lines: list[str], head: str, margin: str) -> list[str]:
    return [head + lines[0], *(margin + line for line in lines[1:])]
