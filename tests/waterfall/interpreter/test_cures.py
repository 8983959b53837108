import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import credit_dsl

PAR = "collateral.balance + collections.recoveries.balance"
TESTS = [
    "oc_test t { notes: [A, B, C], minimum: level }",
    "oc_test t { notes: [A, B], minimum: level * 2 }",
    f"oc_test t {{ notes: [A, B, C], minimum: level, assets: min({PAR}, USD 88m + C.balance / 50) }}",
    f"oc_test t {{ notes: [A, B, C], minimum: level, assets: USD 95m * sqrt(({PAR}) / USD 100m) }}",
    "ic_test t { notes: [A, B, C], minimum: level * 1.4 }",
]
SOURCES = [
    "collections.interest",
    "collections.interest, collections.recoveries",
    "collections.recoveries, cash",
]
CLAIMS = [
    "A.principal, B.principal, C.principal",
    "A.interest, A.principal, B.interest, B.principal",
    "A.principal, [B.principal, C.principal]",
    "A.principal, C.principal pro_rata",
    "[A.principal, B.principal], C.principal pro_rata",
]


@given(
    st.sampled_from(TESTS),
    st.sampled_from(SOURCES),
    st.sampled_from(CLAIMS),
    st.integers(105, 150),
    st.sampled_from([1, 1e6]),
)
def test_a_cure_pays_the_least_that_passes(test, sources, claims, level, scale):
    """Against `pay ... up to`, which knows nothing of tests. The larger scale is that of a deal in yen."""
    text = f"""
    valuation_date undated
    let level = {level}%
    pool loans {{
      size: USD 100m, coupon: 9%, term: 2Y, frequency: annual, amortisation: bullet
      default_rate: 13%, recovery: 50%
    }}
    deal cured {{
      collateral: loans
      note A {{ size: USD 3m, coupon: 4% }}
      note B {{ size: USD 37m, coupon: 5% }}
      note C {{ size: USD 40m, coupon: 7%, deferrable: true }}
      account cash {{ initial: USD 9m }}
      account proof {{ target: USD 1 }}
      account spare {{ initial: USD 1 }}
      {test}
      waterfall {{
        from {sources} {{ cure t by {claims} }}
        if t.passes {{ from spare {{ pay proof }} }}
      }}
    }}
    quote most = USD 0
    deal capped like cured {{
      waterfall {{
        from {sources} {{ pay {claims} up to most }}
        if t.passes {{ from spare {{ pay proof }} }}
      }}
    }}
    """
    book = credit_dsl.loads(re.sub(r"USD (\d+)m", rf"(USD \1m * {scale})", text))

    def paid_and_passed(deal):
        return book[" + ".join(f"{deal}.{note}.cash(1)" for note in "ABC")], book[
            f"{deal}.proof.balance(1)"
        ] > 0

    def with_cap(amount):
        book.set("most", float(amount))
        return paid_and_passed("capped")

    paid, passed = paid_and_passed("cured")
    if not passed:
        assert with_cap(1e9 * scale) == (pytest.approx(paid, rel=1e-12), False)
    if paid:
        assert not any(with_cap(less)[1] for less in np.linspace(0, paid - scale, 6))
    assert passed or paid
