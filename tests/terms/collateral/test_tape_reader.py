"""Loan tapes. All the data is synthetic."""

import pytest
from support import refusal

import credit_dsl

TAPE = """Loan,Current Balance,Rate,Months Left,Grade,Score,Name
a,1000,6,12,A,700,X

b,0,,,A,,X
c,3000,10,2Y,B,,Y
d,500,8,0,B,650,Y
e,"1,000.00",12.5,36 months,B,640,Y
"""
COLUMNS = 'balance: "current balance", coupon: "Rate", term: "months_left"'


@pytest.fixture
def load(tmp_path):
    def load(more="", tape=TAPE, columns=COLUMNS, rest=""):
        (tmp_path / "tape.csv").write_text(tape)
        (tmp_path / "bare.csv").write_text("name,5Y,recovery\nX,1,40%\n")
        (tmp_path / "names.csv").write_text("name,5Y,recovery\nX,100bp,40%\nY,500bp,20%\n")
        (tmp_path / "deal.credit").write_text(f"""valuation_date undated
            pool p {{
              tape: "tape.csv", currency: USD, rates_in: percent, amortisation: level
              columns: {{ {columns} }}
              {more}
            }}
            {rest}""")
        return credit_dsl.load(tmp_path / "deal.credit")

    return load


def test_a_tape_projects_as_its_loans_written_out(load):
    book = load(
        'group_by: "grade", default_rate: { A: 1%, B: mdr(1%) }, recovery: { A: 50%, B: 10% }',
        rest="""pool q like p {
          group_by: "group"
          loan a { size: USD 1000, coupon: 6%, term: 1Y, group: "A" }
          loan c { size: USD 3000, coupon: 10%, term: 2Y, group: "B" }
          loan e { size: USD 1000, coupon: 12.5%, term: 3Y, group: "B" }
        }""",
    )
    assert (book["p.count"], book["p.size"]) == (3, 5000)
    assert dict(book.cashflows("p")) == dict(book.cashflows("q"))


def test_skipped_rows_have_their_line_and_reason(load):
    expected = {"line": [4, 6], "reason": ["zero balance", "no term left"], "balance": [0, 500]}
    assert dict(load().cashflows("p.skipped")) == expected


def test_strats(load):
    book = load()
    table = book.cashflows('p.strats("grade")')
    assert (table["group"], table["count"], table["share"]) == (["A", "B"], [1, 2], [0.2, 0.8])
    assert table["coupon"] == pytest.approx([0.06, 0.10625])
    assert book.cashflows('p.strats("score")')["group"] == ["640", "700", "(none)"]
    assert book.cashflows('p.strats("term")')["group"] == ["12M", "24M", "36M"]
    assert refusal(book.cashflows, 'p.strats("grde")')[0].hint == "did you mean Grade?"


def test_many_numbers_fall_in_bands(load):
    rows = "".join(f"100,{n / 2},12\n" for n in range(2, 41))
    table = load(tape=f"Current Balance,Rate,Months Left\n{rows}").cashflows('p.strats("coupon")')
    assert table["group"][:2] == ["0% to <2%", "2% to <4%"]
    assert table["count"] == [2, *[4] * 9, 1]


def test_issuers_give_defaults_and_recoveries(load):
    names = 'portfolio names { file: "names.csv", discount: 3% }'
    book = load("issuers: names", columns=f'{COLUMNS}, issuer: "name"', rest=names)
    x, y = (book[f"names.{name}.default_probability(1M)"] for name in "XY")
    assert book["p.recoveries(1)"] == pytest.approx(1000 * x * 0.4 + 4000 * y * 0.2)


def test_margins_and_floors_by_loan(load):
    tape = "balance,term,spread,floor\n1200,12,3,\n2400,12,400bp,2\n"
    book = load("coupon: floating(index: 1%)", tape, 'margin: "spread", floor: "floor"')
    assert book["p.interest(1)"] == pytest.approx(4 + 12)


def test_kinds_of_loan_by_row(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = "1200,1,Linear,\n600,1,Interest only,6\n"
    (tmp_path / "t.csv").write_text(f"balance,Term (years),kind,io\n{rows}")
    book = credit_dsl.loads("""valuation_date undated
        pool p {
          tape: "t.csv", currency: USD, coupon: 0%
          columns: { term: "Term (years)", amortisation: "kind", interest_only_term: "io" }
        }""")
    assert book.cashflows("p")["principal"] == pytest.approx([100] * 6 + [200] * 6)


def test_the_tape_is_read_once_and_a_new_column_map_takes_effect(load, tmp_path):
    book = load(tape="Current Balance,Rate,Months Left,Original\n100,5,12,300\n")
    (tmp_path / "tape.csv").unlink()
    assert book['p.size under { p.columns.balance: "original" }'] == 300
    assert book["p.size"] == 100
    book.set("p.columns.balance", "original")
    assert book["p.size"] == 300


def test_a_copy_with_other_settings_reads_the_table_its_own_way(load):
    rest = """pool q like p { columns: { balance: "Original", coupon: "Rate", term: "Months Left" } }
        portfolio a { file: "bare.csv", spreads_in: bp, discount: 1% }
        portfolio b like a { spreads_in: percent }"""
    book = load(tape="Current Balance,Rate,Months Left,Original\n100,5,12,300\n", rest=rest)
    assert (book["p.size"], book["q.size"]) == (100, 300)
    assert (book["a.X.spreads.5Y"], book["b.X.spreads.5Y"]) == (0.0001, 0.01)
    assert book["a.X.spreads.5Y under { a.spreads_in: percent }"] == 0.01
