import shutil

import pytest

import credit_dsl

FILES = {
    "market.credit": "valuation_date undated\nquote rho = 30%\nquote pd = 2%\nquote n = 1\n",
    "a.csv": "id,balance,coupon,term\nx,60000000,8%,5Y\ny,40000000,7%,4Y\n",
    "deal.credit": """use "market.credit"
pool taped {
  tape: "a.csv", currency: USD
  frequency: annual, amortisation: bullet, default_rate: pd, recovery: 40%
}
pool loans {
  count: 100, size: USD 100m, coupon: 8%, term: 5Y, frequency: annual, amortisation: bullet
  default_rate: pd, recovery: 40%
}
deal clo {
  collateral: loans
  note senior { size: USD 85m, coupon: 5% }
  note equity { size: USD 15m }
  waterfall {
    from collections.interest { pay senior.interest, equity.residual }
    from collections.principal, collections.recoveries { pay senior.principal, equity.residual }
  }
}
simulation copula { deal: clo, model: gaussian(rho), paths: 20_000 }
scenario worse { pd: pd * 2 }
""",
}


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "deal").mkdir()
    for name, text in FILES.items():
        (tmp_path / "deal" / name).write_text(text)
    return tmp_path / "deal"


@pytest.fixture
def agrees(folder):
    """Compare workers with this process, on books with edits and what-ifs whose files are gone."""
    books = [credit_dsl.load(folder / "deal.credit") for _ in range(2)]
    shutil.rmtree(folder)

    def results(book, **where):
        book.set("pd", 0.03)
        book.set("loans.coupon", "7% + 50bp")
        expressions = ["taped.total_losses / n", "clo.senior.loss", "copula.mean(clo.senior.loss)"]
        with book.what_if("worse"), book.what_if({"taped.recovery": "30%"}), book.parallel(**where):
            book.set("taped.recovery", 0.35)
            table = dict(book.grid(expressions, {"rho": [0.1, "rho + 1%"], "n": [1, 0, 2]}))
            with pytest.raises(credit_dsl.CreditError) as failed:
                book["copula.mean(USD 1 / clo.senior.loss)"]
            simulated = book["[copula.default01(clo.senior.loss), copula.quantile(loans.total_losses, 99%)]"]
        return table, simulated, failed.value.diagnostics

    def compare(**where):
        here = results(books[0])
        assert [bool(each) for each in here[0]["error"]] == [False, True, False] * 2
        assert results(books[1], **where) == here

    return compare
