"""Deal files as a word processor or Windows saves them."""

from datetime import date

import pytest
from support import refusal

import credit_dsl
from credit_dsl.tables.text import encoded_like, read_source


@pytest.mark.parametrize(
    ("written", "value"),
    [
        ("120 bp", 0.012),
        ("5\u00a0%", 0.05),
        ("5\u2009%", 0.05),
        ("\u22125 %", -0.05),
        ("1e\u22124", 1e-4),
        ("USD\u00a0\u20135m", -5e6),
        ("2026\u201312\u201318", date(2026, 12, 18)),
        ("2026\u201112\u201118", date(2026, 12, 18)),
        ("\u201cA\u201d", "A"),
        ("\u2018Moody\u2019s\u2019", "Moody\u2019s"),
    ],
)
def test_typography(written, value):
    assert credit_dsl.loads(f"let\u00a0a = {written}")["a"] == value


@pytest.mark.parametrize("character", "\u200b\u200d\u2060\u00ad\ufeff\u2018\u2019\u2014")
@pytest.mark.parametrize("text", ["let a{}b = 1", "let a = 1{}0"])
def test_any_other_character_is_named(text, character):
    assert f"U+{ord(character):04X}" in refusal(credit_dsl.loads, text.format(character))[0].message


def test_an_accent_in_either_form_is_one_name():
    book = credit_dsl.loads("quote cafe\u0301 = 2\nlet b = caf\u00e9 + 1")
    book.set("cafe\u0301", 3)
    assert (book["b"], book["caf\u00e9"]) == (4, 3)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings_are_read_and_kept(tmp_path, encoding):
    path = tmp_path / "a.credit"
    path.write_bytes(
        "# Soci\u00e9t\u00e9\r\nlet a = \u20135\u00a0%\r\nlet b = \u201cx\u201d\r\n".encode(encoding)
    )
    book = credit_dsl.load(path)
    assert (book["a"], book["b"]) == (-0.05, "x")
    assert encoded_like(path.read_bytes(), read_source(path).text) == path.read_bytes()


@pytest.mark.parametrize("text", ["let \u00e9 = 1", 'let a = "#\u00e9"', "let a = \u201c#\u00e9\u201d"])
def test_a_code_page_is_not_guessed(tmp_path, text):
    (tmp_path / "a.credit").write_bytes(text.encode("cp1252"))
    assert [each.code for each in refusal(credit_dsl.load, tmp_path / "a.credit")] == ["encoding"]


@pytest.mark.parametrize("soft", ["\v", "\u2028"])
def test_a_soft_line_break_does_not_hide_a_term_in_a_comment(soft):
    with pytest.raises(credit_dsl.CreditError, match=f"U\\+{ord(soft):04X}") as caught:
        credit_dsl.loads(f"valuation_date undated\nlet a = 1 # first{soft}+ 2\n")
    assert caught.value.diagnostics[0].location.line == 2
    assert (
        credit_dsl.loads(f'valuation_date undated\nlet b = "#{soft}x"\nlet a = 1{soft}+ 2 # c{soft}\n')["a"]
        == 3
    )
