"""Random waterfalls, as text."""

from hypothesis import strategies as st

SOURCES = ["collections.interest", "collections.principal", "collections.recoveries", "reserve", "trust"]
LIMITED = ["servicer", "trustee", "reserve", "A.interest", "A.principal", "B.interest", "B.principal"]
CAPS = ["USD 3", "USD 0.004", "A.balance / 7", "trust.balance - USD 1", "collateral.balance * 2%"]
TESTS = [
    "period.is_last",
    "period.number > 2",
    "trust.balance > USD 4",
    "A.balance > USD 0 and collateral.balance / A.balance < 1.2",
    "B.interest_due == USD 0 or collateral.opening_balance < USD 70",
]


@st.composite
def payments(draw):
    sources = draw(st.lists(st.sampled_from(SOURCES), min_size=1, max_size=3, unique=True))
    pro_rata = draw(st.booleans())
    claims = [each for each in LIMITED + ["trust", "E.residual"] * (not pro_rata) if each not in sources]
    paid = draw(st.lists(st.sampled_from(claims), min_size=1, max_size=4, unique=True))
    cap = draw(st.sampled_from(["", "", "", *(f" up to {each}" for each in CAPS)]))
    return f"from {', '.join(sources)} {{ pay {', '.join(paid)}{' pro_rata' * pro_rata}{cap} }}"


def sequences(rules):
    return st.lists(rules, min_size=1, max_size=4).map("\n".join)


def branches(rules):
    return st.builds(
        "if {} {{\n{}\n}} else {{\n{}\n}}".format, st.sampled_from(TESTS), sequences(rules), sequences(rules)
    )


@st.composite
def deals(draw):
    def pick(*options):
        return draw(st.sampled_from(options))

    return f"""
valuation_date {pick("undated", "2026-01-31")}
pool loans {{
  size: USD 100, coupon: {pick("0%", "9%")}, term: 2Y, frequency: {pick("quarterly", "monthly")}
  amortisation: {pick("bullet", "level")}, default_rate: {pick("0%", "7%", "60%")}, recovery: 40%
}}
deal d {{
  collateral: loans, frequency: quarterly
  fee servicer {{ rate: 1% }}, fee trustee {{ amount: USD 0.3 }}
  note A {{ size: USD 70, coupon: 4% }}
  note B {{ size: USD 20, coupon: 12%, deferrable: {pick("true", "false")} }}
  note E {{ size: USD 10 }}
  account reserve {{ target: 5% * A.balance, initial: USD 2 }}
  account trust {{ rate: {pick("5%", "-1%")} }}
  waterfall {{
{draw(sequences(st.recursive(payments(), branches, max_leaves=5)))}
  }}
}}
"""
