"""The report's words, numbers and translations."""

import ast
import re
import tomllib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pgwind
from pgwind.analysis.cost.prices import describe
from pgwind.model.cost.prices import MODELS
from pgwind.output.report.charts import round_edges
from pgwind.output.report.language import Language, catalogue

ROOT = Path(pgwind.__file__).parent
DE, EN = Language("de"), Language("en")
BLANK = r"\{\w+\}"


@pytest.mark.parametrize(
    ("amount", "decimals", "english", "german"),
    [
        (1234567.891, 1, "1,234,567.9", "1.234.567,9"),
        (1000, None, "1,000", "1.000"),
        (0.075, None, "0.075", "0,075"),
        (-0.01, 1, "0.0", "0,0"),
        (-1200, 0, "−1,200", "−1.200"),
        (None, 1, "–", "–"),
    ],
)
def test_numbers(amount, decimals, english, german):
    assert (EN.number(amount, decimals), DE.number(amount, decimals)) == (english, german)


def test_a_little_does_not_pass_for_nothing():
    assert [DE.amount(ha) for ha in (0, 1e-9, 0.03, 0.06)] == ["0,0", "0,0", "<\xa00,1", "0,1"]


def test_both_languages_have_the_same_blanks():
    for key, (english, german) in catalogue("words").items():
        assert set(re.findall(BLANK, english)) == set(re.findall(BLANK, german)), key
    for english, german in catalogue("german")["sentences"].items():
        blanks = [f"{{{n}}}" for n in range(len(re.findall(BLANK, english)))]
        assert sorted(re.findall(BLANK, german)) == blanks, english


def test_sentences_keep_their_figures_and_names():
    assert DE.sentence(
        "The data of 'a, 1.5' covers only 84.9% of the study area. "
        "Elsewhere no object of it is known to rules 'housing', 'zone 2.5'."
    ) == (
        "Die Daten aus 'a, 1.5' decken nur 84,9 % des Untersuchungsgebiets ab. "
        "Im übrigen Gebiet fehlen ihre Objekte für die Kriterien „Wohnbebauung“, „zone 2.5“."
    )
    assert DE.sentence("The wakes of 12,345 existing turbines are included.").endswith(" 12.345.")
    assert all(DE.sentence(describe(prices)) for prices in MODELS.values())


def test_a_sentence_that_says_more_is_not_translated():
    known = "The wakes of 3 existing turbines are included."
    assert DE.sentence(f"{known} But not at night.") is None
    assert DE.sentence("Rule 'a' was skipped, so its land counts as free: a new cause.") is None


def test_the_default_preset_is_translated():
    preset = tomllib.loads((ROOT / "analysis/presets/germany-2026.toml").read_text("utf-8"))
    for name, rule in preset["rules"].items():
        assert DE.sentence(rule["source"]) and DE.term("rules", name) != name, name
        assert DE.term("themes", rule["theme"]) != rule["theme"], name


def test_every_translation_still_has_its_english_sentence():
    """If this fails, a sentence was reworded: bring output/templates/german.toml into line."""
    texts = [(ROOT / "analysis/presets/germany-2026.toml").read_text("utf-8")]
    for folder in ("analysis", "demo", "etl", "model"):
        for path in (ROOT / folder).rglob("*.py"):
            nodes = ast.walk(ast.parse(path.read_text("utf-8")))
            texts += [
                node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)
            ]
    source = " ".join(texts)
    # The program joins its sentences from clauses, and the last three from single words.
    clauses = {
        clause.strip(" %'°()[]")
        for english in catalogue("german")["sentences"]
        for clause in re.split(BLANK + r"|[.,:;()?](?: |$)| \(", english)
    }
    clauses -= {"Did you mean", "no dataset holds", "turbine types is derived from the power curve"}
    lost = sorted(clause for clause in clauses if clause not in source)
    assert not lost, "\n".join(lost)


@given(st.lists(st.floats(-100, 1e5), min_size=1), st.integers(4, 30))
def test_classes_take_in_every_value(values, classes):
    edges = round_edges(np.array(values), classes)
    assert (np.diff(edges) > 0).all()
    assert np.histogram(values, edges)[0].sum() == len(values)
