"""After any edits, a book equals a fresh load of the file with the same edits made in its text."""

import networkx as nx
from hypothesis import given, settings
from hypothesis import strategies as st

import credit_dsl

TEXT = """
valuation_date <valuation_date>
quote five = <five>
quote rho = <rho>
quote share = <share>
let floor = <floor>
discount_curve usd { currency: USD, zero_rates: { 1Y: <usd.zero_rates.1Y>, 5Y: 4% } }
issuer A { recovery: <A.recovery>, spreads: { 1Y: <A.spreads.1Y>, 5Y: five + floor } }
issuer B { recovery: share, <B.curve> }
cds a { reference: <a.reference>, protection: <a.protection>
  notional: <a.notional>, coupon: 1%, maturity: 5Y }
cds b like a { reference: B, <b.notional> }
portfolio p { holding x { issuer: A, count: <p.x.count> }, holding y { issuer: B, count: 3 } }
tranche s {
  portfolio: p, model: <s.model>, attach: <s.attach>, detach: 20%
  protection: buy, notional: USD 1m, coupon: 1%, maturity: <s.maturity>
}
tranche t {
  portfolio: p, model: gaussian(<t.model.correlation>), attach: 20%, detach: 100%
  protection: buy, notional: USD 1m, coupon: 1%, maturity: 1Y
}
pool loans {
  size: USD 100, count: 10, coupon: 8%, term: 2Y, frequency: annual, amortisation: level
  default_rate: <loans.default_rate>, recovery: share
}
deal d {
  collateral: loans
  note N { size: <d.N.size>, coupon: 5% }
  waterfall { from collections.interest, collections.principal { pay N.interest, N.principal, N.residual } }
}
scenario wide { A.spreads: A.spreads * 2 }
let gain = (a.pv under wide) - a.pv
"""
# The first value of each is the one that the file starts with. Some of the others must be refused.
VALUES = {
    "valuation_date": ["2026-12-18", "2027-03-22", "undated"],
    "five": ["120bp", "1.5%", "10bp", "-50bp", "120", "USD 1"],
    "rho": ["30%", "0.5", "0", "150%"],
    "share": ["40%", "0.25", "110%"],
    "floor": ["0bp", "five / 2", "gain / USD 1", "nothing"],
    "usd.zero_rates.1Y": ["3%", "-1%", "3"],
    "A.recovery": ["40%", "20%", "face_value(share)", "B.recovery", "40", "100%"],
    "A.spreads.1Y": ["60bp", "900bp", "five", "1Y"],
    "B.curve": [
        "hazard: 2%",
        "hazard: 3%",
        "spreads: { 5Y: five }",
        "hazard: { 1Y: 1%, 2Y: 2% }",
        "hazard: -1%",
    ],
    "a.reference": ["A", "B", "usd"],
    "a.protection": ["buy", "sell", "long"],
    "a.notional": ["USD 10m", "USD 5m", "EUR 5m"],
    "b.notional": ["", "notional: USD 1m", "notional: a.notional * 2"],
    "p.x.count": ["2", "4", "2.5"],
    "s.model": ["gaussian(30%)", "gaussian(rho)", "gaussian(loading: rho)"],
    "s.attach": ["5%", "10%", "25%"],
    "s.maturity": ["1Y", "2Y", "4M"],
    "t.model.correlation": ["30%", "60%", "rho"],
    "loans.default_rate": ["2%", "5%", "counts([1, 2])", "counts([20])"],
    "d.N.size": ["USD 90", "USD 50", "loans.size * share"],
}
READS = ["a.pv", "a.cs01", "b.upfront", "B.survival(3Y)", "s.pv", "t.expected_loss", "d.N.irr", "gain"]
EDITS = [(slot, value) for slot, values in VALUES.items() for value in values if value]


def text_with(values):
    text = TEXT
    for slot, value in values.items():
        text = text.replace(f"<{slot}>", value)
    return text


