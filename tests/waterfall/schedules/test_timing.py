"""Dates, lists of collateral and plans: what is refused, and what holds for many paths."""

from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import refusal

import credit_dsl
from credit_dsl.terms.conventions import Compounding
from credit_dsl.waterfall.collateral.aggregation import aggregate
from credit_dsl.waterfall.collateral.flows import FLOWS, STOCKS, AtCutoff, PoolFlows
from credit_dsl.waterfall.price_yield import InvestorFlows


def deal(terms="", note="", today="2026-12-18"):
    """The deal's terms stand on line 5, and the note's on line 7."""
    return f"""valuation_date {today}
        pool loans {{ size: USD 100m, coupon: 12%, term: 2Y, amortisation: level }}
        pool yearly {{ size: USD 1m, coupon: 12%, term: 2Y, amortisation: level, frequency: annual }}
        deal d {{ {"" if "collateral" in terms else "collateral: loans"}
          {terms}
          note A {{ size: USD 100m
            {note} }}
          waterfall {{ from collections.interest, collections.principal {{
            pay A.interest, A.principal, A.residual }} }} }}
    """


def refused(text, expression="d.A.wal"):
    return [(each.location.line, each.code) for each in refusal(lambda: credit_dsl.loads(text)[expression])]


@pytest.mark.parametrize(
    ("terms", "code"),
    [
        ("closing: 2026-12-17", "in-the-past"),
        ("first_payment: 2026-12-18", "conflict"),
        ("first_payment: 1.5M", "tenor"),
        ("first_payment: 2026-12-19, roll: preceding", "conflict"),
        ("first_payment: 2027-01-15, end_of_month: true", "conflict"),
        ("maturity: 2027-12-20", "conflict"),
        ("maturity: 2026-12-01", "conflict"),
        ("maturity: 2M, first_payment: 3M", "conflict"),
        ("maturity: 14M, frequency: quarterly", "tenor"),
        ("payment_delay: 1M", "tenor"),
        ("calendar: london", "conflict"),
        ("maturity: 100Y, calendar: london, roll: following", "calendar"),
        ("collateral: [loans, yearly]", "missing-field"),
        ("collateral: [yearly], frequency: monthly", "conflict"),
    ],
)
def test_terms_that_are_refused(terms, code):
    assert refused(deal(terms)) == [(5, code)]


@pytest.mark.parametrize("terms", ["day_count: act_360", "roll: following", "closing: 2027-01-01"])
def test_an_undated_book_has_no_calendar(terms):
    assert refused(deal(terms, today="undated")) == [(5, "undated")]


@pytest.mark.parametrize(
    ("note", "line", "code"),
    [
        ("step_up: 1%", 6, "missing-field"),
        ("plan: [USD 50m, USD 60m]", 7, "out-of-range"),
        ("plan: [EUR 50m]", 7, "currency"),
        ("plan: psa_band(low: 300%, high: 100%)", 7, "out-of-range"),
        ("plan: psa_band(low: 100, high: 300%)", 7, "unit-missing"),
    ],
)
def test_notes_that_are_refused(note, line, code):
    assert refused(deal(note=note)) == [(line, code)]


@pytest.mark.parametrize(
    ("expression", "code"),
    [
        ("d.A.yield(99.5)", "out-of-range"),
        ("d.A.price(5)", "unit-missing"),
        ("d.A.discount_margin(100%)", "undefined"),
        ("d.A.yield(100%, settlement: 200Y)", "out-of-range"),
        ("d.A.factor(25)", "out-of-range"),
    ],
)
def test_measures_that_are_refused(expression, code):
    assert [each for _, each in refused(deal(), expression)] == [code]


@pytest.mark.parametrize("terms", ["closing: 2027-01-01", "payment_delay: 14D"])
def test_a_note_is_not_passed_on_before_it_is_paid(terms):
    repack = """deal r { collateral: d.A, note X { size: USD 1m }
        waterfall { from collections.interest { pay X.residual } } }"""
    assert refused(deal(terms) + repack, "r.X.irr") == [(10, "conflict")]


def dates(terms, today="2026-12-18"):
    return credit_dsl.loads(deal(terms, today=today)).cashflows("d.A")["date"]


def test_a_closing_on_the_31st_accrues_whole_months():
    book = credit_dsl.loads(deal(note="coupon: 6%", today="2026-12-31"))
    flows = book.cashflows("d.A")
    assert flows["date"][:3] == [date(2027, 1, 31), date(2027, 2, 28), date(2027, 3, 31)]
    assert flows["interest_paid"][1:4] == pytest.approx([each * 0.005 for each in flows["balance"][:3]])
    assert book["d.A.wal"] == credit_dsl.loads(deal(note="coupon: 6%", today="undated"))["d.A.wal"]


def test_month_ends():
    assert dates("first_payment: 2027-02-28")[1] == date(2027, 3, 28)
    assert dates("first_payment: 2027-02-28, end_of_month: true")[1] == date(2027, 3, 31)


@pytest.mark.parametrize("maturity", ["2027-12-18", "2027-12-20", "1Y"])
def test_the_legal_final_may_be_scheduled_or_rolled(maturity):
    paid = dates(f"maturity: {maturity}, roll: following, sale_price: 100%")
    assert (len(paid), paid[-1]) == (12, date(2027, 12, 20))


