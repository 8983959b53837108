"""Random deal files and tables, most of them near enough to right to get past the parser."""

import functools
import re

from fuzz.edges import edges
from fuzz.outcomes import READERS
from hypothesis import strategies as st
from hypothesis.extra.lark import from_lark
from lark import Lark
from support import ROOT

import credit_dsl.products  # noqa: F401
from credit_dsl.base.units import Dimension
from credit_dsl.schema.kinds import KINDS, kinds_of, nested_kinds
from credit_dsl.schema.members import Role, members_of

PRELUDE = """valuation_date 2026-12-18
discount_curve usd { currency: USD, flat: 4% }
issuer A { recovery: 40%, spreads: { 1Y: 80bp, 5Y: 100bp } }
cds c { reference: A, protection: buy, notional: USD 1m, coupon: 100bp, maturity: 5Y }
quote q = 2%
scenario s { q: 3% }
"""
_LITERALS = {
    "NUMBER": ["0", "1", "2", "0.5", "40%", "120bp", "1e308", "1e-320"],
    "MONEY": ["USD 1m", "USD 0", "EUR -5", "USD 1e308"],
    "DATE": ["2026-12-18", "2031-02-28", "0001-01-01", "9999-12-31"],
    "TENOR": ["5Y", "0D", "1.5M", "99999Y"],
    "STRING": ['"A"', '""'],
}
_NAMES = ["A", "c", "q", "s", "x", "usd", "pv", "spreads", "cds", "issuer", "recovery", "survival", "sum"]
_CELLS = [
    *(
        "",
        " ",
        "NA",
        "nan",
        "inf",
        "-1",
        "0",
        "1e999",
        "1e-999",
        "1e300",
        "100%",
        "120 bp",
        "1,234",
        '"1,234"',
    ),
    *(
        "(5)",
        "$5",
        "1.2.3",
        "03/04/2026",
        "Dec-2015",
        "202409",
        "45000",
        "0000-00-00",
        "9999-12-31",
        "5Y",
        "0Y",
    ),
    *("36 months", "TRUE", "Total", '"', "\x00", "é", "²", "٣", "9" * 400, "A", "ACME", "D", "date"),
]


@functools.cache
def _from_grammar(start):
    text = (ROOT / "grammar/credit.lark").read_text()
    # Hypothesis cannot draw a declared terminal, and would put comments between the tokens.
    text = re.sub(r"(?m)^%.*| \| BROKEN", "", text)
    lark = Lark(text, start=start)
    words = {each.name: [each.pattern.value] for each in lark.terminals if each.pattern.type == "str"}
    words |= _LITERALS | {"NAME": _NAMES, "_SEP": ["\n"], "MINUS": ["-"], "COMPARE": ["==", "<", ">="]}
    spaced = {name: st.sampled_from([f"{each} " for each in them]) for name, them in words.items()}
    used = {each.name for each in lark.terminals}
    return from_lark(lark, start=start, explicit={name: spaced[name] for name in spaced if name in used})


def grammatical():
    return _from_grammar("file").map(PRELUDE.__add__)


def formulas():
    atoms = [*(each for them in _LITERALS.values() for each in them), "q", "c.pv", "A.spreads", "true", "[]"]
    forms = [f"({{}} {sign} {{}})" for sign in ("+", "-", "*", "/", "<", "==", "and")]
    forms += ["min({}, {})", "max([{}, {}])", "sum({} for x in [{}])", "A.survival({})", "-{}", "abs({})"]
    forms += ["({} under {{ q: {} }})", "A.spreads[{}]", "[{}][{}]", "{{ 1Y: {}, 2Y: {} }}"]
    forms += [
        "if(q > 0%, {}, {})",
        "if({}, 1, 2)",
        "({}..{})",
        "({} in {})",
        "lookup({}, {})",
        "largest({}, {})",
    ]
    forms += [
        "round({}, to: {})",
        "[x for x in {} if {}]",
        "{{ x: {} for x in {} }}",
        "max(x for x in {} by {})",
    ]
    forms += ["[c.pv under {{ q: x }} for x in {}]", "known({})", "previous({})", "sum({} for x in 1..300)"]
    formula = st.recursive(
        st.sampled_from(atoms),
        lambda inner: st.builds(str.format, st.sampled_from(forms), inner, inner),
        max_leaves=4,
    )
    return formula.map(lambda each: f"{PRELUDE}let x = {each}\n")


