"""A book and its tables in a notebook."""

from command_line import run

import credit_dsl


def test_a_book_and_its_tables_show_in_a_notebook():
    book = credit_dsl.loads(run("new", "clo").stdout + 'let label = "<script>"\nlet bad = 1 / 0')
    page = book._repr_html_()
    assert all(each in page for each in ("clo.A.wal", "&lt;script&gt;", "division by zero"))
    assert "<td>1</td><td>2027-03-18</td>" in book.cashflows("clo")._repr_html_()
    assert repr(book) == "<Book <text>>"
