"""Every path that a member depends on leads somewhere, and a misspelt one is refused with a suggestion."""

import itertools
from typing import Annotated

import pytest
from attrs import frozen
from support import refusal

import credit_dsl
from credit_dsl.extending import (
    MONEY,
    Credit,
    DiscountCurve,
    From,
    Issuer,
    Money,
    kind,
    market_risks,
    measure,
    step,
    term,
    validator,
)
from credit_dsl.schema.dependencies import BuiltInValue, unresolved
from credit_dsl.schema.members import Role, all_members

BUILT_IN = [each for each in all_members() if each.declaration.is_built_in]
NUMBERS = itertools.count()


def test_every_built_in_member_resolves():
    assert len(BUILT_IN) > 500
    on_kinds = [each for each in BUILT_IN if isinstance(each.owner, type)]
    assert [str(found) for each in on_kinds for found in unresolved(each, each.owner)] == []
    # `period`, `collections` and the functions belong to no kind, so they have no fields to read.
    others = {path for each in BUILT_IN if isinstance(each.owner, str) for path in each.dependencies}
    assert others <= set(BuiltInValue)


def test_every_argument_has_a_type_and_every_measure_has_help():
    for member in BUILT_IN:
        assert all(each.field_type.dimensions for each in member.parameters.values())
        assert member.help or member.role is not Role.MEASURE, member.name


@pytest.fixture
def claim():
    """A new kind, and a function that loads a book with one block of it, named c."""
    name = f"capped_claim_{next(NUMBERS)}"

    @kind(name)
    @frozen(kw_only=True)
    class Claim:
        reference: Issuer = term("The name.")
        notional: Money = term("The amount.")
        cap: Money | None = term("The most that is paid.", default=None)
        discount: DiscountCurve = term("The curve.", inferred=True)

    text = f"""valuation_date undated
    issuer ACME {{ hazard: 2%, recovery: 40% }}
    {name} c {{ reference: ACME, notional: USD 10m, cap: USD 1m, discount: 3% }}"""
    return Claim, lambda: credit_dsl.loads(text)


def only_error(book, expression):
    (found,) = refusal(book.__getitem__, expression)
    assert (found.code, found.location.file) == ("extension", __file__)
    return found


def test_a_misspelt_parameter_is_refused_at_its_declaration(claim):
    cls, load = claim

    @measure(cls, MONEY)
    def paid(notional: float, capp: float | None) -> float:
        return min(notional, capp or notional)

    @measure(cls, MONEY)
    def scaled(capp: float | None, *, by: Money) -> float:
        return capp or by

    found = only_error(load(), "c.paid")
    assert "capp" in found.message and found.hint == "did you mean cap?"
    assert found.location.text == "@measure(cls, MONEY)"
    assert only_error(load(), "c.scaled(USD 1)").hint == "did you mean cap?"


@pytest.mark.parametrize(
    ("path", "meant"),
    [
        ("refrence.credit", "reference"),
        ("reference.credt", "credit"),
        ("reference.model.survival_curv", "survival_curve"),
        ("reference.defaults_wth.curve", "defaults_with"),
    ],
)
def test_a_misspelt_path_is_refused(claim, path, meant):
    cls, load = claim

    @measure(cls, MONEY)
    def paid(name: Annotated[Credit | None, From(path)]) -> float:
        return 0.0

    assert only_error(load(), "c.paid").hint == f"did you mean {meant}?"


def test_a_path_cannot_pass_through_a_number(claim):
    cls, load = claim

    @measure(cls, MONEY)
    def paid(amount: Annotated[float, From("notional.cap")]) -> float:
        return amount

    assert "no block named notional" in only_error(load(), "c.paid").message


def test_a_misspelling_in_a_step_or_a_validator_reaches_whatever_depends_on_it(claim):
    cls, load = claim

    @step(cls)
    def limit(capp: float) -> float:
        return capp

    @measure(cls, MONEY)
    def paid(limit: float) -> float:
        return limit

    assert only_error(load(), "c.paid").hint == "did you mean cap?"

    @validator(cls)
    def is_capped(notionl: float) -> None:
        return None

    assert "did you mean notional?" in [each.hint for each in refusal(load)]


@pytest.mark.parametrize("name", ["cs01", "ir01", "recovery01"])
def test_a_misspelt_name_in_market_risks_is_refused(claim, name):
    cls, load = claim

    @measure(cls, MONEY)
    def pv(notional: float, name: Annotated[Credit, From("reference.credit")]) -> float:
        return notional * float(name.survival.value(5.0))

    market_risks(cls, ("refrence",))
    assert only_error(load(), f"c.{name}").hint == "did you mean reference?"
    market_risks(cls, ("reference",))
    assert load()["c.cs01"] < 0


def test_market_risks_needs_a_pv(claim):
    cls, load = claim
    market_risks(cls, ("reference",))
    assert "named pv" in only_error(load(), "c.cs01").message


def test_what_is_spelt_rightly_is_filled(claim):
    cls, load = claim

    # A step may be declared after the measure that reads it, and a path may stand inside a union.
    @measure(cls, MONEY)
    def paid(limit, amount: Annotated[float, From("notional")] | None) -> float:
        return min(limit, amount)

    @step(cls)
    def limit(cap: float, shift: Annotated[object, From("reference.model.rate_shift")]) -> float:
        assert shift is None
        return cap

    assert load()["c.paid"] == 1e6
