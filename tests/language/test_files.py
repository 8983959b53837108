from support import assert_holds, refusal

import credit_dsl


def write(folder, **files):
    for name, text in files.items():
        path = folder / f"{name.replace('__', '/')}.credit"
        path.parent.mkdir(exist_ok=True)
        path.write_text(text)


def test_use_brings_names_and_the_date_but_no_asserts(tmp_path):
    write(
        tmp_path,
        deal='use "market/all.credit"\nuse "market/rates.credit"\nassert total == 3',
        market__all='use "rates.credit"\nlet total = rate + 2\nassert false',
        market__rates="valuation_date 2026-12-18\nquote rate = 1",
    )
    book = credit_dsl.load(tmp_path / "deal.credit")
    assert_holds(book)
    assert len(book.check()) == 1
    assert str(book["valuation_date"]) == "2026-12-18"


def test_a_table_is_found_beside_the_file_that_names_it_and_read_once(tmp_path):
    write(
        tmp_path,
        deal='use "market/names.credit"\nportfolio copy like names { discount: 1% }',
        market__names='valuation_date undated\nportfolio names { file: "names.csv", discount: 4% }',
    )
    table = tmp_path / "market" / "names.csv"
    table.write_text("name,5Y,recovery\nBRK-B,100bp,40%\n")
    book = credit_dsl.load(tmp_path / "deal.credit")
    table.unlink()
    book.update({'names["BRK-B"].spreads.5Y': "1% + 1%", "names.discount": "3%"})
    assert book['copy["BRK-B"].spreads.5Y'] == 0.02


def test_two_files_must_agree_on_the_date(tmp_path):
    write(tmp_path, same='valuation_date undated\nuse "market.credit"', market="valuation_date undated")
    write(tmp_path, other='use "market.credit"\nvaluation_date 2026-12-18')
    assert credit_dsl.load(tmp_path / "same.credit")["valuation_date"] is None
    (problem,) = refusal(credit_dsl.load, tmp_path / "other.credit")
    assert (problem.code, problem.location.line) == ("duplicate", 2)


def test_a_mistake_in_a_used_file_is_placed_there(tmp_path):
    write(tmp_path, deal='use "market.credit"\nlet y = x', market="\nlet x = 1 + USD 1")
    (problem,) = refusal(credit_dsl.load, tmp_path / "deal.credit")
    assert (problem.location.file, problem.location.line) == (str(tmp_path / "market.credit"), 2)
