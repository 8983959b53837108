"""The projection against a plain loop over loans and periods, and paths against the projection."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import credit_dsl
from credit_dsl.base.errors import Fault
from credit_dsl.waterfall.collateral.flows import FLOWS, STOCKS
from credit_dsl.waterfall.collateral.path_flows import SimulatedLoans

SERIES = (*FLOWS, *STOCKS, "opening_balance")


def loans_of(text):
    """The value of the step p.loans."""
    book = credit_dsl.loads(f"valuation_date undated\n{text}")
    book["p.wac"]
    return next(cell.value for cell in book._engine.binder.owners if cell.name == "p.loans")


@st.composite
def pools(draw, most_loans=4, most_months=30):
    def pick(*options):
        return draw(st.sampled_from(options))

    lag = pick(0, 1, 2)
    pool = {
        "lag": lag,
        "advancing": bool(lag) and pick(True, False),
        "sifma": pick(True, False),
        "mdr": pick(0.0, 0.02, 0.3),
        "smm": pick(0.0, 0.01, 0.8),
        "recovery": pick(0.0, 0.4, 1.0),
    }
    loans = [
        {
            "size": draw(st.integers(1, 1000)),
            "percent": pick(1, 6, 24),
            "term": draw(st.integers(3, most_months)),
            "kind": pick("bullet", "level", "linear", "balloon", "interest_only"),
            "rating": pick("B", "CCC"),
        }
        for _ in range(draw(st.integers(1, most_loans)))
    ]
    return pool, loans


def written(pool, loans, more="", count=1):
    extra = {"balloon": "amortisation_term: 40M", "interest_only": "interest_only_term: 2M"}
    lines = "\n".join(
        f"loan l{n} {{ size: USD {each['size']}, count: {count}, coupon: {each['percent']}%, "
        f'term: {each["term"]}M, rating: "{each["rating"]}", amortisation: {each["kind"]}\n'
        f"{extra.get(each['kind'], '')} }}"
        for n, each in enumerate(loans)
    )
    return f"""pool p {{
      default_rate: mdr({pool["mdr"]}), prepayment: smm({pool["smm"]}), recovery: {pool["recovery"]}
      recovery_lag: {pool["lag"]}M, advancing: {str(pool["advancing"]).lower()}, servicing: 50bp
      conventions: {"sifma" if pool["sifma"] else "defaults_first"}
      {more}
      {lines}
    }}"""


def repaid(loan, balance, month):
    rate, left = loan["percent"] / 1200, loan["term"] - month
    if left == 1:
        return balance
    if loan["kind"] == "bullet" or (loan["kind"] == "interest_only" and month < 2):
        return 0.0
    if loan["kind"] == "linear":
        return balance / left
    payments = 40 - month if loan["kind"] == "balloon" else left
    return balance * rate / (1 - (1 + rate) ** -payments) - balance * rate


def by_loop(pool, loans, periods):
    flows = {name: np.zeros(periods) for name in SERIES}
    for loan in loans:
        balance, net, waiting = loan["size"], (loan["percent"] - 0.5) / 1200, {}
        for month in range(periods):
            left = loan["term"] - month
            flows["opening_balance"][month] += balance
            if left > 0:
                default = 0.0 if pool["sifma"] and left <= pool["lag"] else balance * pool["mdr"]
                scheduled = repaid(loan, balance - default, month)
                base = (
                    balance - repaid(loan, balance, month) if pool["sifma"] else balance - default - scheduled
                )
                prepaid = min(base * pool["smm"], balance - default - scheduled)
                flows["defaults"][month] += default
                flows["interest"][month] += (balance - default) * net
                flows["principal"][month] += scheduled + prepaid
                flows["prepayments"][month] += prepaid
                balance -= default + scheduled + prepaid
                waiting[month + pool["lag"]] = [default, default]
            flows["balance"][month] += balance
            flows["ccc_balance"][month] += balance * (loan["rating"] == "CCC")
            if pool["advancing"] and left > 0:
                flows["interest"][month] += sum(owed for _, owed in waiting.values()) * net
            par, owed = waiting.pop(month, (0, 0))
            loss = min(par * (1 - pool["recovery"]), owed)
            flows["losses"][month] += loss
            flows["recoveries"][month] += owed - loss
            flows["pending_recoveries"][max(month - pool["lag"], 0) : month] += owed - loss
            for each in waiting.values():
                advanced = repaid(loan, each[1], month) if pool["advancing"] and left > 1 else 0.0
                each[1] -= advanced
                flows["principal"][month] += advanced
                flows["defaulted_balance"][month] += each[1]
    return flows


@settings(max_examples=80)
@given(pools())
def test_a_plain_loop_agrees(drawn):
    flows = loans_of(written(*drawn)).flows()
    for name, expected in by_loop(*drawn, len(flows.balance)).items():
        assert getattr(flows, name)[:, 0] == pytest.approx(expected, abs=1e-9), name
    returned = (flows.principal + flows.recoveries + flows.losses).sum()
    assert returned == pytest.approx(sum(each["size"] for each in drawn[1]), abs=1e-9)


def paths_of(loans, outcomes, line_of_loan):
    """`outcomes` has a row for each path, with each loan's period of default, or -1."""
    path, loan = np.nonzero(outcomes >= 0)
    return SimulatedLoans.of(loans).flows(
        np.arange(len(outcomes)), path, line_of_loan[loan], outcomes[path, loan]
    )


