"""What must hold for any text: it gives a result or a CreditError, whatever is asked of it."""

import warnings
from contextlib import contextmanager

from fuzz.edges import assert_located, assert_sensible
from support import ROOT

import credit_dsl
from credit_dsl.book import headlines
from credit_dsl.language.parsing.formatter import format_source
from credit_dsl.tables.text import source_of


def _top_of(name):
    return "".join((ROOT / "library/examples" / name).read_text().splitlines(keepends=True)[:7])


_MARKET = """valuation_date 2026-12-18
discount_curve usd { currency: USD, flat: 4% }
issuer ACME { recovery: 40%, spreads: { 5Y: 100bp } }
"""
# For each reader: a deal that reads table.csv, and a synthetic table that it accepts.
READERS = {
    "portfolio": (
        'portfolio p { file: "table.csv", spreads_in: bp }\nlet x = p.SYNTH01.survival(5Y)',
        _top_of("synthetic_index.csv"),
    ),
    "blotter": (
        'blotter b { file: "table.csv" }',
        "".join(_top_of("synthetic_trades.csv").splitlines(True)[:4]),
    ),
    "tape": (
        'pool p { tape: "table.csv", currency: USD, amortisation: level }\nlet x = p.cashflows',
        "id,balance,coupon,term\nA,1000,5%,12\nB,2500.50,7.25%,36\n",
    ),
    "obligors": (
        'obligors o { file: "table.csv", currency: USD, recovery: 40% }\nlet x = o.count',
        "name,notional,default_probability,sector\nA,1500000,2%,cars\nB,2500000,0.5%,banks\n",
    ),
    "ratings": (
        'rating_matrix m { file: "table.csv" }\nlet x = m.default_probability("A", 5Y)',
        "from,A,B,D,NR\nA,86.4,8.64,0.96,4\nB,9,72,9,10\n",
    ),
    "spreads": (
        'spread_history h { file: "table.csv", spreads_in: bp, observations_per_year: 12 }',
        "date,ACME\n2026-08-31,95\n2026-09-30,100\n2026-10-30,110\n2026-11-30,90\n",
    ),
    "shares": (
        'equity_history h { file: "table.csv", shares: 1000000, observations_per_year: 52\n'
        "debt: USD 50m, maturity: 1Y }",
        _top_of("synthetic_share_prices.csv"),
    ),
}


@contextmanager
def _or_refused():
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        try:
            yield
        except credit_dsl.CreditError as problem:
            assert_located(problem)


def try_text(text, root):
    """Whether it loaded. It may read only the files in `root`."""
    book, formatted = None, None
    with _or_refused():
        formatted = format_source(source_of("<text>", text))
    if formatted is not None:
        assert format_source(source_of("<text>", formatted)) == formatted
    with _or_refused():
        book = credit_dsl.loads(text, root=root)
    if book is None:
        return False
    book.check()
    for expression in headlines(book)[-6:]:
        with _or_refused():
            assert_sensible("", book[expression])
        with _or_refused():
            assert str(book.explain(expression, depth=3))
    assert all(map(str, book.warnings))
    return True


def try_table(reader, data, folder):
    (folder / "table.csv").write_bytes(data)
    return try_text(_MARKET + READERS[reader][0], folder)
