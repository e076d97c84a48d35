"""Contacts in series and parallel, written as text such as `(A | B.1) & !C`. It is parsed, never run."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count

MAX_LETTERS, MAX_CONTACTS, MAX_NESTING = 2_000, 64, 12

NAME = re.compile(r"\w[\w/-]*")
_TOKEN = re.compile(rf"(?P<relay>{NAME.pattern})(?:\.(?P<group>[0-9]{{1,2}})(?![\w/-]))?|\S")
_HABITS = {"+": "| for parallel", "*": "& for series", "·": "& for series", "~": "! for a back contact"}


@dataclass(frozen=True, slots=True)
class Contact:
    """Contacts with the same relay, group and side are one piece of metal, wherever they are written."""

    relay: str
    back: bool
    # The relay's changeover set, where the text names one.
    group: int | None
    # Its place among the contacts of its expression, from 1.
    number: int

    def __str__(self) -> str:
        return f"{'!' * self.back}{self.relay}" + ("" if self.group is None else f".{self.group}")

    def closed(self, up: bool | None) -> bool | None:
        """For a sound contact of a relay that is up, down or unknown."""
        return None if up is None else up != self.back


@dataclass(frozen=True, slots=True)
class Series:
    parts: tuple["Expression", ...]

    def __str__(self) -> str:
        return " & ".join(str(part) if isinstance(part, Contact) else f"({part})" for part in self.parts)


@dataclass(frozen=True, slots=True)
class Parallel:
    parts: tuple["Expression", ...]

    def __str__(self) -> str:
        return " | ".join(f"({part})" if isinstance(part, Parallel) else str(part) for part in self.parts)


Expression = Contact | Series | Parallel


class ExpressionError(ValueError):
    def __init__(self, column: int, cause: str) -> None:
        super().__init__(f"at character {column}: {cause}")
        self.column = column


def parse(text: str) -> Expression:
    """`&` binds more tightly than `|`. Raises `ExpressionError`."""
    if len(text) > MAX_LETTERS:
        raise ExpressionError(MAX_LETTERS + 1, f"a circuit may have at most {MAX_LETTERS:,} characters")
    return _Parser(text).whole()


def contacts(expression: Expression) -> Iterator[Contact]:
    """In the order in which they are written."""
    if isinstance(expression, Contact):
        yield expression
    else:
        for part in expression.parts:
            yield from contacts(part)


def conducts(expression: Expression, closed: Callable[[Contact], bool | None]) -> bool | None:
    """None where it depends on a contact that is unknown."""
    if isinstance(expression, Contact):
        return closed(expression)
    decisive, unknown = isinstance(expression, Parallel), False
    for part in expression.parts:
        state = conducts(part, closed)
        if state is decisive:
            return decisive
        unknown |= state is None
    return None if unknown else not decisive


class _Parser:
    def __init__(self, text: str) -> None:
        self._tokens, self._end = _TOKEN.finditer(text), len(text) + 1
        self._token = next(self._tokens, None)
        self._numbers = count(1)

    def whole(self) -> Expression:
        expression = self._parallel(0)
        if self._token:
            raise self._unexpected("& or |")
        return expression

    def _parallel(self, depth: int) -> Expression:
        parts = [self._series(depth)]
        while self._take("|"):
            parts.append(self._series(depth))
        return Parallel(tuple(parts)) if len(parts) > 1 else parts[0]

    def _series(self, depth: int) -> Expression:
        parts = [self._item(depth)]
        while self._take("&"):
            parts.append(self._item(depth))
        return Series(tuple(parts)) if len(parts) > 1 else parts[0]

    def _item(self, depth: int) -> Expression:
        column = self._column
        if not self._take("("):
            return self._contact()
        if depth == MAX_NESTING:
            raise ExpressionError(column, f"brackets may be nested at most {MAX_NESTING} deep")
        inner = self._parallel(depth + 1)
        if self._token is None:
            raise ExpressionError(column, "this bracket is never closed")
        if not self._take(")"):
            raise self._unexpected("&, | or )")
        return inner

    def _contact(self) -> Contact:
        back, token = self._take("!"), self._token
        if token and back and token[0] == "(":
            raise ExpressionError(
                self._column, "! marks a back contact, so write it before each relay's name"
            )
        if not token or not token["relay"]:
            raise self._unexpected("a relay's name")
        if (number := next(self._numbers)) > MAX_CONTACTS:
            raise ExpressionError(self._column, f"a circuit may have at most {MAX_CONTACTS} contacts")
        self._token = next(self._tokens, None)
        return Contact(token["relay"], back, int(token["group"]) if token["group"] else None, number)

    def _take(self, sign: str) -> bool:
        if self._token is None or self._token[0] != sign:
            return False
        self._token = next(self._tokens, None)
        return True

    @property
    def _column(self) -> int:
        return self._token.start() + 1 if self._token else self._end

    def _unexpected(self, expected: str) -> ExpressionError:
        if self._token is None:
            return ExpressionError(self._column, f"the circuit ends where {expected} should follow")
        found = self._token[0][:40]
        habit = f"; write {_HABITS[found]}" if found in _HABITS else ""
        return ExpressionError(self._column, f"expected {expected}, found {found!r}{habit}")