def _value(draw, field_type, blocks):
    family = draw(st.sampled_from(field_type.dimensions))
    if family is Dimension.BLOCK:
        kinds = [each for each in kinds_of(field_type.of) if each not in nested_kinds()]
        if not kinds or len(blocks) > 5:
            return "A"
        return _block(draw, draw(st.sampled_from(kinds)), blocks)
    if family is Dimension.CHOICE:
        return draw(st.sampled_from([each.value for each in field_type.of]))
    if family is Dimension.LIST:
        return f"[{', '.join(_value(draw, field_type.item, blocks) for _ in range(draw(st.integers(0, 2))))}]"
    if family is Dimension.TABLE:
        key = field_type.key.example if field_type.key else "id"
        return f"{{ {key}: {_value(draw, field_type.item, blocks)} }}"
    if family in (Dimension.NUMBER, Dimension.MONEY, Dimension.TENOR) and draw(st.integers(0, 7)) == 7:
        return draw(st.sampled_from(edges(field_type)))
    return field_type.example


def _block(draw, kind, blocks):
    """Adds a block of the kind, and those that it names. Returns its name."""
    at = len(blocks)
    blocks.append("")
    way = draw(st.sampled_from(kind.one_of)) if kind.one_of else ()
    rivals = {name for each in kind.one_of for name in each}
    terms = [
        f"{name}: {_value(draw, field.field_type, blocks)}"
        for name, field in kind.fields.items()
        if not (field.nested or field.inferred)
        and (name in way if name in rivals else field.required or draw(st.integers(0, 11)) == 11)
    ]
    blocks[at] = f"{kind.name} b{at} {{ {', '.join(terms)} }}\n"
    return f"b{at}"


@st.composite
def from_schema(draw):
    """A block of a real kind with real fields, and one of its measures."""
    kind = draw(st.sampled_from([KINDS[name] for name in sorted(KINDS) if KINDS[name] not in nested_kinds()]))
    blocks, reading = [], ""
    name = _block(draw, kind, blocks)
    if measures := [each for each in members_of(kind.cls).values() if each.role is Role.MEASURE]:
        measure = draw(st.sampled_from(measures))
        given = [
            _value(draw, each.field_type, blocks) for each in measure.parameters.values() if each.required
        ]
        reading = f"let x = {name}.{measure.name}" + (f"({', '.join(given)})" if given else "")
    return (
        PRELUDE.replace("2026-12-18", draw(st.sampled_from(["2026-12-18", "undated"])))
        + "".join(blocks)
        + reading
    )


@st.composite
def tables(draw):
    """A reader's name, and its good table with a few cells or rows spoilt, saved in one of many ways."""
    reader = draw(st.sampled_from(sorted(READERS)))
    rows = [re.findall(r'"[^"]*"|[^,]+', line) for line in READERS[reader][1].splitlines()]
    for _ in range(draw(st.integers(0, 3))):
        row = draw(st.sampled_from(rows))
        at = draw(st.integers(0, len(row)))
        row[at : at + draw(st.sampled_from([1, 1, 1, 0, 2]))] = [draw(st.sampled_from(_CELLS))]
    rows = draw(
        st.sampled_from([rows, rows, rows, rows[:2], rows[:1], rows[1:], rows + rows[-1:], rows[::-1]])
    )
    delimiter, end = draw(st.sampled_from(",;\t|")), draw(st.sampled_from(["\n", "\r\n", "\r", "\n\n"]))
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return reader, end.join(map(delimiter.join, rows)).encode(encoding, errors="replace")
