from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bmrc_core.relays.expression import (
    MAX_CONTACTS,
    MAX_LETTERS,
    MAX_NESTING,
    ExpressionError,
    conducts,
    contacts,
    parse,
)

quick = settings(derandomize=True, deadline=None, database=None, max_examples=100)

RELAYS = ("A", "Ч1Н", "7/9ПК", "1-3СП")
ROWS = frozenset(product((False, True), repeat=len(RELAYS)))
gaps = st.sampled_from(["", " ", "\n\t"])


def contact(place, back, group, gap):
    """A circuit is drawn as its text, the rows of the truth table in which it conducts, and its last sign."""
    return f"{'!' * back}{gap}{RELAYS[place]}{group}", {row for row in ROWS if row[place] != back}, ""


def joined(parts, sign, gap, spare_brackets):
    texts = [
        f"({text})" if spare_brackets or (sign, inner) == ("&", "|") else text for text, _, inner in parts
    ]
    join = set.intersection if sign == "&" else set.union
    return f"{gap}{sign}{gap}".join(texts), join(*(rows for _, rows, _ in parts)), sign


circuits = st.recursive(
    st.builds(contact, st.integers(0, 3), st.booleans(), st.sampled_from(["", ".1", ".12"]), gaps),
    lambda inner: st.builds(
        joined, st.lists(inner, min_size=2, max_size=3), st.sampled_from("&|"), gaps, st.booleans()
    ),
    max_leaves=10,
)


def value(expression, row):
    return conducts(expression, lambda each: each.closed(row[RELAYS.index(each.relay)]))


@quick
@given(circuits, st.tuples(*[st.sampled_from([False, True, None])] * len(RELAYS)))
def test_a_circuit_keeps_its_truth_table_and_survives_printing(circuit, partly_known):
    text, rows, _ = circuit
    expression = parse(text)
    assert {row for row in ROWS if value(expression, row)} == rows
    assert parse(str(expression)) == expression
    numbers = [each.number for each in contacts(expression)]
    assert numbers == list(range(1, sum(map(text.count, "&|")) + 2))
    possible = {
        row in rows for row in ROWS if all(k in (None, v) for k, v in zip(partly_known, row, strict=True))
    }
    assert value(expression, partly_known) is None or possible == {value(expression, partly_known)}


@settings(quick, max_examples=300)
@given(st.text(max_size=20) | st.text("AЧ1.!&|() +/-", max_size=14))
def test_any_text_is_a_circuit_or_an_error_with_its_place(text):
    try:
        expression, column = parse(text), None
    except ExpressionError as error:
        column = error.column
    if column is None:
        assert parse(str(expression)) == expression
    else:
        assert column == len(text) + 1 or (column >= 1 and not text[column - 1].isspace())


@pytest.mark.parametrize(
    ("text", "column", "cause"),
    [
        ("", 1, "ends where a relay's name"),
        ("A + B", 3, "write | for parallel"),
        ("A & (B | C", 5, "never closed"),
        ("A B", 3, "expected & or |"),
        ("!(A | B)", 2, "before each relay"),
        ("A.123", 2, "found '.'"),
        ("print('x')", 6, "found '('"),
    ],
)
def test_an_error_names_the_place_and_the_cause(text, column, cause):
    with pytest.raises(ExpressionError) as caught:
        parse(text)
    assert caught.value.column == column
    assert cause in str(caught.value)


@pytest.mark.parametrize(
    ("make", "limit"),
    [
        (lambda n: "A" * n, MAX_LETTERS),
        (lambda n: "|".join("A" * n), MAX_CONTACTS),
        (lambda n: "(" * n + "A" + ")" * n, MAX_NESTING),
    ],
)
def test_each_limit_is_exact(make, limit):
    parse(make(limit))
    for size in (limit + 1, limit * 50):
        with pytest.raises(ExpressionError, match="at most"):
            parse(make(size))


def test_the_deepest_circuit_can_be_printed_and_read_again():
    text = "A & B"
    for _ in range(MAX_NESTING):
        text = f"A & (B | {text})"
    assert parse(str(parse(text))) == parse(text)
