"""Any input gives a result or a diagnostic. FUZZ_SCALE=50 runs fifty times as many cases."""

import os

import pytest
from fuzz import strategies
from fuzz.outcomes import READERS, try_table, try_text
from hypothesis import event, given, settings

SCALE = int(os.environ.get("FUZZ_SCALE", "1"))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz")


@settings(max_examples=20 * SCALE)
@given(strategies.grammatical())
def test_programs_from_the_grammar(folder, text):
    event("loaded", try_text(text, folder))


@settings(max_examples=40 * SCALE)
@given(strategies.formulas())
def test_formulas(folder, text):
    event("loaded", try_text(text, folder))


@settings(max_examples=30 * SCALE)
@given(strategies.from_schema())
def test_programs_from_the_schema(folder, text):
    event("loaded", try_text(text, folder))


@settings(max_examples=40 * SCALE)
@given(strategies.tables())
def test_tables(folder, table):
    event("loaded", try_table(*table, folder))


def test_the_prelude_loads(folder):
    assert try_text(strategies.PRELUDE, folder)


@pytest.mark.parametrize("reader", READERS)
def test_each_table_loads_before_it_is_spoilt(folder, reader):
    assert try_table(reader, READERS[reader][1].encode(), folder)