def as_change(slot, value):
    if slot in ("B.curve", "b.notional"):
        field, _, value = value.partition(": ")
        return f"{slot[0]}.{field}", value
    return slot, value


def outcome(action, *arguments):
    try:
        return action(*arguments)
    except credit_dsl.CreditError as problem:
        return {each.code for each in problem.diagnostics}


steps = st.tuples(
    st.lists(st.sampled_from(EDITS), min_size=1, max_size=2, unique_by=lambda edit: edit[0]),
    st.lists(st.sampled_from(READS), max_size=3),
)


@settings(max_examples=40)
@given(st.lists(steps, min_size=3, max_size=8))
def test_every_value_equals_that_of_a_fresh_load(sequence):
    values = {slot: options[0] for slot, options in VALUES.items()}
    book, fresh = credit_dsl.loads(text_with(values)), credit_dsl.loads(text_with(values))
    for edits, reads in [*sequence, ([], READS)]:
        reloaded = outcome(credit_dsl.loads, text_with(values | dict(edits)))
        refused = outcome(book.update, dict(as_change(*edit) for edit in edits))
        assert bool(refused) == isinstance(reloaded, set)
        if not refused:
            values, fresh = values | dict(edits), reloaded
        for expression in reads:
            assert outcome(book.__getitem__, expression) == outcome(fresh.__getitem__, expression)


@settings(max_examples=25)
@given(st.lists(st.sampled_from(EDITS), min_size=3, max_size=6))
def test_nothing_unrelated_is_recomputed(edits):
    # With models that differ, the tranches never share a node, so no edit changes whose node is whose.
    book = credit_dsl.loads(
        text_with({slot: options[0] for slot, options in VALUES.items()}).replace(
            "1Y\n}\npool", "3Y\n}\npool"
        )
    )

    def read_all():
        computed = set()
        for expression in READS:
            outcome(book.__getitem__, expression)
            computed.update(book.recomputed)
        return computed

    ever = read_all()
    for edit in edits:
        path, value = as_change(*edit)
        before = book.graph
        refused = outcome(book.set, path, value)
        computed, after = read_all(), book.graph
        rewired = {
            node for node in after if node not in before or set(after.pred[node]) != set(before.pred[node])
        }
        edited = {node for node in after if node == path or node.startswith(f"{path}.")} | rewired
        allowed = edited.union(*(nx.descendants(after, node) for node in edited))
        # A new input, such as another issuer, may need nodes that nothing had read before.
        allowed |= set().union(*(nx.ancestors(after, node) for node in rewired)) - ever
        assert computed <= (set() if refused else allowed)
        ever |= computed


@settings(max_examples=25)
@given(st.lists(st.sampled_from(EDITS), min_size=1, max_size=3, unique_by=lambda edit: edit[0]))
def test_a_what_if_equals_a_fresh_load_and_leaves_the_base_warm(edits):
    # An override that names another input reads its base value, so those differ from an edited file.
    edits = [
        (slot, value)
        for slot, value in edits
        if not any(n in value for n in ("five", "rho", "share", "B.", "a.", "gain"))
    ]
    values = {slot: options[0] for slot, options in VALUES.items()}
    book = credit_dsl.loads(text_with(values))
    base = [book[expression] for expression in READS]

    def read_under(changes):
        with book.what_if(changes):
            return [outcome(book.__getitem__, expression) for expression in READS]

    found = outcome(read_under, dict(as_change(*edit) for edit in edits))
    fresh = outcome(credit_dsl.loads, text_with(values | dict(edits)))
    if isinstance(fresh, set):
        assert isinstance(found, set) or any(isinstance(each, set) for each in found)
    else:
        assert found == [outcome(fresh.__getitem__, expression) for expression in READS]
    for expression, value in zip(READS, base, strict=True):
        assert (book[expression], book.recomputed) == (value, [])
