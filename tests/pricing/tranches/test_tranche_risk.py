import math

import numpy as np
import pytest

import credit_dsl
from tests.support import assert_holds, refusal

NAMES = [f"N{n}" for n in range(10)]
BOOK = (
    "valuation_date 2026-12-18\ndiscount_curve usd { currency: USD, flat: 4% }\n"
    + "".join(
        f"issuer N{n} {{ spreads: {{ 5Y: {100 + 40 * n}bp }}, recovery: {20 + 10 * (n % 3)}% }}\n"
        for n in range(10)
    )
    + f"portfolio p {{ issuers: [{', '.join(NAMES)}] }}\n"
    + """tranche t { portfolio: p, model: gaussian(30%), attach: 5%, detach: 20%
      protection: sell, notional: USD 10m, coupon: 300bp, maturity: 5Y }
    cdo_squared c { model: gaussian(30%), attach: 20%, detach: 60%, paths: 50_000
      protection: sell, notional: USD 10m, coupon: 300bp, maturity: 5Y
      inner_tranche a { portfolio: p, attach: 0%, detach: 25% }
    }
    """
)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"t.attach": 0.3, "t.detach": 1.0, "N9.final_price": 0.25},
        {"t.model": "base_correlation(detachments: [5%, 20%], correlations: [20%, 35%])"},
        {"t.model": "gaussian(100%)"},
        {"p.index_spreads": "{ 5Y: 200bp }"},
    ],
)
def test_deltas_match_bumping(changes):
    book = credit_dsl.loads(BOOK)
    book.update(changes)
    table = book["t.deltas"]
    assert table["cs01"] == pytest.approx(
        [book[f"t.cs01(issuer: {name})"] for name in table["issuer"]], abs=1e-3
    )


def test_hedges():
    book = credit_dsl.loads(
        BOOK
        + """cds_index i { portfolio: p, protection: buy, notional: USD 10m, coupon: 100bp, maturity: 5Y }
        cds s { reference: N0, protection: buy, notional: USD 1, coupon: 100bp, maturity: 5Y }"""
    )
    assert book["t.hedge_ratio * i.cs01"] == pytest.approx(-book["t.cs01"])
    assert book["t.deltas"]["cds_notional"][0] * book["s.cs01"] == pytest.approx(book["t.cs01(issuer: N0)"])


def test_default01_moves_yearly_probabilities():
    book = credit_dsl.loads(BOOK)

    def at(yearly):
        name = f"issuer(hazard: {-math.log1p(-yearly)}, recovery: 40%)"
        return f"under {{ t.portfolio: portfolio(count: 9, each: {name}) }}"

    expected = (book[f"t.pv {at(0.021)}"] - book[f"t.pv {at(0.019)}"]) / 20
    assert book[f"t.default01 {at(0.02)}"] == pytest.approx(expected)


def test_seasoning():
    assert_holds(
        BOOK
        + f"""scenario gone {{ N0.final_price: 20% }}
        tranche rest like t {{
          portfolio: portfolio(issuers: [{", ".join(NAMES[1:])}])
          attach: 0%, detach: 12% / 90%, notional: USD 8m
        }}
        tranche equity like t {{ attach: 0%, detach: 5%, notional: USD 5m }}
        tranche senior like t {{ attach: 20%, detach: 100%, notional: USD 80m }}
        tranche whole like t {{ attach: 0%, detach: 100%, notional: USD 100m }}
        assert t.factor under gone == 80% within 1e-12
        assert senior.factor under gone == 78 / 80 within 1e-12
        assert equity.factor under gone == 0 within 1e-12
        assert equity.expected_loss under gone == 1 within 1e-12
        assert t.pv under gone == rest.pv within USD 1e-4
        assert t.accrued under gone == rest.accrued within USD 1e-4
        assert t.price under gone == rest.price within 1e-10
        assert equity.pv + 1.5 * t.pv + senior.pv - whole.pv under gone == USD 0
        assert t.jump_to_default(issuer: N0) == rest.pv - t.pv - USD 2m + 20% * t.accrued within USD 1e-4
        """
    )


def test_one_inner_tranche_is_a_thinner_tranche():
    book = credit_dsl.loads(BOOK)
    book.set("t.detach", 0.15)
    assert abs(book["c.pv - t.pv"]) < 3 * book["c.std_error"] < 100_000
    book.set("N0.final_price", 0.2)
    assert book["c.factor"] == pytest.approx(book["t.factor"])
    assert abs(book["c.pv - t.pv"]) < 3 * book["c.std_error"]
    assert book["c.cs01"] == pytest.approx(book["t.cs01"], rel=0.3)


def squared(first, second):
    inner = "".join(
        f"inner_tranche {name} {{ attach: 0%, detach: 100%\n"
        f"portfolio: portfolio(issuers: [{', '.join(names)}]) }}\n"
        for name, names in (("a", first), ("b", second))
    )
    text = BOOK.replace("inner_tranche a { portfolio: p, attach: 0%, detach: 25% }", inner)
    return credit_dsl.loads(text.replace("attach: 20%, detach: 60%", "attach: 5%, detach: 20%"))


def test_whole_portfolios_that_do_not_overlap_are_one_portfolio():
    book = squared(NAMES[:5], NAMES[5:])
    assert abs(book["c.par_spread - t.par_spread"]) < 3 * book["c.par_spread_std_error"]


def test_a_shared_name_defaults_in_both():
    book = squared(["N8", "N9"], ["N9", "N7"])
    held = (f"holding h{n} {{ issuer: N{n}, notional: USD {1 + (n == 9)}m }}" for n in (7, 8, 9))
    exact = credit_dsl.loads(
        BOOK.replace(f"issuers: [{', '.join(NAMES)}]", ", ".join(held)).replace(
            "t { portfolio", "t { amortise_on_recovery: false, portfolio"
        )
    )
    assert abs(book["c.pv"] - exact["t.pv"]) < 3 * book["c.std_error"]


def test_the_standard_error_is_the_scatter_between_seeds():
    book = credit_dsl.loads(BOOK)
    book.set("c.paths", 1000)
    values = []
    for seed in range(40):
        book.set("c.seed", seed)
        values.append(book["c.pv"])
    assert np.std(values) == pytest.approx(book["c.std_error"], rel=0.25)


def test_a_gaussian_has_no_base_correlation():
    assert refusal(credit_dsl.loads(BOOK).__getitem__, "t.detach_correlation")[0].code == "undefined"
