import random
import re

import pytest
from support import ROOT, refusal

from credit_dsl.base.errors import Source
from credit_dsl.language.parsing import formatter
from credit_dsl.language.parsing.formatter import format_source, without_locations
from credit_dsl.language.parsing.parser import parse_tokens

LIBRARY = sorted((ROOT / "library").rglob("*.credit"))
DEALS = [*LIBRARY, *sorted((ROOT / "tests" / "deals").rglob("*.credit"))]
LONG = "x" * 60


def formatted(text):
    return format_source(Source("deal", text))


def tree(text):
    return without_locations(parse_tokens(Source("deal", text))[0])


LAYOUTS = {
    "nothing": (" \n\n", ""),
    "only comments": ("\n\n  #a  \n\n\n# b", "#a\n\n# b\n"),
    "spacing": ("let  a=- b . c ( 1,x:2 ) [ 1 ]*( 2--3 )", "let a = -b.c(1, x: 2)[1] * (2 - -3)\n"),
    "literals": (
        'let a=[USD  1,000,5 BPS,1_0e3,5y,"a  # b",]',
        'let a = [USD  1,000, 5 BPS, 1_0e3, 5y, "a  # b"]\n',
    ),
    "statements": ("let a = 1, let b = 2\n\n\n\nlet c = 3", "let a = 1\nlet b = 2\n\nlet c = 3\n"),
    "one line": ("cds a like b{c:1,d:{1Y:2}}", "cds a like b { c: 1, d: { 1Y: 2 } }\n"),
    "empty": ("cds a\n{\n\n}", "cds a { }\n"),
    "several lines": ("cds a { b: 1,c: 2,\n\n\n\td: 3,\n\n}", "cds a {\n  b: 1, c: 2\n\n  d: 3\n}\n"),
    "too long": (f"cds a {{ b: {LONG}, c: {LONG} }}", f"cds a {{\n  b: {LONG}\n  c: {LONG}\n}}\n"),
    "120 columns": (f"cds a {{ b: {'x' * 107} }} # c", f"cds a {{ b: {'x' * 107} }}  # c\n"),
    "121 columns": (f"cds a {{ b: {'x' * 108} }}", f"cds a {{\n  b: {'x' * 108}\n}}\n"),
    "a tall entry": (
        "cds a { b: 1, c: {\nd: 2 }, e: 3 }",
        "cds a {\n  b: 1\n  c: {\n    d: 2\n  }\n  e: 3\n}\n",
    ),
    "comments": (
        "cds a {# b\n\n# c\nd: 1,# e\n# f\n\n}# g",
        "cds a {  # b\n  # c\n  d: 1  # e\n  # f\n}  # g\n",
    ),
    "continued": ('assert a+\nb\n\n-c>0\nelse "d"', 'assert a +\n  b\n  - c > 0\n  else "d"\n'),
    "signs in a list": ("let a = [1\n- 2\n-3]", "let a = [\n  1\n    - 2,\n  -3\n]\n"),
    "a lone operator": ("let a = [1\n- \n2]", "let a = [1\n  - 2]\n"),
    "brackets that hug": ("let a = f(g([\n1,2\n3]))", "let a = f(g([\n  1, 2,\n  3\n]))\n"),
    "rules": (
        "deal d{waterfall{if a\nand b{pay[c,e],f up to(1)}\nelse{pay c,\ne}}}",
        "deal d {\n  waterfall {\n    if a\n        and b { pay [c, e], f up to (1) } else {\n"
        "      pay c,\n        e\n    }\n  }\n}\n",
    ),
    "keywords as names": (
        "scenario s {a: to -1,\nand.b: in (2)}",
        "scenario s {\n  a: to - 1,\n  and.b: in(2)\n}\n",
    ),
    "a dot after a number": ("let a = 1 . 5Y", "let a = 1 .5Y\n"),
}


@pytest.mark.parametrize(("text", "expected"), LAYOUTS.values(), ids=LAYOUTS)
def test_the_layout(text, expected):
    assert formatted(text) == expected
    assert formatted(expected) == expected


@pytest.mark.parametrize(
    "text", ["let a = ", "cds a {\n  b: 1\nlet c = 2", "let a = 2026-02-30", "let a = $"]
)
def test_text_that_does_not_parse_is_refused(text):
    assert refusal(formatted, text)[0].location.line == 1


@pytest.mark.parametrize("wrong", ["let a = 1 - (2 - 3) # b", "let a = 1 - 2 - 3", "let a = 1 - # b"])
def test_a_layout_that_changes_the_content_is_refused(wrong, monkeypatch):
    monkeypatch.setattr(formatter, "_lay_out", lambda _: wrong)
    assert "left as it is" in refusal(formatted, "let a = 1 - 2 - 3 # b")[0].message


def test_the_same_tokens_can_differ_in_meaning():
    assert tree("let a = [1\n-2]") != tree("let a = [1\n- 2]") == tree("let a=[1-2]")


def test_the_library_is_formatted():
    texts = {path.name: path.read_text(encoding="utf-8") for path in LIBRARY}
    assert [name for name, text in texts.items() if formatted(text) != text] == []


def scrambled(text, chance):
    """The same tokens with other spaces, line ends and comments. Each comment has its own number."""
    pieces, before = [], None

    def line_end():
        return "".join(
            chance.choice(["\n", " \t\n\n", f' #{len(pieces)}.{n}, "{{\n'])
            for n in range(chance.randint(1, 2))
        )

    breaks = chance.choice([0, 0.05, 0.4])
    for word in parse_tokens(Source("deal", text))[1]:
        if word.type == "_SEP":
            pieces.append(chance.choice([", ", "," + line_end()]))
            if word == "\n" and chance.random() < 0.5 + breaks:
                pieces[-1] = line_end()
        else:
            is_unfinished = before in ("LBRACE", "LPAR", "LSQB", "_IS", "_COLON", "_COMMA", "TIMES", "AND")
            goes_on = word.type in ("RBRACE", "RPAR", "RSQB", "LBRACE", "ELSE", "WITHIN", "TIMES", "UNDER")
            if (is_unfinished or goes_on) and chance.random() < breaks:
                pieces.append(line_end())
            is_tight = before in ("PLUS", "MINUS") and pieces[-3].strip()[:1] in ("", "#")
            spaces = ["", " "] if is_unfinished and before != "AND" else [" ", "   ", "\t"]
            pieces += ["" if is_tight else chance.choice(spaces), str(word)]
        before = word.type
    return "".join(pieces)


def comments(text):
    """Each comment, with the code before it and whether it has a line to itself."""
    found = re.finditer(r'(?m)(^[ \t]*)?(#\d+\.\d+, "\{)$', text)
    return [(each[2], each[1] is None, len(re.sub(r"[\s,]", "", text[: each.start()]))) for each in found]


@pytest.mark.parametrize("path", DEALS, ids=lambda path: path.stem)
def test_any_spacing_keeps_its_meaning_and_comments_and_settles_at_once(path):
    original = path.read_text(encoding="utf-8")
    text = scrambled(original, random.Random(path.name))
    once = formatted(text)
    assert tree(once) == tree(original)
    assert comments(once) == comments(text)
    assert formatted(once) == once
    assert not re.search(r"[ \t]\n|\n\n\n|\t", once)
