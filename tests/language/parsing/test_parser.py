import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT, mistakes

import credit_dsl
from credit_dsl.book import headlines
from credit_dsl.language.parsing.parser import grammar


def test_the_grammar_has_no_conflict_and_no_clashing_terminals():
    assert grammar(strict=True).options.strict


def test_a_keyword_ends_at_a_word_boundary():
    assert credit_dsl.loads("quote nota = 1, quote orb = 2, let x = nota + orb")["x"] == 3
    assert mistakes("let x = 5Years") == [(1, "syntax")]


def test_a_mistake_just_after_a_table_is_one_mistake():
    assert mistakes("quote a = { 1Y: 1% } 2\nquote b = 1 1") == [(1, "syntax"), (2, "syntax")]


def test_a_long_sum_needs_no_deep_stack():
    assert credit_dsl.loads("let x = " + " + ".join(["1"] * 3000))["x"] == 3000


@pytest.mark.parametrize(
    "opener, closer", [("(", ")"), ("[", "]"), ("-(", ")"), ("abs(", ")"), ("{a: ", "}")]
)
def test_nesting_is_either_evaluated_or_refused(opener, closer):
    def nested(depth):
        return "quote q = 1\nlet x = " + opener * depth + "q" + closer * depth

    deepest = next(depth for depth in range(150, 0, -1) if loads_or_limit(nested(depth)))
    assert deepest >= 30
    assert mistakes(nested(5000)) == [(2, "limit")]


def loads_or_limit(text):
    try:
        return credit_dsl.loads(text)["x"]
    except credit_dsl.CreditError as problem:
        assert [each.code for each in problem.diagnostics] == ["limit"]


@pytest.mark.parametrize("text", ["", "\n\n", "# only a comment"])
def test_an_empty_file_is_a_book(text):
    assert credit_dsl.loads(text).check() == []


def test_text_from_a_word_processor():
    book = credit_dsl.loads("\ufeffquote société\u00a0= \u22125\u00a0%\r\nquote t = \u201cx\u201d\r\n")
    assert (book["société"], book["t"]) == (-0.05, "x")


SAMPLES = [
    re.findall(r"[\w.%]+|\s+|.", re.sub("#.*", "", path.read_text("utf-8")))
    for path in [
        ROOT / "library/examples/desk.credit",
        *sorted((ROOT / "tests/deals/language").glob("*.credit")),
    ]
]


@settings(max_examples=150)
@given(st.randoms(use_true_random=False), st.sampled_from(SAMPLES))
def test_a_damaged_file_gives_a_result_or_a_diagnostic(random, words):
    words = list(words)
    for _ in range(random.randint(1, 3)):
        at = random.randrange(len(words))
        words[at : at + random.randint(0, 2)] = random.sample(words, random.randint(0, 1))
    try:
        book = credit_dsl.loads("".join(words))
        assert all(result.message for result in book.check())
        for expression in headlines(book):
            assert book[expression] == book[expression]
    except credit_dsl.CreditError as problem:
        assert all(str(each) and each.location.line >= 1 for each in problem.diagnostics)