@settings(max_examples=30)
@given(pools(most_loans=2, most_months=4), st.sampled_from(["", "delinquency: [5%, 20%]"]))
def test_every_outcome_weighted_by_its_chance_gives_the_projection(drawn, more):
    loans = loans_of(written(*drawn, more, count=2))
    simulated = SimulatedLoans.of(loans)
    line = np.repeat(np.arange(len(simulated.counts)), simulated.counts)
    cumulative = simulated.probabilities[line]
    chances = np.diff(cumulative, prepend=0, append=1)
    outcomes = np.array(list(itertools.product(range(-1, loans.table.rows), repeat=len(line))))
    weights = chances[np.arange(len(line)), outcomes].prod(axis=1)
    paths, average = paths_of(loans, outcomes, line), loans.flows()
    some = slice(len(outcomes) // 2, len(outcomes) // 2 + 1)
    alone = paths_of(loans, outcomes[some], line)
    for name in SERIES:
        series = getattr(paths, name)
        assert series @ weights == pytest.approx(getattr(average, name)[:, 0], abs=1e-9), name
        assert series.min() >= 0, name
        assert np.array_equal(series[:, some], getattr(alone, name)), name


POOL = "pool p {{ size: USD 100, coupon: 7%, term: 1Y, amortisation: level, recovery: 40%, {} }}"


def test_when_every_loan_defaults_nothing_is_left():
    loans = loans_of(POOL.format("count: 7, default_rate: 5%"))
    flows = paths_of(loans, np.array([[0, 1, 1, 2, 3, 3, 3]]), np.zeros(7, dtype=int))
    assert not flows.balance[3:].any() and not flows.interest[3:].any()


@pytest.mark.parametrize(
    ("terms", "said"),
    [("default_rate: 5%", "needs count"), ("count: 5, default_rate: counts([1])", "nothing to draw")],
)
def test_what_cannot_be_simulated(terms, said):
    with pytest.raises(Fault, match=said):
        SimulatedLoans.of(loans_of(POOL.format(terms)))


def test_a_psa_speed_replaces_both_assumptions():
    planned = loans_of(POOL.format("default_rate: 5%, prepayment: 30%")).at_psa(1.5)
    assert planned == loans_of(POOL.format("prepayment: psa(150%)")).flows()


def test_a_coupon_is_set_from_a_python_number():
    book = credit_dsl.loads("valuation_date undated\n" + POOL.format("count: 1"))
    book.set("p.coupon", 0.12)
    assert book["p.interest(1)"] == pytest.approx(1.0)
