import psycopg
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pgwind.db.connection import value
from pgwind.db.errors import REFUSAL

NAMES = {"D": 101, "R": 50.5, "HH": 149, "H": 199.5, "LW": 106}


@pytest.fixture(scope="module")
def evaluate(new_database):
    query = "SELECT pgwind_core.evaluate(%s, pgwind_core.formula_variables(101, 149, 106), 'Test')"
    with new_database() as database, database.connect() as connection:
        yield lambda formula: value(connection, query, (formula,))


@pytest.mark.parametrize(
    ("formula", "expected_m"),
    [
        ("2*H", 399),
        ("2.5 + d / 2", 53),
        ("10 - 2 - 3", 5),
        ("2 ^ 3 ** 2", 512),
        ("-2 ^ 2 + 10", 6),
        ("max(3 * H, 500, min(R, HH))", 598.5),
        ("ceil(10 ^ ((LW - 35 - 11) / 20) / 10) * 10", 1000),
        ("ceil(10 ^ ((LW - 45 - 11) / 20) / 10) * 10", 320),
    ],
)
def test_values(evaluate, formula, expected_m):
    assert evaluate(formula) == expected_m


@pytest.mark.parametrize(
    "formula",
    [
        "",
        "2 H",
        "1 / 0",
        "(1",
        "1)",
        "2,5 * D",
        "9 ^ 9 ^ 9",
        "-1",
        "1e3",
        "NaN",
        "pg_sleep(9)",
        "1" + " + 1" * 99,
    ],
)
def test_refusals(evaluate, formula):
    with pytest.raises(psycopg.Error, match="Test: cannot use the distance"):
        evaluate(formula)


def _combine(parts):
    left, sign, right = parts
    results = {"+": left[1] + right[1], "-": left[1] - right[1], "*": left[1] * right[1]}
    return f"({left[0]} {sign} {right[0]})", results[sign]


trees = st.recursive(
    st.sampled_from(sorted(NAMES.items())) | st.integers(0, 99).map(lambda n: (str(n), n)),
    lambda inner: st.tuples(inner, st.sampled_from("+-*"), inner).map(_combine),
    max_leaves=8,
)


@given(trees.filter(lambda tree: 0 <= tree[1] <= 100_000))
def test_arithmetic_agrees_with_python(evaluate, tree):
    assert evaluate(tree[0]) == pytest.approx(tree[1])


tokens = [*"()+-*/^,. 0159", "**", "D", "H", "max(", "ceil(", "9" * 29, "." + "0" * 28 + "1", "٣", "'", "%s"]


@settings(max_examples=1000)
@given(st.lists(st.sampled_from(tokens), max_size=14).map("".join))
def test_any_text_gives_a_distance_or_a_refusal(evaluate, formula):
    try:
        distance_m = evaluate(formula)
    except psycopg.Error as error:
        assert error.sqlstate == REFUSAL
    else:
        assert 0 <= distance_m <= 100_000
