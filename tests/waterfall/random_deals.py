"""Random waterfalls, as text."""

from hypothesis import strategies as st

SOURCES = ["collections.interest", "collections.principal", "collections.recoveries", "reserve", "trust"]
LIMITED = ["servicer", "trustee", "reserve", "A.interest", "A.principal", "B.interest", "B.principal"]
LIMITED += [
    "A.planned",
    "IO.interest",
    "E.hurdle",
    "swap",
    "bank.interest",
    "bank.principal",
    "wrap.principal",
]
UNLIMITED = ["trust", "E.residual", "new_loans"]
LENDERS = ["bank", "wrap"]
ASSETS = [
    "",
    ", defaulted_value: 20%",
    ", assets: min(collateral.balance + trust.balance, USD 60 + A.balance/2) + collections.interest.balance",
]
CALLS = ["false", "collateral.balance < USD 45", "period.time >= 1Y and oc.passes"]
CAPS = ["USD 3", "USD 0.004", "A.balance / 7", "trust.balance - USD 1", "collateral.balance * 2%"]
TESTS = [
    "period.is_last",
    "period.number > 2",
    "oc.passes",
    "ic.ratio > 150%",
    "stress.tripped",
    "trust.balance > USD 4",
    "A.balance > USD 0 and collateral.balance / A.balance < 1.2",
    "B.interest_due == USD 0 or collateral.opening_balance < USD 70",
]


@st.composite
def payments(draw):
    sources = draw(st.lists(st.sampled_from(SOURCES + LENDERS), min_size=1, max_size=3, unique=True))
    verb = draw(st.sampled_from(["pay", "pay", "cure oc by", "cure ic by"]))
    pro_rata, bracketed = draw(st.booleans()), draw(st.booleans())
    claims = list(LIMITED)
    if not (pro_rata or bracketed or set(sources) & set(LENDERS)):
        claims += UNLIMITED + ["incentive"] * (verb == "pay")
    if pro_rata or bracketed:
        claims.remove(draw(st.sampled_from(["A.planned", "A.principal"])))
    claims = [each for each in claims if each not in sources and each.partition(".")[0] not in sources]
    paid = draw(st.lists(st.sampled_from(claims), min_size=1, max_size=4, unique=True))
    if verb != "pay" and "A.principal" in claims and "A.principal" not in paid:
        paid.append("A.principal")
    if bracketed and len(paid) > 2:
        paid[1:3] = [f"[{paid[1]}, {paid[2]}]"]
    cap = draw(st.sampled_from(["", "", "", *(f" up to {each}" for each in CAPS)]))
    return f"from {', '.join(sources)} {{ {verb} {', '.join(paid)}{' pro_rata' * pro_rata}{cap} }}"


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
pool fresh {{ size: USD 1, coupon: 8%, term: 1Y, amortisation: level, default_rate: 5%, recovery: 40% }}
deal d {{
  collateral: loans, frequency: quarterly, maturity: {pick("18M", "2Y", "30M")}, sale_price: 90%
  fee servicer {{ rate: 1% }}, fee trustee {{ amount: USD 0.3 }}
  fee incentive {{ share: 20% }}
  note A {{ size: USD 70, coupon: 4%, plan: [USD 65, USD 50, USD 30, USD 0] }}
  note IO {{ notional: A.balance, coupon: 1% }}
  note B {{ size: USD 20, coupon: 12%, deferrable: {pick("true", "false")} }}
  note E {{ size: USD 10, hurdle: 12% }}
  oc_test oc {{ notes: [A, B], minimum: {pick("105%", "115%")}{pick(*ASSETS)} }}
  ic_test ic {{ notes: [A, IO], minimum: 240% }}
  trigger stress {{ when: collateral.defaults > USD 1.5 or not oc.passes, curable: {pick("true", "false")} }}
  call early {{ when: {pick(*CALLS)}, price: 98% }}
  reinvestment new_loans {{ pool: fresh, price: 97% }}
  rate_swap swap {{ notional: A.balance, pays: 3%, receives: floating(index: {pick("1%", "5%")}) }}
  facility bank {{ limit: 10% * A.balance, rate: 6%, commitment_fee: 1% }}
  guarantee wrap {{ available: {pick("true", "not stress.tripped")} }}
  {pick("", "write_down realised { notes: [B, E], write_up: true }")}
  account reserve {{ target: 5% * A.balance, initial: USD 2 }}
  account trust {{ rate: {pick("5%", "-1%")} }}
  waterfall {{
{draw(sequences(st.recursive(payments(), branches, max_leaves=5)))}
  }}
}}
"""
