import subprocess
import sys

from credit_dsl.schema import index


def python(*arguments):
    return subprocess.check_output([sys.executable, *arguments], text=True)


def test_the_index_is_current():
    assert python("-m", "credit_dsl.products") == index.FILE.read_text(), "run make docs"


def test_a_book_of_one_cds_imports_no_other_product_and_compiles_nothing():
    script = """
import sys, credit_dsl
credit_dsl.loads('''valuation_date 2026-12-18
issuer ACME { recovery: 40%, spreads: { 1Y: 60bp, 5Y: 120bp }, discount: 3% }
cds c { reference: ACME, protection: buy, notional: USD 10m, coupon: 100bp, maturity: 5Y, discount: 3% }
''')["c.cs01"]
print(*sys.modules)
"""
    unused = ("credit_dsl.waterfall", "credit_dsl.pricing.tranches", "credit_dsl.terms.credit_var")
    assert [
        each for each in python("-c", script).split() if each.startswith((*unused, "numba", "scipy"))
    ] == []
