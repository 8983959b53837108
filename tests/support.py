"""Helpers that many tests share."""

import re
from pathlib import Path

import pytest

import credit_dsl

ROOT = Path(__file__).resolve().parent.parent


def assert_holds(book):
    """Every assert of a book, or of a deal's text, passes. There is at least one."""
    results = (credit_dsl.loads(book) if isinstance(book, str) else book).check()
    assert results
    assert [f"{each.location}: {each.message}" for each in results if not each.passed] == []


def refusal(action, *arguments):
    """The diagnostics that a call is refused with."""
    with pytest.raises(credit_dsl.CreditError) as caught:
        action(*arguments)
    return caught.value.diagnostics


def mistakes(text):
    """The line and code of each mistake in a deal's text."""
    return [(each.location.line, each.code) for each in refusal(credit_dsl.loads, text)]


def codes_in_source():
    """Every code that an error or a warning can have."""
    source = "".join(path.read_text("utf-8") for path in (ROOT / "credit_dsl").rglob("*.py"))
    return set(
        re.findall(
            r'\b(?:Fault|Diagnostic|error|fail|report|refusal|warn|fault)\(\s*(?:line, )?"([a-z-]+)"', source
        )
    )