@pytest.mark.parametrize(
    ("after", "first"), [("2027-02-18", 3), ("2027-02-19", 4), ("2M", 3), ("2026-01-01", 1)]
)
def test_a_step_up_starts_with_a_period(after, first):
    book = credit_dsl.loads(deal(note=f"step_up: 1%, step_up_after: {after}"))
    assert np.flatnonzero(book.cashflows("d.A")["interest_paid"])[0] + 1 == first


def test_decrement_tables():
    book = credit_dsl.loads(deal())
    table = book["d.decrement(every: 10)"]
    assert table["period"] == [0, 10, 20, 24]
    assert table["date"][:2] == [date(2026, 12, 18), date(2027, 10, 18)]
    level = [(1.01**24 - 1.01**period) / (1.01**24 - 1) for period in table["period"]]
    # The note is repaid from the loans' interest too, and so runs ahead of them.
    assert table["A.factor"][1] == pytest.approx(1 - 10 * 0.01 / (1 - 1.01**-24))
    assert all(ours <= loans for ours, loans in zip(table["A.factor"], level, strict=True))
    assert book["d.A.decrement"]["factor"][10] == table["A.factor"][1]


def random_flows(generator, rows, paths, months):
    series = {
        name: generator.random((rows, paths))
        for name in ("opening_balance", "annual_interest", *FLOWS, *STOCKS)
    }
    return PoolFlows(months=months, at_cutoff=AtCutoff(), **series)


@given(st.integers(0, 1000), st.integers(1, 14), st.sampled_from([1, 3, 12]), st.sampled_from([1, 3, 12]))
def test_gathering_keeps_all_cash_and_each_path(seed, first, months, loan_months):
    generator = np.random.default_rng(seed)
    many, one = random_flows(generator, 30, 4, 1), random_flows(generator, 5, 1, loan_months)
    together = aggregate([one, many], first, months, None)
    assert together.interest.sum(axis=0) == pytest.approx(many.interest.sum(axis=0) + one.interest.sum())
    names = ("opening_balance", "annual_interest", *FLOWS, *STOCKS)
    third = PoolFlows(
        months=1, at_cutoff=AtCutoff(), **{name: getattr(many, name)[:, 2:3].copy() for name in names}
    )
    alone = aggregate([one, third], first, months, None)
    assert all((getattr(together, name)[:, 2:3] == getattr(alone, name)).all() for name in names)


def test_a_yield_does_not_depend_on_its_batch():
    cash, times = np.random.default_rng(1).random((40, 6)) ** np.arange(1, 7) / 10, np.arange(1, 41) / 4
    for measure in (InvestorFlows.yield_at, InvestorFlows.duration, InvestorFlows.convexity):
        alone = [
            measure(InvestorFlows("A", cash[:, [path]], times), 0.9, Compounding.ANNUAL) for path in range(6)
        ]
        assert list(measure(InvestorFlows("A", cash, times), 0.9, Compounding.ANNUAL)) == alone


def planned(first, second, band="low: 90%, high: 300%"):
    return f"""valuation_date undated
        pool m {{ size: USD 400m, coupon: 8.125%, term: 357M, age: 3M, amortisation: level
          prepayment: psa(165%) }}
        deal d {{ collateral: m
          note P {{ size: USD {first}m, plan: psa_band(low: 90%, high: 300%) }}
          note Q {{ size: USD {second}m, plan: psa_band({band}) }}
          note S {{ size: USD 400m - P.size - Q.size }}
          waterfall {{
            from collections.interest {{ pay S.residual }}
            from collections.principal {{ pay P.planned, Q.planned, S.principal, Q.principal, P.principal }}
          }}
        }}"""


def test_planned_notes_take_the_band_in_order():
    book = credit_dsl.loads(planned(100, 143.8))
    assert book["d.P.last_principal_period"] == book["d.Q.first_principal_period"]
    # Together they are the textbook's one PAC, of 243.8m.
    assert (100 * book["d.P.wal"] + 143.8 * book["d.Q.wal"]) / 243.8 == pytest.approx(7.26, abs=0.005)


def test_a_second_band_takes_what_the_first_leaves():
    book = credit_dsl.loads(planned(243.7, 50, "low: 130%, high: 225%"))
    lives = [book[f"d.Q.wal under {{ m.prepayment: psa({speed}%) }}"] for speed in (130, 165, 225, 60)]
    assert lives[:3] == pytest.approx([lives[0]] * 3, abs=1e-9)
    assert lives[3] > lives[0] + 1


def test_a_note_too_large_for_its_band():
    assert refused(planned(100, 145), "d.P.wal") == [(6, "out-of-range")]


def test_a_simulation_of_several_collaterals():
    book = credit_dsl.loads("""valuation_date undated
        pool risky { size: USD 50m, count: 50, coupon: 8%, term: 2Y, frequency: quarterly
          amortisation: bullet, default_rate: 5%, recovery: 40% }
        deal inner { collateral: risky, first_payment: 5M
          note A { size: USD 50m, coupon: floating(3%, margin: 2%) }
          waterfall { from collections.interest, collections.principal, collections.recoveries {
            pay A.interest, A.principal, A.residual } } }
        deal outer like inner { collateral: [inner.A], maturity: 3Y }
        simulation s { deal: outer, model: gaussian(20%), paths: 2000, seed: 1 }""")
    assert book["s.mean(outer.A.price(0%))"] == pytest.approx(book["s.mean(inner.A.price(0%))"], abs=1e-9)
    assert book["s.quantile(outer.A.discount_margin(99%), 1%)"] < book["s.mean(outer.A.discount_margin(99%))"]
